"""Messages are written with the command line's flags. What Python raises names keywords."""

import re
import shlex
from contextvars import ContextVar

speaks_of_flags: ContextVar[bool] = ContextVar("speaks_of_flags", default=False)

_QUOTED = r"""(?:'[^']*'|"[^"]*")+"""
# For each flag, its keyword and the values that messages write after it.
_KEYWORDS = {
    "average-techreps": ("average_techreps=True", ""),
    "decimal": ("decimal=", "point|comma"),
    "design": ("design=", ""),
    "drop-rows": ("drop_rows=", ""),
    "drop-run": ("drop_runs=", _QUOTED),
    "encoding": ("encoding=", ""),
    "format": ("format=", ""),
    "input-format": ("format=", "plain-wide"),
    "input-scale": ("scale=", "log2"),
    "labels": ("labels=", "samples|shared"),
    "layout": ("layout=", "long|input"),
    "level": ("level=", "protein|peptide|feature"),
    "max-q-value": ("max_q_value=", ""),
    "min-in-condition": ("min_in_condition=", ""),
    "missing": ("missing=", r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"),
    "quantity": ("quantity=", _QUOTED),
    "rollup": ("rollup=", "maxlfq-exact"),
    "runs": ("runs=", _QUOTED),
    "scale": ("scale=", ""),
    "shared": ("shared=", "drop"),
    "sheet": ("sheet=", ""),
    "unchanged": ("unchanged=", ""),
    "with-design": ("with_design=True", ""),
}
_START = r"(?<![^ (])--"
_FLAG = re.compile(rf"{_START}({'|'.join(_KEYWORDS)})(?![\w-])")
_OPTION = re.compile(rf"{_START}set ([\w.]+)=(\w+)")
_SEVERAL = re.compile(r"missing='[^']*'(?: missing='[^']*')+")


def quoted(value: str) -> str:
    """Quote a flag's value for a shell, even where it need not be, so that it shows as one."""
    safe = shlex.quote(value)
    return safe if safe.startswith("'") else f"'{safe}'"


def worded(text: str) -> str:
    """Give a message in the terms of whoever is calling."""
    if speaks_of_flags.get() or "-" not in text:
        return text
    text = _OPTION.sub(lambda found: f"options={{{found[1]!r}: {found[2]!r}}}", text)
    for found in reversed(list(_FLAG.finditer(text))):
        keyword, values = _KEYWORDS[found[1]]
        rest = text[found.end() :]
        if values and (value := re.match(rf" ({values})(?![\w-])", rest)):
            keyword, rest = keyword + repr("".join(shlex.split(value[1]))), rest[value.end() :]
        text = text[: found.start()] + keyword + rest
    text = _SEVERAL.sub(lambda found: "missing=" + repr(found[0].split("'")[1::2]), text)
    return text.replace(" with -o.", ".")
