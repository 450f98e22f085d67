"""Writing tables that normcore lays out itself."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl

from normcore.errors import counted
from normcore.io.excel import write_sheet
from normcore.io.extras import require_extra
from normcore.io.formula_guard import neutralized
from normcore.model.arrays import Floats
from normcore.model.experiment import Experiment
from normcore.model.layout import is_stacked, row_pieces, value_headers
from normcore.model.messages import Messages

_CELLS_PER_PIECE = 2_000_000
# Each piece costs a read per run and a Parquet row group, so very wide tables take larger ones.
_FEWEST_ROWS = 2_000


def write_experiment(
    path: Path, experiment: Experiment, layout: str, scale: str, messages: Messages
) -> None:
    """Write in pieces, in the file type of the path's suffix."""
    if path.suffix == ".h5ad":
        _write_anndata(path, experiment, scale)
        return
    if (
        layout == "long"
        and not is_stacked(experiment)
        and not experiment.features["feature"].is_unique
    ):
        messages.warn("Feature ids repeat, so the long table does not tell those rows apart.")
    pieces = _long_pieces if layout == "long" else _wide_pieces
    write_pieces(path, pieces(experiment, scale), messages)


def write_frame(path: Path, frame: pd.DataFrame, messages: Messages) -> None:
    write_pieces(path, [_to_polars(frame)], messages)


def write_pieces(path: Path, pieces: Iterable[pl.DataFrame], messages: Messages) -> None:
    if path.suffix == ".parquet":
        _write_parquet(path, pieces)
    elif path.suffix == ".xlsx":
        write_sheet(path, _rows(pieces), messages)
    else:
        _write_text(path, pieces, messages)


def _to_polars(frame: pd.DataFrame) -> pl.DataFrame:
    columns = []
    for name, cells in frame.items():
        try:
            columns.append(pl.from_pandas(cells).alias(str(name)))
        except (TypeError, ValueError):  # Values of several types.
            columns.append(pl.Series(str(name), [None if pd.isna(x) else str(x) for x in cells]))
    return pl.DataFrame(columns).with_columns(pl.col(pl.String).replace("", None))


def _values(experiment: Experiment, scale: str, rows: int) -> Iterator[tuple[int, Floats]]:
    for start, values in row_pieces(experiment, rows):
        yield start, np.log2(values, out=values) if scale == "log2" else values


def _wide_pieces(experiment: Experiment, scale: str) -> Iterator[pl.DataFrame]:
    features, (headers, _) = _to_polars(experiment.features), value_headers(experiment)
    for start, values in _values(
        experiment, scale, max(_CELLS_PER_PIECE // len(headers), _FEWEST_ROWS)
    ):
        runs = [
            pl.Series(name, run, nan_to_null=True)
            for name, run in zip(headers, values.T, strict=True)
        ]
        yield features.slice(start, len(values)).hstack(runs)


def _long_pieces(experiment: Experiment, scale: str) -> Iterator[pl.DataFrame]:
    """One row per value, and just enough empty ones to keep every feature and the runs' order."""
    features, (headers, _) = _to_polars(experiment.features), value_headers(experiment)
    labels = pl.Series("channel" if is_stacked(experiment) else "run", headers)
    features = features.rename(
        {name: f"{name}_of_feature" for name in (labels.name, "intensity")}, strict=False
    )
    for start, values in _values(experiment, scale, max(_CELLS_PER_PIECE // len(headers), 1)):
        written = ~np.isnan(values)
        written[:, 0] |= ~written.any(axis=1)
        written[0] |= start == 0
        rows, columns = np.nonzero(written)
        intensity = pl.Series("intensity", values[rows, columns], nan_to_null=True)
        yield features[start + rows].hstack([labels.gather(columns), intensity])


def _write_text(path: Path, pieces: Iterable[pl.DataFrame], messages: Messages) -> None:
    separator, guarded = "," if path.suffix == ".csv" else "\t", 0
    with path.open("wb", buffering=0) as file:
        for number, piece in enumerate(pieces):
            for name in piece.select(pl.col(pl.String)).columns:
                cells, count = neutralized(piece[name])
                piece, guarded = piece.with_columns(cells), guarded + count
            if number == 0:
                names, count = neutralized(pl.Series(piece.columns, dtype=pl.String))
                piece.columns, guarded = names.to_list(), guarded + count
            piece.write_csv(file, separator=separator, include_header=number == 0)
    if guarded:
        messages.warn(
            f"{path.name}: An apostrophe was put before {counted(guarded, 'text cell')} that a "
            "spreadsheet would run as a formula. normcore reads them back without it."
        )


def _write_parquet(path: Path, pieces: Iterable[pl.DataFrame]) -> None:
    import pyarrow.parquet as pq

    tables = (piece.to_arrow(compat_level=pl.CompatLevel.oldest()) for piece in pieces)
    table = next(tables)
    texts = [field.name for field in table.schema if field.type != "double"]
    with pq.ParquetWriter(
        path, table.schema, use_dictionary=texts, write_statistics=texts
    ) as writer:
        while table is not None:
            writer.write_table(table)
            del table  # Before the next piece is made.
            table = next(tables, None)


def _rows(pieces: Iterable[pl.DataFrame]) -> Iterator[tuple[object, ...]]:
    for number, piece in enumerate(pieces):
        if number == 0:
            yield tuple(piece.columns)
        yield from piece.iter_rows()


def _write_anndata(path: Path, experiment: Experiment, scale: str) -> None:
    """Runs are the observations, and features the variables."""
    anndata = require_extra("anndata", "anndata")
    values, runs, features = experiment.matrix().T, experiment.runs, experiment.features

    def labelled(frame: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
        texts = {
            name: cells.fillna("").astype(str).astype(object)
            for name, cells in frame.items()
            if cells.dtype.kind not in "biuf"
        }
        frame = frame.assign(**texts).rename(columns=lambda name: name.replace("/", "_"))  # type: ignore[arg-type]
        return frame.set_axis(pd.Index(list(names), dtype=object))

    ids = features["feature"] if features["feature"].is_unique else features.index.astype(str)
    data = anndata.AnnData(
        np.log2(values) if scale == "log2" else values,
        obs=labelled(runs, runs["run"]),
        var=labelled(features, ids),
        uns={"scale": scale},
    )
    data.write_h5ad(path)
