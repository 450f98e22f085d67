"""Telling from a table's content which format it is in, and which quantity to take."""

import re
from collections.abc import Collection, Iterable, Sequence
from functools import cache

import attrs

from normcore.errors import InputError, PluginError, listing, suggestion
from normcore.io.cells.keys import key
from normcore.io.cells.numbers import is_missing
from normcore.io.cells.opening import Document, as_table
from normcore.io.cells.table import Table
from normcore.io.designs.design import Design
from normcore.io.formats.declaration import Format, Header, HeaderFinder
from normcore.io.formats.plain.annotations import PLAIN_LONG, PLAIN_WIDE, with_every_annotation
from normcore.io.formats.plain.planning import plain_plan
from normcore.io.formats.plan import Plan, plans
from normcore.io.formats.registry import Installed, blamed_on, installed_formats
from normcore.io.settings import InputSettings
from normcore.model.messages import Messages

# Fewer marks than this turn up in other tables by chance, so they prove nothing without a quantity.
_MARKS_THAT_PROVE = 3


def recognize(
    opened: Table | Document,
    settings: InputSettings,
    design: Design | None,
    messages: Messages,
) -> list[Plan]:
    """Give a plan for every quantity on offer, the preferred one first."""
    if settings.format in (PLAIN_WIDE.name, PLAIN_LONG.name):
        return [plain_plan(as_table(opened, lambda row: False), settings, design, messages)]
    found, faults = recognize_declared(opened, settings, messages)
    if isinstance(found, list):
        return found
    untried = [f"A format was not tried. {fault}" for fault in faults]
    try:
        plan = plain_plan(found, settings, design, messages)
    except InputError as error:
        raise InputError("\n".join([str(error), *untried])) from None
    for text in untried:
        messages.note(text)
    return [plan]


def recognize_declared(
    opened: Table | Document, settings: InputSettings, messages: Messages
) -> tuple[list[Plan] | Table, list[PluginError]]:
    """Give the plans of the format that fits or else the table, and the plugins that failed."""
    stated = settings.format
    installed = _only(stated, installed_formats()) if stated else installed_formats()
    faults = list(installed.broken)
    if found := _by_headers(opened, installed.formats, faults):
        return found, faults
    if stated and faults:
        raise faults[0]
    marked = [[one for one in plugin if one.headers is None] for plugin in installed.plugins]
    firsts = {name for plugin in marked for one in plugin for name in _spellings(one.marks)[0]}
    table = as_table(
        opened, lambda row: not firsts.isdisjoint(_keys(row)) and any(_fitting(marked, row))
    )
    if found := _by_marks(table, marked, messages):
        return found, faults
    if stated:
        raise _incomplete(table, installed.formats[0])
    return table, faults


def _only(stated: str, installed: Installed) -> Installed:
    named = [declared for declared in installed.formats if declared.name == stated]
    if named:
        return Installed([named], ())
    names = [declared.name for declared in (PLAIN_WIDE, PLAIN_LONG, *installed.formats)]
    faults = "".join(f" {fault}" for fault in installed.broken)
    raise InputError(f"Unknown input format {stated!r}. {suggestion(stated, names)}{faults}")


def _fitting(plugins: Sequence[Sequence[Format]], row: Sequence[str]) -> list[list[Format]]:
    """Give each plugin's formats whose marks are all in the row."""
    keys = _keys(row)
    return [[one for one in plugin if _has_marks(one, keys)] for plugin in plugins]


def _keys(row: Sequence[str]) -> set[str]:
    return {key(cell) for cell in row if cell and not cell[0].isdecimal()}


def _has_marks(declared: Format, keys: Collection[str]) -> bool:
    return not any(spellings.isdisjoint(keys) for spellings in _spellings(declared.marks))


@cache
def _spellings(marks: tuple[str, ...]) -> list[frozenset[str]]:
    return [frozenset(map(key, mark.split("|"))) for mark in marks]


