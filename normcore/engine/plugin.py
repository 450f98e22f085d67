"""A loaded method: its checked declarations, and calls to its hooks."""

import functools
import inspect
from collections.abc import Mapping
from typing import Any

import attrs
import pluggy

from normcore.engine.claims import CheckedAgainst
from normcore.engine.hookspecs import API_VERSION, Hooks
from normcore.engine.needs import NEEDS
from normcore.entry_points import unusable
from normcore.errors import InputError, PluginError, suggestion
from normcore.options import NoOptions, declared_options

HOOKS = ("select_reference", "compute_factors", "apply")
TRAITS = (
    "order_independent",
    "recovers_loadings",
    "changes_gaps",
    "fits_on_flagged",
    "needs_empty_channels",
    "handles_fractions",
    "uses_gel_standards",
    "applies_own_fit",
    "slow",
)


@attrs.frozen(eq=False)
class Plugin:
    name: str
    package: str
    """The distribution that provides it; empty for an object passed in from Python."""
    version: str
    summary: str
    source: str
    options_class: type
    needs: tuple[str, ...]
    traits: tuple[str, ...]
    hooks: tuple[str, ...]
    implementation: object
    checked_against: CheckedAgainst | None = None

    @property
    def handles_fractions(self) -> bool:
        return "handles_fractions" in self.traits or "fractions" in self.needs

    @property
    def uses_gel_standards(self) -> bool:
        is_isobaric = bool({"channels", "plexes"}.intersection(self.needs))
        return "uses_gel_standards" in self.traits or (
            "standards" in self.needs and not is_isobaric
        )

    @property
    def takes_reference(self) -> bool:
        compute = getattr(self.implementation, "compute_factors", None)
        return compute is not None and "reference" in inspect.signature(compute).parameters

    def who(self, hook: str) -> str:
        """Name one of its hooks, for a message that blames it."""
        return f"{hook} of the plugin {self.name!r}"

    def call(self, hook: str, expected: type, **arguments: Any) -> Any:
        """Call one hook, through a manager that holds this plugin alone."""
        try:
            caller = getattr(_manager(self.implementation).hook, hook)
            for implementation in caller.get_hookimpls():
                _bind_keywords(implementation, arguments)
            result = caller(**arguments)
        except (InputError, MemoryError):
            raise
        except Exception as error:
            raise PluginError(f"{self.who(hook)} raised {type(error).__name__}: {error}") from error
        if not isinstance(result, expected):
            raise PluginError(
                f"{self.who(hook)} returned {type(result).__name__}. "
                f"Return a normcore.{expected.__name__}."
            )
        return result


def _bind_keywords(implementation: Any, arguments: Mapping[str, Any]) -> None:
    """pluggy passes no argument that is keyword-only or has a default, so pass those here."""
    wanted = inspect.signature(implementation.function).parameters.keys() & arguments.keys()
    if skipped := {name: arguments[name] for name in wanted - set(implementation.argnames)}:
        implementation.function = functools.partial(implementation.function, **skipped)


def wrap(target: object, name: str = "", package: str = "", version: str = "") -> Plugin:
    """Check a method class or object, raising a PluginError that says what to change."""
    name = name or getattr(target, "__name__", type(target).__name__)
    try:
        check_api(getattr(target, "api_version", None if package else API_VERSION))
        implementation = target() if inspect.isclass(target) else target
        options_class = getattr(implementation, "options", None) or NoOptions
        if not (inspect.isclass(options_class) and attrs.has(options_class)):
            raise PluginError("its 'options' is not an attrs class. Mark it with @attrs.frozen")
        declared_options(options_class)
        return Plugin(
            name,
            package,
            version,
            str(getattr(implementation, "summary", "")),
            str(getattr(implementation, "source", "")),
            options_class,
            _declared(implementation, "needs", tuple(NEEDS)),
            _declared(implementation, "traits", TRAITS),
            _hooks(implementation),
            implementation,
            _checked_against(implementation),
        )
    except Exception as error:
        raise unusable(name, package, error) from error


def check_api(version: object) -> None:
    if not isinstance(version, int) or version < 1:
        raise PluginError(f"it states no API version. Add api_version = {API_VERSION} to it")
    if version > API_VERSION:
        raise PluginError(
            f"it was written for plugin API version {version}, and this normcore offers "
            f"{API_VERSION}. Upgrade normcore"
        )


def _declared(implementation: object, what: str, valid: tuple[str, ...]) -> tuple[str, ...]:
    stated = getattr(implementation, what, ())
    names = (stated,) if isinstance(stated, str) else tuple(stated)
    for name in names:
        if name not in valid:
            raise PluginError(f"its {what} include {name!r}. {suggestion(name, valid)}")
    return names


def _checked_against(implementation: object) -> CheckedAgainst | None:
    stated = getattr(implementation, "checked_against", None)
    if stated is not None and not isinstance(stated, CheckedAgainst):
        raise PluginError("its 'checked_against' is not a normcore.CheckedAgainst. Make it one")
    return stated


def _manager(implementation: object) -> pluggy.PluginManager:
    manager = pluggy.PluginManager("normcore")
    manager.add_hookspecs(Hooks)
    manager.register(implementation)
    return manager


def _hooks(implementation: object) -> tuple[str, ...]:
    callers = _manager(implementation).get_hookcallers(implementation) or []
    marked = {caller.name for caller in callers}
    for name in sorted(marked.difference(HOOKS)):
        raise PluginError(f"it has an unknown hook {name!r}. {suggestion(name, HOOKS)}")
    for name in HOOKS:
        if name not in marked and hasattr(implementation, name):
            raise PluginError(f"its {name} is not marked. Put @normcore.hookimpl above it")
    if not marked:
        raise PluginError("it has no hook. Add compute_factors, marked with @normcore.hookimpl")
    return tuple(name for name in HOOKS if name in marked)
