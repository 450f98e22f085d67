"""A design as it was read, before it is joined to a table's runs."""

from collections.abc import Mapping, Sequence

import attrs
import pandas as pd

from normcore.errors import InputError
from normcore.io.cells.keys import key
from normcore.io.names import match_names

Offered = Mapping[str, Sequence[str]]
"""A table's runs, each with its other spellings."""

_SAMPLE_COLUMNS = ("sample", "experiment", "samplename", "assayname")
_SAYS_WHICH_SAMPLE = ("condition", "biorep", "sample", "standard", "role")


@attrs.frozen(eq=False)
class Design:
    """A design as text. An isobaric one may have `file`, `plex` and `channel` in place of `run`."""

    name: str
    rows: pd.DataFrame

    @property
    def run_names(self) -> list[str]:
        return list(self.rows["run"]) if "run" in self.rows else []

    @property
    def has_channels(self) -> bool:
        return "channel" in self.rows and self.rows["channel"].nunique() > 1

    def keyed_for(self, offered: Offered) -> "Design":
        """Give the design by sample, if it lists files or channels and the table has samples."""
        if match_names(self.run_names, offered):
            return self
        for wanted in _SAMPLE_COLUMNS:
            for column in (name for name in self.rows if key(str(name)) == wanted):
                names = self.rows[column]
                if (names != "").all() and 2 * len(match_names(names, offered)) > names.nunique():
                    # A sample's column holds the sum of its fractions.
                    rows = self.rows.drop(columns=["file", "fraction"], errors="ignore")
                    return Design(
                        self.name, one_row_each(rows.assign(run=names), ["run"], self.name)
                    )
        return self


def one_row_each(rows: pd.DataFrame, identity: Sequence[str], name: str) -> pd.DataFrame:
    """Fold the rows of one run's files together. Columns that differ by file are left out."""
    differs = rows.groupby(list(identity), sort=False).transform("nunique") > 1
    for column in differs.columns[differs.any()]:
        if column in _SAYS_WHICH_SAMPLE:
            first = rows[differs[column]].iloc[0]
            what = " and ".join(f"{part} {first[part]!r}" for part in identity)
            raise InputError(
                f"{name}: The rows for {what} disagree about its {column}. Fractions of one plex "
                "or sample must list the same samples."
            )
    return rows.drop(columns=differs.columns[differs.any()]).drop_duplicates(list(identity))
