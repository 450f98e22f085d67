"""What the matrix is to be: the keys of a recipe's `output` section that ask for one."""

from typing import Literal

import attrs

from normcore.errors import InputError
from normcore.options import option, option_values


@attrs.frozen(slots=False)
class MatrixSettings:
    level: Literal["feature", "peptide", "protein"] | None = option(
        None, "Also write matrix.tsv, with a row for each of these, and samples.tsv."
    )
    rollup: str | None = option(
        None,
        "How features become one value: maxlfq, maxlfq-exact, median-polish, sum or top3. "
        "Default: maxlfq, and sum for reporter spectra.",
    )
    shared: Literal["keep", "drop"] | None = option(
        None, "What to do with peptides that are shared between proteins. Default: keep."
    )
    average_techreps: bool = option(False, "Average each sample's technical replicates.")
    min_values: int = option(0, "Keep only rows that are measured in so many samples.", at_least=0)
    min_in_condition: int = option(
        0, "Keep only rows that are measured in so many samples of some one condition.", at_least=0
    )

    def check(self) -> None:
        given = [name for name, value in option_values(self).items() if value]
        if given and not self.level:
            flag = given[0].replace("_", "-")
            raise InputError(f"--{flag} shapes the matrix. Ask for one, as with --level protein.")
        if self.rollup and self.level == "feature":
            raise InputError("Features are not rolled up. Leave out --rollup, or change --level.")
