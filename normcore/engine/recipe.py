"""Recipes: what to run, checked in full before any data is read."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from normcore.engine.overrides import Overrides, distribute
from normcore.engine.plugin import Plugin, wrap
from normcore.engine.registry import load_method
from normcore.errors import InputError, PluginError, suggestion
from normcore.options import build_options, option_values, plain

RECIPE_VERSION = 1
MOST_STAGES = 100
FLAGS = {"decoys": "decoy", "contaminants": "contaminant"}
_STAGE_KEYS = ("method", "options", "within", "reference", "apply", "fit_on", "exclude")


@attrs.frozen(eq=False)
class Use:
    """A plugin with its options."""

    plugin: Plugin
    options: Any

    @property
    def variant(self) -> str:
        return str(getattr(self.options, "variant", ""))

    def resolved(self) -> dict[str, Any]:
        return {"method": self.plugin.name, "options": plain(self.options)}


@attrs.frozen(eq=False)
class Stage:
    method: Use
    within: tuple[str, ...] = ()
    reference: tuple[str, ...] | Use = ()
    """Named runs (at most one per group), or the plugin that chooses."""
    apply: Use | None = None
    fit_on: Mapping[str, tuple[str, ...]] = attrs.Factory(dict)
    exclude: tuple[str, ...] | None = None
    """Which flagged features stay out of the fit. None leaves it to the method."""

    @property
    def uses(self) -> list[Use]:
        return [use for use in (self.method, self.reference, self.apply) if isinstance(use, Use)]

    @property
    def title(self) -> str:
        variant = self.method.variant
        return self.method.plugin.name + (f" ({variant})" if variant else "")

    @property
    def borrows_apply(self) -> bool:
        """Whether `apply` comes from another method than the one that makes the factors."""
        if self.apply is None:
            return False
        return type(self.apply.plugin.implementation) is not type(self.method.plugin.implementation)

    def conflict(self) -> str:
        """Say why the parts cannot work together on any data; nothing if they can."""
        plugin = self.method.plugin
        if self.apply and self.borrows_apply and "applies_own_fit" in self.apply.plugin.traits:
            name = self.apply.plugin.name
            return (
                f"The 'apply' of {name!r} needs the state that its own fit leaves, so it cannot be "
                f"borrowed for {plugin.name!r}. Run {name!r} as a stage of its own."
            )
        has_use_for_one = "select_reference" in plugin.hooks or plugin.takes_reference
        if self.reference and "apply" in plugin.hooks and not (self.apply or has_use_for_one):
            return f"{plugin.name!r} does not work against a reference. Remove 'reference'."
        return ""

    def resolved(self) -> dict[str, Any]:
        reference = self.reference
        optional = {
            "within": self.within,
            "reference": reference.resolved() if isinstance(reference, Use) else reference,
            "apply": self.apply and self.apply.resolved(),
            "fit_on": self.fit_on,
        }
        given = {key: plain(value) for key, value in optional.items() if value}
        exclude = {} if self.exclude is None else {"exclude": list(self.exclude)}
        return self.method.resolved() | given | exclude


@attrs.frozen(eq=False)
class Recipe:
    stages: tuple[Stage, ...]

    @property
    def title(self) -> str:
        return " + ".join(stage.title for stage in self.stages) or "stored factors"

    @property
    def uses(self) -> list[Use]:
        return [use for stage in self.stages for use in stage.uses]

    @property
    def option_files(self) -> list[Path]:
        values = (value for use in self.uses for value in option_values(use.options).values())
        return [value for value in values if isinstance(value, Path)]


@attrs.frozen
class RecipeParser:
    """Turns a recipe's mapping into stages; `name` and `base` are its file's name and folder."""

    name: str
    base: Path

    def place(self, key: object) -> str:
        line = getattr(key, "line", 0)
        return f"{self.name}, line {line}" if line else self.name

    def mapping(
        self, data: object, what: str, valid: Sequence[str], near: object
    ) -> dict[str, Any]:
        """Check a mapping's keys, in any letter case; `near` is a key that locates it."""
        if not isinstance(data, Mapping):
            raise InputError(
                f"{self.place(data if hasattr(data, 'line') else near)}: {what} must be "
                f"'key: value' lines, with keys such as {valid[0]!r}."
            )
        checked = {}
        for key, value in data.items():
            if (name := str(key).casefold()) not in valid:
                raise InputError(
                    f"{self.place(key)}: Unknown key {key!r}. {suggestion(key, valid)}"
                )
            if name in checked:
                raise InputError(f"{self.place(key)}: {name!r} is given twice. Keep one.")
            checked[name] = value
        return checked

    def names(self, data: object, what: str, near: object) -> tuple[str, ...]:
        items = data if isinstance(data, list | tuple) else [] if data is None else [data]
        if any(item is None or isinstance(item, list | tuple | Mapping) for item in items):
            raise InputError(f"{self.place(near)}: {what!r} must be a name or a list of names.")
        return tuple(map(str, items))

    def settings(self, options_class: type, data: object, what: str, near: object) -> Any:
        if data is not None and not isinstance(data, Mapping):
            raise InputError(f"{self.place(near)}: {what!r} must be 'name: value' lines.")
        return build_options(options_class, data or {}, self.base, lambda k: self.place(k or near))

    def plugin(self, method: object, near: object) -> Plugin:
        if isinstance(method, Plugin):
            return method
        if method is None or isinstance(method, list | tuple | Mapping):
            raise InputError(f"{self.place(near)}: Name a method here, as in 'method: median'.")
        try:
            return load_method(method) if isinstance(method, str) else wrap(method)
        except (InputError, PluginError) as error:
            if not hasattr(method, "line"):
                raise
            raise type(error)(f"{self.place(method)}: {error}") from error.__cause__

    def borrowed(self, data: object, hook: str, near: object) -> Use:
        """Read a stage's `reference` or `apply`, which takes one hook from another plugin."""
        if not isinstance(data, Mapping):
            data = {"method": data}
        entry = self.mapping(data, "This", ("method", "options"), near)
        plugin = self.plugin(method := entry.get("method"), near)
        if hook not in plugin.hooks:
            raise InputError(
                f"{self.place(method)}: The method {plugin.name!r} has no {hook} hook. "
                "'normcore methods NAME' shows a method's hooks."
            )
        options = self.settings(plugin.options_class, entry.get("options"), "options", method)
        return Use(plugin, options)

    def stages(self, data: object, overrides: Overrides, near: object) -> tuple[Stage, ...]:
        if not isinstance(data, list | tuple) or not data:
            raise InputError(
                f"{self.place(near)}: 'stages' must list at least one stage, "
                "as in '- method: median'."
            )
        if len(data) > MOST_STAGES:
            raise InputError(
                f"{self.place(near)}: Its {len(data):,} stages pass the limit of {MOST_STAGES}. "
                "Shorten the recipe."
            )
        items = [item if isinstance(item, Mapping) else {"method": item} for item in data]
        entries = [self.mapping(item, "A stage", _STAGE_KEYS, near) for item in items]
        plugins = [
            self.plugin(entry.get("method"), next(iter(item), near))
            for item, entry in zip(items, entries, strict=True)
        ]
        settings = distribute(overrides.options, plugins)
        for entry, keys in zip(entries, overrides.stage_keys(plugins), strict=True):
            entry.update(keys)
        return tuple(map(self.stage, entries, plugins, settings))

    def stage(self, entry: Mapping[str, Any], plugin: Plugin, extra: Mapping[str, object]) -> Stage:
        near = entry["method"]
        if plugin.hooks == ("select_reference",):
            raise InputError(
                f"{self.place(near)}: {plugin.name!r} only chooses a reference. Use it beside "
                f"another method, as 'reference: {{method: {plugin.name}}}'."
            )
        given = entry.get("options")
        if extra and (given is None or isinstance(given, Mapping)):
            given = {**(given or {}), **extra}
        reference = entry.get("reference")
        is_named = reference is None or isinstance(reference, str | int | list | tuple)
        stage = Stage(
            Use(plugin, self.settings(plugin.options_class, given, "options", near)),
            self.names(entry.get("within"), "within", near),
            self.names(reference, "reference", near)
            if is_named
            else self.borrowed(reference, "select_reference", near),
            self.borrowed(entry["apply"], "apply", near) if entry.get("apply") else None,
            self.fit_on(entry["fit_on"], near) if "fit_on" in entry else {},
            self.exclude(entry["exclude"], near) if "exclude" in entry else None,
        )
        if conflict := stage.conflict():
            raise InputError(f"{self.place(near)}: {conflict}")
        return stage

    def fit_on(self, data: object, near: object) -> dict[str, tuple[str, ...]]:
        if isinstance(data, Mapping) and data:
            wanted = {str(key): self.names(value, str(key), key) for key, value in data.items()}
            if all(wanted.values()):
                return wanted
        raise InputError(
            f"{self.place(near)}: 'fit_on' must name a column and at least one value, "
            "as in 'fit_on: {protein: [P02769]}'."
        )

    def exclude(self, data: object, near: object) -> tuple[str, ...]:
        names = self.names(data, "exclude", near)
        for name in names:
            if name not in FLAGS:
                raise InputError(
                    f"{self.place(near)}: {name!r} cannot be excluded. {suggestion(name, FLAGS)}"
                )
        return names
