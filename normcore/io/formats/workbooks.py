"""Finding the worksheet that holds the quantities."""

from pathlib import Path

import attrs

from normcore.errors import InputError, listing
from normcore.io.cells.excel import filled_sheets
from normcore.io.cells.in_memory import TableLike
from normcore.io.cells.opening import Document, open_sheet_start, open_source
from normcore.io.designs.design import Design
from normcore.io.formats.plan import Plan
from normcore.io.formats.recognition import recognize, recognize_declared
from normcore.io.formats.registry import installed_formats
from normcore.io.settings import InputSettings
from normcore.model.messages import Messages


def offered_by(
    source: TableLike, settings: InputSettings, design: Design | None, messages: Messages
) -> list[Plan]:
    """Recognize a table. Of a workbook, try the other sheets if the first holds none."""
    first_try = messages.copy()
    opened = open_source(source, settings, messages)
    try:
        return recognize(opened, settings, design, messages)
    except InputError as error:
        if not isinstance(opened, Document) or opened.sheet is None or settings.sheet:
            raise
        path = Path(source).expanduser()  # type: ignore[arg-type]
        others = [sheet for sheet in filled_sheets(path) if sheet != opened.sheet]
        if not others:
            raise
        if (sheet := _best_sheet(path, others, settings)) is None:
            raise InputError(
                f"{error}\nThat is in the sheet {opened.sheet!r}. --sheet chooses among the "
                f"others: {listing(others)}."
            ) from None
    messages.warnings[:], messages.notes[:] = first_try.warnings, first_try.notes
    messages.note(f"{path.name}: Read the sheet {sheet!r}, which has the quantities; see --sheet.")
    settings = attrs.evolve(settings, sheet=sheet)
    return recognize(open_source(source, settings, messages), settings, design, messages)


def _best_sheet(path: Path, sheets: list[str], settings: InputSettings) -> str | None:
    """Of the sheets in a known format, take the one that the format's plugin prefers."""
    formats, ranks = installed_formats().formats, {}
    for sheet in sheets:
        try:
            found, _ = recognize_declared(open_sheet_start(path, sheet), settings, Messages())
        except InputError:
            continue
        if isinstance(found, list):
            ranks[sheet] = formats.index(found[0].format)
    return min(ranks, key=ranks.__getitem__, default=None)
