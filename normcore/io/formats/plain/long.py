"""A plain table with one row per value."""

import functools
import re
from collections.abc import Mapping, Sequence

import attrs
import polars as pl

from normcore.errors import InputError
from normcore.io.cells.table import Table
from normcore.io.designs.columns import DESIGN_ALIASES
from normcore.io.formats.declaration import Quantity
from normcore.io.formats.plain.annotations import (
    PLAIN_LONG,
    measures_among,
    named_annotations,
    usable_columns,
)
from normcore.io.formats.plain.headings import IDS, UNDERSTOOD, has_word
from normcore.io.formats.plan import Plan
from normcore.io.names import reporter

VALUE_COLUMNS = "intensity|abundance|quantity|value|volume|vol|area|peak area|raw intensity"
RUN_COLUMNS = "run|raw file|file name|file|image|sample|sample name|sample id|gel"

_IDENTITY_WORD = re.compile(
    r"sequence|peptide|precursor|modif\w*|mods?|ptm|site|charge|z|label\w*|isotope|fragment|ion"
    r"|transition|adduct"
)
_MEASURE_WORD = re.compile(r"score|prob\w*|value|count|mz|m|mass|rt|time|area|intensity|quantity")


def long_plan(table: Table, value: int, run: int | None) -> Plan:
    design = {
        name: column
        for name, spellings in DESIGN_ALIASES.items()
        if (column := table.find(spellings)) is not None and column != run
    }
    if "channel" in design and "plex" not in design:
        is_reporter = all(map(reporter, table.sample(design["channel"])))
        if not is_reporter and run is not None:  # Dyes of a gel, say.
            design["dye"] = design.pop("channel")
            if table.find("gel") == run:
                design["gel"] = run
    elif "channel" in design:
        run = None
    others = [at for at in usable_columns(table) if at not in {value, run, *design.values()}]
    if not others:
        raise InputError(f"{table.name}: No column names the features. Add a 'feature' column.")
    annotations = named_annotations(table, others)
    identifier = _identifier(table, others, annotations.get("peptide"))
    details = (annotations.get("charge"), table.find("modifications|modification"))
    feature = list(dict.fromkeys(at for at in (identifier, *details) if at is not None))
    place = [at for at in (run, *design.values()) if at is not None]
    feature += _telling_apart(table, feature, place, others)
    feature += _behind_reused_numbers(table, feature, annotations)
    known = {name: at for name, at in annotations.items() if name in UNDERSTOOD}
    measures = measures_among(table, annotations)
    extras = {
        name: at
        for name, at in annotations.items()
        if name not in known and name not in measures and at != identifier
    }
    quantity = Quantity(table.header[value], "unknown")
    plan = Plan(table, PLAIN_LONG, quantity, {value: {}}, feature, known, run, design)
    return attrs.evolve(plan, extras=extras, measures=measures)


def _identifier(table: Table, columns: Sequence[int], peptide: int | None) -> int:
    for names in (IDS, "modified sequence|modified peptide"):
        column = table.find(names)
        if column is not None and column in columns:
            return column
    return columns[0] if peptide is None else peptide


def _telling_apart(
    table: Table, feature: Sequence[int], place: Sequence[int], others: Sequence[int]
) -> list[int]:
    """Give the labels, charges and modified forms in which rows of one id and run differ."""
    candidates = [
        at
        for at in others
        if at not in feature
        and has_word(table.header[at], _IDENTITY_WORD)
        and not has_word(table.header[at], _MEASURE_WORD)
    ]
    if not candidates:
        return []
    text = next(table.batches(sorted({*feature, *place, *candidates}), ())).text
    frame = pl.DataFrame({str(at): cells for at, cells in text.items()})
    keys, added = [str(at) for at in dict.fromkeys([*feature, *place])], []
    distinct = frame.n_unique(keys)
    for at in sorted(candidates, key=lambda at: -text[at].n_unique()):
        if (more := frame.n_unique([*keys, str(at)])) > distinct:
            keys, distinct = [*keys, str(at)], more
            added.append(at)
    return sorted(added)


def _behind_reused_numbers(
    table: Table, feature: Sequence[int], annotations: Mapping[str, int]
) -> list[int]:
    """Scan numbers start anew in each file, so one number may stand for unrelated spectra."""
    witness = annotations.get("peptide", annotations.get("protein"))
    if (
        witness is None
        or witness in feature
        or not all(map(str.isdecimal, table.sample(feature[0])))
    ):
        return []
    batches = table.batches(sorted({*feature, witness}), ())
    frames = (pl.DataFrame({str(at): own for at, own in one.text.items()}) for one in batches)
    rows = functools.reduce(lambda seen, new: pl.concat([seen, new]).unique(), frames)
    named = rows.filter(pl.col(str(witness)) != "")
    return [witness] if named.n_unique() > named.n_unique([str(at) for at in feature]) else []
