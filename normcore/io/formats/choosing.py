"""Choosing among the quantities that a table offers, and how to read the one chosen."""

from collections.abc import Sequence

import attrs

from normcore.errors import InputError, listing
from normcore.io.cells.keys import key
from normcore.io.designs.design import Design
from normcore.io.formats import labels
from normcore.io.formats.accounting import account_for_columns, with_named_runs
from normcore.io.formats.plan import Plan
from normcore.io.settings import InputSettings
from normcore.model.messages import Messages


def choose(
    offered: Sequence[Plan], settings: InputSettings, design: Design | None, messages: Messages
) -> Plan:
    reading = labels.wanted_reading(offered, settings, design)
    if settings.quantity:
        plan = _named(offered, settings.quantity)
    elif reading and (settings.labels or offered[0].has_labels or not _has_channels(offered[0])):
        plan = next(one for one in offered if one.has_labels)
    else:
        plan, reading = offered[0], None
    if settings.runs and not plan.is_plain:
        plan = with_named_runs(offered, plan, settings)
    else:
        plan = account_for_columns(offered, plan, messages)
    _say_if_normalized(plan, offered, messages)
    labels.note_summed_labels(plan, offered, messages)
    return _with_threshold(labels.with_reading(plan, reading), settings.max_q_value)


def _has_channels(plan: Plan) -> bool:
    return any("channel" in said for said in plan.values.values())


def _named(offered: Sequence[Plan], wanted: str) -> Plan:
    """Find a quantity by its name, or by its state: raw or normalized."""
    named = [one for one in offered if key(wanted) == key(one.quantity.name)]
    named += [one for one in offered if key(wanted).replace("ised", "ized") == one.quantity.state]
    if not named:
        raise InputError(
            f"{offered[0].table.name} has no quantity {wanted!r}. "
            f"It offers {listing({one.quantity.name: 0 for one in offered})}."
        )
    return named[0]


def _say_if_normalized(plan: Plan, offered: Sequence[Plan], messages: Messages) -> None:
    name, program = plan.quantity.name, plan.format.title
    if plan.quantity.state == "normalized":
        raw = [one.quantity.name for one in offered if one.quantity.state != "normalized"]
        remedy = f"The raw quantity is {raw[0]!r}." if raw else "The table has no raw quantity."
        messages.warn(f"{name!r} in this {program} is already normalized. {remedy}")
    if plan.quantity.caveat:
        messages.warn(f"{name!r} in a {program} {plan.quantity.caveat}")
    elif plan.quantity.state == "unknown" and not plan.is_plain:
        messages.note(f"A {program} does not show whether {name!r} has been normalized already.")


def _with_threshold(plan: Plan, max_q_value: float | None) -> Plan:
    if max_q_value is not None and "q_value" not in plan.measures:
        raise InputError(
            f"{plan.table.name} has no q-values for {plan.quantity.name!r}. Export it with them "
            "(in a plain table, as the column 'q_value'), or leave out --max-q-value."
        )
    return attrs.evolve(plan, max_q_value=max_q_value)
