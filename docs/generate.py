"""Rewrite the manual's generated parts from the code's declarations: python docs/generate.py

A part stands between `<!-- KIND ARGUMENT -->` and `<!-- end -->`.
"""

import json
import re
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path

import normcore
from normcore.api.describing import option_rows
from normcore.api.output import OutputSettings
from normcore.engine.claims import claim
from normcore.engine.registry import load_method
from normcore.evaluation.measures import FORMULAS
from normcore.io.formats.registry import installed_formats
from normcore.io.settings import InputSettings
from normcore.summary.registry import load_rollup, rollup_names

HERE = Path(__file__).parent
STATES = {"raw": "", "normalized": " (N)", "unknown": " (?)"}
# No real export of these has been read; a test holds this to the public files.
UNCHECKED = (
    "anndata", "diann-gene-matrix", "diann-site-matrix", "flashlfq-peaks", "flashlfq-proteins",
    "fragpipe-combined-site", "fragpipe-ions", "fragpipe-labelled-peptides",
    "fragpipe-labelled-proteins", "fragpipe-peptides", "fragpipe-proteins", "peaks-proteins",
    "proline-peptides", "samespots", "spectronaut-ptm-long",
)  # fmt: skip


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join(
        "| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |\n" for line in lines
    )


def options(name: str) -> str:
    sections = {"input": InputSettings, "output": OutputSettings}
    rows = []
    for one in option_rows(sections.get(name) or load_method(name).options_class):
        default = "" if one["default"] in (None, []) else f"`{json.dumps(one['default'])}`"
        default = "required" if one["required"] else default.replace('"', "")
        rows.append((f"`{one['name']}`", default, one["allowed"], one["help"]))
    return (
        table(("Option", "Default", "Values", "Meaning"), rows) if rows else "It has no options.\n"
    )


def formats(_: str) -> str:
    offers: dict[tuple[str, str], dict[str, str]] = {}
    for declared in installed_formats().formats:
        for one in declared.quantities:
            own = offers.setdefault((declared.title, declared.name), {})
            own.setdefault(one.name, f"`{one.name}`{STATES[one.state]}")
    rows = (
        (title, f"`{name}`", "no" if name in UNCHECKED else "yes", ", ".join(own.values()))
        for (title, name), own in offers.items()
    )
    header = ("Format", "`--input-format`", "Real file", "Quantities: the first present is taken")
    return table(header, rows)


def checked(name: str) -> str:
    return textwrap.fill(claim(load_method(name).checked_against), 104) + "\n"


def checks(names: str) -> str:
    """Give a list of what these methods, named with commas between, were checked against."""
    items = (f"`{name}`: {claim(load_method(name).checked_against)}" for name in names.split(","))
    return "".join(
        textwrap.fill(item, 104, initial_indent="- ", subsequent_indent="  ") + "\n"
        for item in items
    )


def rollups(_: str) -> str:
    rows = []
    for name in rollup_names():
        own = load_rollup(name).implementation
        rows.append((f"`{name}`", own.summary, claim(own.checked_against)))
    return table(("`--rollup`", "What it does", "Agreement"), rows)


def measures(_: str) -> str:
    return table(("Column", "Formula"), ((f"`{name}`", text) for name, text in FORMULAS.items()))


def example(name: str) -> str:
    return f"```yaml\n{(HERE / 'examples' / name).read_text().partition(chr(10))[2]}```\n"


def current_files() -> dict[Path, str]:
    """Give what each file with generated content should hold."""
    kinds = {
        kind.__name__: kind
        for kind in (options, formats, checked, checks, rollups, measures, example)
    }

    def part(match: re.Match[str]) -> str:
        return f"{match[1]}{kinds[match[2]](match[3] or '')}<!-- end -->"

    pattern = re.compile(r"(<!-- (\w+)(?: (\S+))? -->\n).*?<!-- end -->", re.DOTALL)
    pages = [HERE.parent / "README.md", *HERE.rglob("*.md")]
    files = {path: pattern.sub(part, path.read_text("utf-8")) for path in pages}
    return files | {
        HERE / "recipe.schema.json": json.dumps(normcore.recipe_schema(), indent=1) + "\n"
    }


if __name__ == "__main__":
    for path, text in current_files().items():
        path.write_text(text, "utf-8")
