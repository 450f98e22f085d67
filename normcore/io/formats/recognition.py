"""Telling from a table's content which format it is in, and which quantity to take."""

import re
from collections.abc import Collection, Sequence

import attrs

from normcore.errors import InputError, listing, suggestion
from normcore.io.cells.keys import key
from normcore.io.cells.opening import Document, as_table
from normcore.io.cells.table import Table
from normcore.io.formats import progenesis
from normcore.io.formats.declaration import Format, Plan, plans
from normcore.io.formats.isobaric import ISOBARIC
from normcore.io.formats.label_free import LABEL_FREE
from normcore.io.formats.mztab import SECTIONS, is_mztab, mztab_plans
from normcore.io.formats.plain import PLAIN_LONG, PLAIN_WIDE, plain_plan
from normcore.io.settings import InputSettings
from normcore.model.messages import Messages

DECLARED = (*ISOBARIC, *LABEL_FREE)
FORMATS = (
    PLAIN_WIDE,
    PLAIN_LONG,
    *LABEL_FREE,
    *ISOBARIC,
    *progenesis.PROGENESIS,
    *SECTIONS.values(),
)
_MARK_KEYS = {key(name) for one in DECLARED for name in one.marks[0].split("|")}


def recognize(
    opened: Table | Document,
    settings: InputSettings,
    design_runs: Collection[str],
    messages: Messages,
) -> list[Plan]:
    """Give a plan for every quantity on offer, the preferred one first."""
    stated = settings.format or ""
    if stated and stated not in (names := [one.name for one in FORMATS]):
        raise InputError(f"Unknown input format {stated!r}. {suggestion(stated, names)}")
    if stated.startswith("plain"):
        table = as_table(opened, lambda row, above: False)
        return [plain_plan(table, messages, settings.quantity, design_runs, stated)]
    if isinstance(opened, Document) and is_mztab(opened):
        return mztab_plans(opened)
    table = as_table(
        opened, lambda row, above: progenesis.is_header(row, above) or bool(_fitting(row))
    )
    if found := list(progenesis.progenesis_plans(table)):
        return found
    fitting = [one for one in _fitting(table.header) if stated in ("", one.name)]
    for declared in fitting:
        if found := list(plans(table, declared)):
            return [attrs.evolve(plan, settings=_preamble(table)) for plan in found]
    if stated or any(len(declared.marks) > 2 for declared in fitting):
        declared = (fitting or [one for one in FORMATS if one.name == stated])[0]
        raise InputError(
            f"{table.name}: A {declared.title} needs the columns {listing(declared.marks)} and one "
            f"of the quantities {listing({one.name: 0 for one in declared.quantities})}. Export it "
            "with them or, if its columns were rearranged, give --input-format plain-wide."
        )
    return [plain_plan(table, messages, settings.quantity, design_runs, "")]


def _fitting(row: Sequence[str]) -> list[Format]:
    keys = {key(cell) for cell in row if cell and not cell[0].isdecimal()}
    return [one for one in DECLARED if one.fits(keys)] if keys & _MARK_KEYS else []


def _preamble(table: Table) -> dict[str, str]:
    lines = (re.fullmatch(r"(.+?): (.+)", " ".join(filter(None, row))) for row in table.above)
    return {line[1]: line[2] for line in lines if line}


def choose(offered: Sequence[Plan], wanted: str | None, messages: Messages) -> Plan:
    """Take the quantity that the user names ("raw" and "normalized" will do), or the preferred."""
    plan = offered[0]
    if wanted:
        named = [one for one in offered if key(wanted) == key(one.quantity.name)]
        named += [
            one for one in offered if key(wanted).replace("ised", "ized") == one.quantity.state
        ]
        if not named:
            raise InputError(
                f"{plan.table.name} has no quantity {wanted!r}. "
                f"It offers {listing({one.quantity.name: 0 for one in offered})}."
            )
        plan = named[0]
    name, program = plan.quantity.name, plan.format.title
    if plan.quantity.state == "normalized":
        raw = [one.quantity.name for one in offered if one.quantity.state != "normalized"]
        remedy = f"The raw quantity is {raw[0]!r}." if raw else "The table has no raw quantity."
        messages.warn(f"{name!r} in this {program} is already normalized. {remedy}")
    elif plan.format.name.startswith(("fragpipe-combined", "spectronaut-pivot")):
        messages.warn(
            f"{name!r} in a {program} is already normalized unless that was switched off, "
            "which the table does not show."
        )
    elif plan.quantity.state == "unknown" and not plan.format.name.startswith("plain"):
        messages.note(f"A {program} does not show whether {name!r} has been normalized already.")
    return plan
