"""Keeping text from running as a formula when a TSV or CSV is opened in a spreadsheet."""

import polars as pl

# Text that already starts with apostrophes gets one more, so that reading back can undo it.
_RISKY = r"^'*\s*[=+@-]"
_HARMLESS = (
    r"^([+-]+|[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?"
    r"|-\.[A-Za-z\[(][\w\[\]().:*#@+ -]*\.[A-Z-](/\d+)?)$"
)


def _is_risky(cells: pl.Series) -> pl.Series:
    return (cells.str.contains(_RISKY) & ~cells.str.contains(_HARMLESS)).fill_null(False)


def neutralized(cells: pl.Series) -> tuple[pl.Series, int]:
    """Put an apostrophe before each risky cell, and count them."""
    risky = _is_risky(cells)
    if not (count := int(risky.sum())):
        return cells, 0
    return ("'" + cells).zip_with(risky, cells).alias(cells.name), count


def restored(cells: pl.Series) -> pl.Series:
    """Undo `neutralized`."""
    if not (marked := cells.str.starts_with("'")).any():
        return cells
    rest = cells.str.slice(1)
    return rest.zip_with(marked & _is_risky(rest), cells)
