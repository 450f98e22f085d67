"""YAML as recipes need it: scalars stay text and remember their line, and size is limited."""

import re
from typing import Any, Self

import yaml

from normcore.errors import InputError

MOST_BYTES = 4 * 2**20
MOST_DEPTH = 32
MOST_ALIASES = 1_000
MOST_VALUES = 250_000

_BACKSLASHES = (
    "Between double quotes a backslash starts an escape, so write a Windows path between single "
    "quotes, or with forward slashes"
)
# What the escapes in "C:\temp\new.tsv" turn into, in something that starts or ends like a path.
_ESCAPED_PATH = re.compile(r"(?s)(?=[A-Za-z]:|.*\.\w{1,8}$).*[\0-\x1f\x85\u2028\u2029]")
_HASH = "\ue023"  # From the private use area, so no value has it.

_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class Text(str):
    """A scalar as it was written."""

    line: int = 0
    unquoted: bool = False

    @classmethod
    def of(cls, event: yaml.ScalarEvent) -> Self:
        text = cls(event.value)
        text.line, text.unquoted = _line(event), not event.style
        return text


def parse_yaml(text: str, name: str) -> Any:
    """Give one YAML document as dicts, lists, None and Text."""
    try:
        return _Builder(text, name).document()
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{name}, line {mark.line + 1}" if mark else name
        problem = getattr(error, "problem", None) or " ".join(str(error).split())
        if "nesting" in problem:  # The scanner looks ahead, and may pass its own limit first.
            problem = f"it passes the limit of {MOST_DEPTH} levels of nesting"
        remedy = "Check the indentation (spaces, not tabs), colons, brackets and quotes."
        if re.search("escape|hexdecimal|hexadecimal", problem):
            remedy = f"{_BACKSLASHES}."
        raise InputError(f"{place}: This is not valid YAML ({problem}). {remedy}") from None


def parse_value(text: str, name: str) -> Any:
    """Like `parse_yaml` for a value on the command line, where `#` starts no comment."""

    def restored(value: Any) -> Any:
        if isinstance(value, dict):
            return {restored(key): restored(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(restored, value))
        if isinstance(value, Text) and _HASH in value:
            return Text(value.replace(_HASH, "#"))
        return value

    return restored(parse_yaml(text.replace("#", _HASH), name))


def _line(event: yaml.Event) -> int:
    return event.start_mark.line + 1 if event.start_mark else 0


class _Builder:
    """Builds from parser events, so that a limit stops it before the work is done."""

    def __init__(self, text: str, name: str) -> None:
        self.events = yaml.parse(text, Loader=_Loader)
        self.name = name
        self.anchors: dict[str, tuple[Any, int, int]] = {}
        self.values = self.aliases = self.deepest = 0

    def document(self) -> Any:
        documents = []
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                documents.append(self.value(next(self.events), depth=1))
                if len(documents) > 1:
                    raise self.fault(event, "A second YAML document starts here. Remove the '---'")
        return documents[0] if documents else None

    def fault(self, event: yaml.Event, text: str) -> InputError:
        return InputError(f"{self.name}, line {_line(event)}: {text}.")

    def count(self, event: yaml.Event, values: int, depth: int) -> None:
        self.values += values
        self.deepest = max(self.deepest, depth)
        for amount, limit, what in (
            (self.values, MOST_VALUES, "values, with aliases written out"),
            (depth, MOST_DEPTH, "levels of nesting"),
            (self.aliases, MOST_ALIASES, "aliases"),
        ):
            if amount > limit:
                raise self.fault(event, f"This passes the limit of {limit:,} {what}. Simplify it")

    def value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.fault(event, f"The alias *{event.anchor} has no finished anchor above")
            value, size, height = self.anchors[event.anchor]
            self.aliases += 1
            self.count(event, size, depth + height)
            return value
        if event.tag and event.tag != "tag:yaml.org,2002:str":
            raise self.fault(event, f"The YAML tag {event.tag!r} has no meaning here. Remove it")
        before, outer, self.deepest = self.values, self.deepest, depth
        self.count(event, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            if event.style == '"' and _ESCAPED_PATH.match(event.value):
                raise self.fault(event, _BACKSLASHES)
            empty = not event.style and event.value in ("", "~", "null")
            value = None if empty else Text.of(event)
        else:
            value = []
            while not isinstance(inner := next(self.events), yaml.CollectionEndEvent):
                value.append(self.value(inner, depth + 1))
            if isinstance(event, yaml.MappingStartEvent):
                value = self.mapping(event, value)
        if event.anchor:
            self.anchors[event.anchor] = value, self.values - before, self.deepest - depth
        self.deepest = max(self.deepest, outer)
        return value

    def mapping(self, event: yaml.Event, items: list[Any]) -> dict[Text, Any]:
        merged: dict[Text, Any] = {}
        own: dict[Text, Any] = {}
        for key, value in zip(items[::2], items[1::2], strict=True):
            if not isinstance(key, Text):
                raise self.fault(event, "A key here is not a plain name. Write 'name: value'")
            if key in own:
                raise InputError(f"{self.name}, line {key.line}: {key!r} is given twice. Keep one.")
            if key == "<<" and isinstance(value, dict):
                merged |= value
            else:
                own[key] = value
        return merged | own
