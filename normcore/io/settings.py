"""How to read the input and write the output: a recipe's `input` and `output` sections."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import attrs

from normcore.errors import InputError, listing
from normcore.options import option
from normcore.wording import quoted


@attrs.frozen
class InputSettings:
    path: Path | None = option(None, "The table to normalize.")
    design: Path | None = option(None, "The design table.")
    quantity: str | None = option(None, "Which quantity to take. Default: the raw one.")
    format: str | None = option(None, "The table's format. Default: recognized from its content.")
    scale: Literal["linear", "log2", "log10", "ln"] | None = option(
        None,
        "The scale of the table's values. Default: linear, with a warning if that looks wrong.",
    )
    decimal: Literal["point", "comma"] | None = option(
        None, "The decimal mark, for a table whose numbers do not show it."
    )
    encoding: str | None = option(None, "The code page of a table that is not Unicode.")
    sheet: str | None = option(None, "The worksheet to read. Default: the first with content.")
    drop_runs: tuple[str, ...] = option((), "Runs or channels to leave out altogether.")
    drop_rows: tuple[Literal["decoys", "contaminants"], ...] = option(
        (), "Flagged rows to leave out altogether."
    )
    runs: str | None = option(
        None, "A regular expression that is found in the headers of a wide table's runs alone."
    )
    missing: tuple[str, ...] = option((), 'Numbers or words that mean "not measured".')
    labels: Literal["samples", "shared"] | None = option(
        None,
        "Whether SILAC, dimethyl or plexDIA channels are samples, or share their run's factor. "
        "Default: samples where each label has a column or a design lists channels.",
    )
    max_q_value: float | None = option(
        None, "Leave out what has a higher q-value. Default: nothing.", at_least=0, at_most=1
    )

    def __attrs_post_init__(self) -> None:
        try:
            re.compile(self.runs or "")
        except re.error as error:
            raise InputError(
                f"--runs {quoted(str(self.runs))} is no regular expression ({error}). Put a "
                "backslash before a bracket, '+' or '*' that is meant literally."
            ) from None

    def columns_named_as_runs(self, header: Sequence[str], table: str) -> list[int]:
        matching = [at for at, name in enumerate(header) if re.search(self.runs or "", name)]
        if not matching:
            raise InputError(
                f"{table}: --runs {quoted(str(self.runs))} matches none of the columns "
                f"{listing(header, 40)}. Letter case counts."
            )
        return matching


@attrs.frozen(slots=False)
class FileSettings:
    format: Literal["tsv", "csv", "parquet", "xlsx", "h5ad"] | None = option(
        None, "The file type of the normalized table. Default: tsv, or the input's for its layout."
    )
    layout: Literal["wide", "long", "input", "msstats"] = option(
        "wide",
        "One column per run, one row per value, the input with its quantities replaced, or the "
        "long table of the statistics package of that name.",
    )
    with_design: bool = option(False, "Give the long layout the design's columns too.")
    scale: Literal["linear", "log2"] | None = option(
        None, "The scale of the normalized values. Default: linear, or the input's for its layout."
    )
