"""`identify`: what was done to a table."""

from typing import Any

from normcore.api.inputs import announce, input_settings
from normcore.errors import InputError
from normcore.evaluation.identification import Identification, identify_method
from normcore.io.cells.in_memory import TableLike
from normcore.io.names import match_names
from normcore.io.reading import read_experiment
from normcore.model.messages import Messages


def identify(
    raw: TableLike,
    normalized: TableLike | None = None,
    *,
    design: TableLike | None = None,
    **settings: Any,
) -> Identification:
    """Name the methods that turn a raw table into a normalized one.

    Args:
        raw: The raw table, or an export that holds raw and normalized values.
        normalized: The normalized table, if it is another one.
        design: The design, which some methods need.
        **settings: The keys of a recipe's `input` section, for the raw table.
    """
    messages = Messages()
    before = read_experiment(raw, design, input_settings(settings), messages)
    shared = {name: settings.get(name) for name in ("decimal", "encoding", "drop_rows")}
    if normalized is None:
        twins = [plan.quantity for plan in before.offered if plan.quantity.state == "normalized"]
        if not twins or before.plan.quantity.state == "normalized":
            raise InputError(
                f"{before.plan.table.name} does not hold both raw and normalized values. "
                "Give the raw table and then the normalized one."
            )
        shared, normalized = {**settings, "quantity": twins[0].name}, raw
        messages.note(f"Compared {before.plan.quantity.name!r} with {twins[0].name!r}.")
    own = Messages()
    # Only a design puts spectra files into plexes; otherwise it could only refuse renamed runs.
    plexes = design if "plex" in before.experiment.runs else None
    after = read_experiment(normalized, plexes, input_settings(shared), own).experiment
    for text in own.warnings:
        if "already normalized" not in text:
            messages.warn(text)
    pairs = match_names(before.experiment.run_names, dict.fromkeys(after.run_names, ()))
    identification = identify_method(before.experiment, after, pairs, messages)
    announce(messages.warnings)
    return identification
