"""Declaring a method's options, and turning a recipe's values into them."""

import math
import types
import typing
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import attrs

from normcore.errors import InputError, listing, suggestion

if TYPE_CHECKING:
    import cattrs

Variant = Literal["documented", "shipped"]

REQUIRED: Any = attrs.NOTHING

_origin: Callable[[Any], Any] = typing.get_origin

_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_SCALARS: dict[Any, tuple[str, str]] = {
    bool: ("boolean", "true or false"),
    int: ("integer", "a whole number"),
    float: ("number", "a number"),
    str: ("string", "text"),
    Path: ("string", "a file's path"),
}


def option(
    default: Any, help: str, *, at_least: float | None = None, at_most: float | None = None
) -> Any:
    """Declare a field of an options class.

    Args:
        default: Its value if none is given, or `normcore.REQUIRED`.
        help: A sentence for the manual and for error messages.
        at_least: The lowest number allowed.
        at_most: The highest.
    """
    bounds = {"minimum": at_least, "maximum": at_most}
    stated = {name: bound for name, bound in bounds.items() if bound is not None}
    return attrs.field(default=default, kw_only=True, metadata={"help": help, "bounds": stated})


@attrs.frozen
class NoOptions:
    pass


@attrs.frozen
class Option:
    """One option, as help texts, the JSON Schema and validation all see it."""

    name: str
    type: Any
    default: Any
    help: str
    bounds: Mapping[str, float]

    @property
    def required(self) -> bool:
        return self.default is REQUIRED

    @property
    def allowed(self) -> str:
        words = {"minimum": "at least", "maximum": "at most"}
        limits = [f"{words[name]} {bound:g}" for name, bound in self.bounds.items()]
        return ", ".join([_describe(self.type), *limits])

    def schema(self) -> dict[str, Any]:
        default = {} if self.required else {"default": plain(self.default)}
        return {**_schema(self.type), **self.bounds, **default, "description": self.help}

    def convert(self, value: object) -> Any:
        try:
            converted = _converter().structure(value, self.type)
            if converted is not None and self.bounds:
                low, high = (self.bounds.get(name, converted) for name in ("minimum", "maximum"))
                if not low <= converted <= high:
                    raise ValueError(value)
        except Exception:  # cattrs has no one class for "does not fit".
            raise InputError(
                f"The option {self.name!r} is {plain(value)!r}. It must be {self.allowed}."
            ) from None
        return converted


def declared_options(options_class: type) -> dict[str, Option]:
    hints = typing.get_type_hints(options_class)
    options = {}
    for field in attrs.fields(options_class):
        factory = getattr(field.default, "factory", None)
        options[field.alias] = Option(
            field.alias,
            hints.get(field.name, Any),
            factory() if factory else field.default,
            field.metadata.get("help", ""),
            field.metadata.get("bounds", {}),
        )
    return options


def build_options(
    options_class: type, values: Mapping[str, object], base: Path, place: Callable[[object], str]
) -> Any:
    """Check values against an options class. `place(key)` says where a key was written."""
    declared = declared_options(options_class)
    converted = {}
    spellings = {name.casefold(): name for name in declared}
    for key, value in values.items():
        if (name := spellings.get(str(key).casefold())) is None:
            raise InputError(f"{place(key)}: Unknown option {key!r}. {suggestion(key, declared)}")
        try:
            result = declared[name].convert(value)
            if isinstance(result, Path):
                result = (base / result.expanduser()).resolve()
        except InputError as error:
            raise InputError(f"{place(key)}: {error}") from None
        converted[name] = result
    for name, spec in declared.items():
        if spec.required and name not in converted:
            raise InputError(
                f"{place(None)}: The option {name!r} is required ({spec.allowed}). "
                f"{spec.help} Give it under 'options', or as --set {name}=VALUE."
            )
    try:
        return options_class(**converted)
    except (ValueError, TypeError, InputError) as error:
        raise InputError(f"{place(None)}: {error.args[0] if error.args else error}") from None


def option_values(options: Any) -> dict[str, Any]:
    return {field.alias: getattr(options, field.name) for field in attrs.fields(type(options))}


def plain(value: Any) -> Any:
    """Give a value in the types that JSON and YAML have."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if value is None or isinstance(value, bool | int | float):
        return value
    if attrs.has(type(value)):
        return plain(option_values(value))
    return str(getattr(value, "value", value))


@cache
def _converter() -> "cattrs.Converter":
    """A recipe's scalars arrive as text, so that `007` can be an id; the declared type decides."""
    import cattrs
    import yaml

    def scalar(value: object, kind: type) -> object:
        if value is None or isinstance(value, list | tuple | Mapping):
            raise TypeError(value)
        if kind is bool:
            return _TRUTH[str(value).casefold()]
        converted = kind(str(value))
        if kind is float and not math.isfinite(converted):
            raise ValueError(value)
        return converted

    def sequence(value: object, kind: Any) -> object:
        items = value if isinstance(value, list | tuple) else [value]
        kinds = typing.get_args(kind)
        if len(kinds) == 1 or kinds[-1] is Ellipsis:
            kinds = kinds[:1] * len(items)
        pairs = zip(items, kinds, strict=True)
        return typing.get_origin(kind)(converter.structure(item, one) for item, one in pairs)

    def choice(value: object, kind: Any) -> object:
        choices = {str(one).casefold(): one for one in typing.get_args(kind)}
        return choices[str(value).casefold()]

    def untyped(value: object, _: Any) -> object:
        return yaml.safe_load(value) if getattr(value, "unquoted", False) else plain(value)  # type: ignore[arg-type]

    converter = cattrs.Converter(forbid_extra_keys=True)
    converter.register_structure_hook_func(lambda kind: kind is Any, untyped)
    for kind in _SCALARS:
        converter.register_structure_hook(kind, scalar)
    converter.register_structure_hook_func(lambda kind: _origin(kind) in (list, tuple), sequence)
    converter.register_structure_hook_func(lambda kind: _origin(kind) is Literal, choice)
    return converter


def _describe(kind: Any) -> str:
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if origin is Literal:
        return f"one of {listing(parts)}"
    if origin in (typing.Union, types.UnionType):
        return " or ".join(_describe(part) for part in parts if part is not type(None))
    if origin in (list, tuple):
        return f"a list, each item {_describe(parts[0])}"
    return _SCALARS[kind][1] if kind in _SCALARS else str(getattr(kind, "__name__", kind))


def _schema(kind: Any) -> dict[str, Any]:
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if origin is Literal:
        return {"enum": list(parts)}
    if origin in (typing.Union, types.UnionType):
        return {"anyOf": [_schema(part) for part in parts]}
    if origin in (list, tuple):
        return {"anyOf": [{"type": "array", "items": _schema(parts[0])}, _schema(parts[0])]}
    if kind is type(None):
        return {"type": "null"}
    if kind is str:
        return {"type": ["string", "number"]}
    return {"type": _SCALARS[kind][0]} if kind in _SCALARS else {}
