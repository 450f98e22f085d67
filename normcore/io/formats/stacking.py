"""Turning columns into rows, where several columns of a wide table are one run."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from normcore.io.formats.draft import Draft, rows_of
from normcore.model.storage import Column


def stack(draft: Draft, by: str, identity: Sequence[str]) -> None:
    """Give each value of `by` its own copy of the features, and join the runs of one `identity`."""
    kinds, length = list(draft.runs[by].unique()), len(draft.features)
    for at, kind in enumerate(draft.runs[by]):
        first, column = kinds.index(kind) * length, draft.columns[at]
        rows = (rows_of(column) + first).astype(np.int32)
        draft.columns[at] = Column(column.values[:], rows).kept_in(column.scratch)
        draft.origins[at] = [
            origin._replace(first_feature=origin.first_feature + first)
            for origin in draft.origins[at]
        ]
    ids = draft.features["feature"]
    copies = [draft.features.assign(feature=ids + f"/{kind}", **{by: kind}) for kind in kinds]
    draft.features = pd.concat(copies, ignore_index=True)
    differs = draft.runs.groupby(list(identity)).nunique().max() > 1
    draft.merge_runs(identity)
    # The header stays, as what tells side-by-side plexes from stacked ones.
    gone = {by, *differs.index[differs]} - {"header"}
    draft.runs = draft.runs.drop(columns=list(gone))
