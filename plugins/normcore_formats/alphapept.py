"""AlphaPept's long table of peptides, and its protein table.

The protein table has each run twice, as `<run>` and as `<run>_LFQ`, after an unnamed column of
ids. A quantity whose name ends in `_dn` has had delayed normalization.
"""

from collections.abc import Iterator, Sequence

from normcore import Format, Header, Quantity

_SUMS = ("ms1_int_sum_apex", "ms1_int_sum", "int_sum")


def headers(rows: Iterator[Sequence[str]]) -> Iterator[Header]:
    first, *names = next(rows)
    levelled = {name.removesuffix("_LFQ") for name in names if name.endswith("_LFQ")}
    is_paired = levelled and set(names) == levelled | {f"{name}_LFQ" for name in levelled}
    if is_paired and first in ("", "Unnamed: 0", "X", "protein_group"):
        yield Header(0, names=["protein_group"])


PROTEINS = Format(
    "alphapept-proteins",
    "AlphaPept protein table",
    "protein",
    marks=("protein_group",),
    feature=("protein_group",),
    quantities=(
        Quantity("Intensity", "raw", r"(?P<run>.+)(?<!_LFQ)"),
        Quantity("LFQ", "normalized", r"(?P<run>.+)_LFQ"),
    ),
    annotations={"protein": "protein_group"},
    headers=headers,
)

PEPTIDES = Format(
    "alphapept-peptides",
    "AlphaPept peptide table",
    "ion",
    marks=("sequence_naked|naked_sequence", "charge", "shortname|filename"),
    feature=("sequence", "charge"),
    quantities=(
        *(Quantity(name) for name in _SUMS),
        *(Quantity(f"{name}_dn", "normalized") for name in _SUMS),
    ),
    annotations={
        "protein": "protein_group|protein",
        "peptide": "sequence_naked|naked_sequence",
        "charge": "charge",
        "rt": "rt_apex|rt",
        "q_value": "q_value",
    },
    run="shortname|filename",
)

FORMATS = (PROTEINS, PEPTIDES)
