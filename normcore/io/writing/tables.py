"""Writing tables that normcore lays out itself."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd
import polars as pl

from normcore.errors import counted
from normcore.io.cells.arrow_columns import to_arrow
from normcore.io.cells.excel import write_sheet
from normcore.io.cells.formula_guard import neutralized
from normcore.io.settings import FileSettings
from normcore.io.writing.annotated import as_anndata
from normcore.io.writing.msstats import msstats_pieces
from normcore.model.arrays import Floats
from normcore.model.experiment import Experiment
from normcore.model.layout import is_stacked, row_pieces, value_headers
from normcore.model.memory import within_memory
from normcore.model.messages import Messages

Piece = TypeVar("Piece")

_CELLS_PER_PIECE, _CELLS_PER_LONG_PIECE = 3_400_000, 600_000
_BYTES_PER_CELL_IN_WORK = 32
# Each piece costs a read per run, and in Parquet a row group's metadata for every column.
_FEWEST_ROWS = 500
_CELLS_PER_ROW_GROUP = 25_000_000


def write_experiment(
    path: Path, experiment: Experiment, settings: FileSettings, messages: Messages
) -> None:
    """Write in pieces, in the file type of the path's suffix."""
    if settings.layout == "msstats":
        write_pieces(path, map(_to_polars, msstats_pieces(experiment, messages)), messages)
    elif settings.layout == "long":
        if experiment.features.filter(["feature", "plex"]).duplicated().any():
            messages.warn("Feature ids repeat, so the long table does not tell those rows apart.")
        write_pieces(path, _long_pieces(experiment, settings), messages)
    else:
        write_matrix(path, experiment, "feature", experiment.runs, settings.scale, messages)


def write_matrix(
    path: Path,
    values: Experiment,
    row_name: str,
    design: pd.DataFrame,
    scale: str | None,
    messages: Messages,
) -> None:
    """Write a column per run. `row_name` heads the ids, and AnnData holds the `design` too."""
    features = values.features.rename(columns={"feature": row_name})
    if path.suffix == ".h5ad":
        as_anndata(values, features, design, scale or "linear").write_h5ad(path)
        return
    cells = _CELLS_PER_ROW_GROUP if path.suffix == ".parquet" else _CELLS_PER_PIECE
    cells = within_memory(cells, _BYTES_PER_CELL_IN_WORK)
    write_pieces(path, _wide_pieces(values, _to_polars(features), scale, cells), messages)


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
    columns = [pl.Series(str(name), to_arrow(cells)) for name, cells in frame.items()]
    return pl.DataFrame(columns).with_columns(pl.col(pl.String).replace("", None))


def _values(experiment: Experiment, scale: str | None, rows: int) -> Iterator[tuple[int, Floats]]:
    for start, values in row_pieces(experiment, rows):
        yield start, np.log2(values, out=values) if scale == "log2" else values


def _wide_pieces(
    experiment: Experiment, features: pl.DataFrame, scale: str | None, cells: int
) -> Iterator[pl.DataFrame]:
    headers, _ = value_headers(experiment)
    for start, values in _values(experiment, scale, max(cells // len(headers), _FEWEST_ROWS)):
        runs = [pl.Series(*run, nan_to_null=True) for run in zip(headers, values.T, strict=True)]
        yield features.slice(start, len(values)).hstack(runs)


def _long_pieces(experiment: Experiment, settings: FileSettings) -> Iterator[pl.DataFrame]:
    """One row per value, and just enough empty ones to keep every feature and the runs' order."""
    features, (headers, _) = _to_polars(experiment.features), value_headers(experiment)
    labels = pl.Series("channel" if is_stacked(experiment) else "run", headers)
    features = features.rename(
        {name: f"{name}_of_feature" for name in (labels.name, "intensity")}, strict=False
    )
    keys = ["plex", "channel"] if is_stacked(experiment) else ["run"]
    design = _to_polars(experiment.runs.drop(columns=[] if "run" in keys else ["run"]))
    rows_per_piece = max(_CELLS_PER_LONG_PIECE // len(headers), 1)
    for start, values in _values(experiment, settings.scale, rows_per_piece):
        written = ~np.isnan(values)
        written[:, 0] |= ~written.any(axis=1)
        written[0] |= start == 0
        rows, columns = np.nonzero(written)
        intensity = pl.Series("intensity", values[rows, columns], nan_to_null=True)
        piece = features[start + rows].hstack([labels.gather(columns), intensity])
        if settings.with_design:
            piece = piece.join(design, keys, "left", suffix="_of_run", maintain_order="left")
        yield piece


def _write_text(path: Path, pieces: Iterable[pl.DataFrame], messages: Messages) -> None:
    separator, guarded = "," if path.suffix == ".csv" else "\t", 0

    def as_text(piece: pl.DataFrame, *, is_first: bool) -> tuple[pl.DataFrame, bool]:
        nonlocal guarded
        for at, kind in enumerate(piece.dtypes):
            if kind == pl.Boolean:  # R reads "true" as text.
                flags = piece.to_series(at).cast(pl.String).str.to_uppercase()
                piece = piece.with_columns(flags)
            elif kind == pl.String:
                cells, risky = neutralized(piece.to_series(at))
                piece, guarded = piece.with_columns(cells) if risky else piece, guarded + risky
        if is_first:
            names, risky = neutralized(pl.Series(piece.columns, dtype=pl.String))
            piece.columns, guarded = names.to_list(), guarded + risky
        return piece, is_first

    def write(ready: tuple[pl.DataFrame, bool]) -> None:
        ready[0].write_csv(file, separator=separator, include_header=ready[1])

    with path.open("wb") as file:
        _write_behind(write, (as_text(one, is_first=not at) for at, one in enumerate(pieces)))
    if guarded:
        messages.warn(
            f"{path.name}: An apostrophe was put before {counted(guarded, 'text cell')} that a "
            "spreadsheet would run as a formula. normcore reads them back without it."
        )


def _write_parquet(path: Path, pieces: Iterable[pl.DataFrame]) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    tables = (piece.to_arrow(compat_level=pl.CompatLevel.oldest()) for piece in pieces)
    first = next(tables)
    schema = first.schema
    # Intensities hardly compress, and statistics of them would swell a wide file's footer.
    texts = [field.name for field in schema if field.type != "double"]
    settings = {
        "use_dictionary": texts,
        "write_statistics": texts,
        "compression": dict.fromkeys(texts, "snappy"),
    }
    with pa.OSFile(str(path), "wb") as file, pq.ParquetWriter(file, schema, **settings) as writer:
        writer.write_table(first)
        del first
        _write_behind(writer.write_table, tables)


def _write_behind(write: Callable[[Piece], object], pieces: Iterable[Piece]) -> None:
    """Write each piece on another thread while the next is made."""
    with ThreadPoolExecutor(1) as writer:
        written: Future[object] | None = None
        for piece in pieces:
            if written:
                written.result()
            written = writer.submit(write, piece)
            del piece
        if written:
            written.result()


def _rows(pieces: Iterable[pl.DataFrame]) -> Iterator[tuple[object, ...]]:
    for number, piece in enumerate(pieces):
        if number == 0:
            yield tuple(piece.columns)
        yield from piece.iter_rows()
