"""A recipe's `output` section: how the normalized table is written, and the matrix made from it."""

from collections.abc import Mapping
from typing import Any

import attrs

from normcore.errors import InputError
from normcore.io.settings import FileSettings
from normcore.options import declared_options
from normcore.summary.registry import load_rollup
from normcore.summary.settings import MatrixSettings

_MATRIX_KEYS = tuple(declared_options(MatrixSettings))


@attrs.frozen(slots=False)
class OutputSettings(MatrixSettings, FileSettings):
    @property
    def matrix(self) -> MatrixSettings:
        return MatrixSettings(**{name: getattr(self, name) for name in _MATRIX_KEYS})

    def check(self) -> None:
        """Refuse what cannot be written before the work, not after it."""
        self.matrix.check()
        if self.rollup:
            load_rollup(self.rollup)
        if self.format == "h5ad" and self.layout in ("long", "msstats"):
            raise InputError("AnnData holds a matrix, not a long table. Leave out --layout.")
        if self.layout == "msstats" and self.scale == "log2":
            raise InputError("MSstats takes logarithms itself. Leave out --scale.")
        if self.with_design and self.layout != "long":
            raise InputError("Only the long layout can carry the design. Add --layout long.")


def split_settings(settings: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Give the keywords that say how to read, and those that ask for a matrix."""
    matrix = {name: value for name, value in settings.items() if name in _MATRIX_KEYS}
    return {name: value for name, value in settings.items() if name not in matrix}, matrix