def _by_marks(table: Table, plugins: Sequence[Sequence[Format]], messages: Messages) -> list[Plan]:
    fitting = _fitting(plugins, table.header)
    offers = [offer for plugin in fitting if (offer := _first_that_answers(table, plugin))]
    if not offers:
        for declared in (declared for plugin in fitting for declared in plugin):
            if len(declared.marks) >= _MARKS_THAT_PROVE:
                raise _incomplete(table, declared)
        return []
    most = max(len(declared.marks) for declared, _ in offers)
    (declared, found), *rivals = (offer for offer in offers if len(offer[0].marks) == most)
    if not found:
        raise _incomplete(table, declared)
    if rivals:
        messages.warn(
            f"{table.name} was read as {declared.name!r}, but fits "
            f"{listing(rival.name for rival, _ in rivals)} too. Choose with --input-format."
        )
    return [attrs.evolve(plan, settings=_preamble(table)) for plan in found]


def _first_that_answers(
    table: Table, fitting: Iterable[Format]
) -> tuple[Format, list[Plan]] | None:
    """Give the first format that has a quantity in the table, or advice for its lack."""
    for declared in fitting:
        if (found := list(plans(table, declared))) or declared.remedy:
            return declared, found
    return None


def _by_headers(
    opened: Table | Document, formats: Iterable[Format], faults: list[PluginError]
) -> list[Plan]:
    """Try the formats that find their own header. A plugin's failure is added to `faults`."""
    sharing: dict[HeaderFinder, list[Format]] = {}
    for declared in formats:
        if declared.headers is not None:
            sharing.setdefault(declared.headers, []).append(declared)
    for finder, family in sharing.items():
        try:
            with blamed_on(family[0], opened.name):
                tables = _tables_found(opened, finder)
                found = _first_offer(tables, family)
        except PluginError as fault:
            faults.append(fault)
            continue
        if found:
            return found
        if tables:
            raise _incomplete(tables[0][0], family[-1])
    return []


def _tables_found(opened: Table | Document, finder: HeaderFinder) -> list[tuple[Table, Header]]:
    if isinstance(opened, Table):
        rows = [*opened.above, opened.header]
        for header in finder(map(list, rows)):
            if header.row == len(opened.above) and not header.skip:
                return [(opened.renamed(header.names), header)]
        return []
    for separator in opened.start.separators:
        tables: list[tuple[Table, Header]] = []
        for header in finder(list(row.cells) for row in opened.start.rows(separator)):
            table = opened.table_at(separator, header.row, header.skip, header.first_cell)
            tables.append((table.renamed(header.names), header))
        if tables:
            return tables
    return []


def _first_offer(tables: Sequence[tuple[Table, Header]], family: Iterable[Format]) -> list[Plan]:
    for declared in family:
        found = [
            plan if header.feature is None else with_every_annotation(plan, header)
            for table, header in tables
            if _has_marks(declared, set(map(key, table.header)))
            for plan in plans(table, declared, header)
        ]
        if found:
            found.sort(key=lambda plan: declared.quantities.index(plan.quantity))
            return sorted(found, key=_looks_empty)
    return []


def _looks_empty(plan: Plan) -> bool:
    return all(is_missing(cell) for column in plan.values for cell in plan.table.sample(column))


def _incomplete(table: Table, declared: Format) -> InputError:
    if declared.remedy and _has_marks(declared, set(map(key, table.header))):
        program = declared.title.partition(" with ")[0]
        return InputError(f"{table.name}: This {program} cannot be normalized. {declared.remedy}")
    columns = f"the columns {listing(declared.marks)} and " if declared.marks else ""
    quantities = listing({one.name: 0 for one in declared.quantities})
    return InputError(
        f"{table.name}: A {declared.title} needs {columns}one of the quantities {quantities}. "
        "Export it with them or, if its columns were rearranged, give --input-format plain-wide."
    )


def _preamble(table: Table) -> dict[str, str]:
    lines = (re.fullmatch(r"(.+?): (.+)", " ".join(filter(None, row))) for row in table.above)
    return {line[1]: line[2] for line in lines if line}
