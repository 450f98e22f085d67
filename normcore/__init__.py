"""Proteomics intensity normalization that can be inspected, repeated and compared.

The public API is what this module exports, with `normcore.stats`, `normcore.testing` and
`normcore.sklearn`. Everything else is private and may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from normcore.errors import InputError, NormcoreError, NormcoreWarning, PluginError, listing

if TYPE_CHECKING:
    from normcore.api.applying import apply
    from normcore.api.comparing import Comparison, compare
    from normcore.api.describing import methods, recipe_schema
    from normcore.api.fitting import fit_factors
    from normcore.api.freezing import freeze
    from normcore.api.identifying import identify
    from normcore.api.inputs import read
    from normcore.api.inspecting import Inspection, inspect
    from normcore.api.normalizing import normalize
    from normcore.api.result import Result
    from normcore.api.saving import write
    from normcore.engine.claims import CheckedAgainst
    from normcore.engine.hookspecs import API_VERSION, Method, hookimpl
    from normcore.evaluation.identification import Identification
    from normcore.io.cells.opening import read_rows
    from normcore.io.formats.declaration import Format, Header, Quantity
    from normcore.io.profile_file import read_profile
    from normcore.model.arrays import Floats, Integers, Mask
    from normcore.model.experiment import Block, Experiment
    from normcore.model.factors import Factors, LinePlot
    from normcore.model.frozen_profile import FrozenProfile
    from normcore.model.reference import Reference
    from normcore.options import REQUIRED, Variant, option
    from normcore.summary.rollup import Rollup, Stack

    __version__: str

__all__ = [
    "API_VERSION", "REQUIRED", "Block", "CheckedAgainst", "Comparison", "Experiment", "Factors",
    "Floats", "Format", "FrozenProfile", "Header", "Identification", "InputError", "Inspection",
    "Integers", "LinePlot", "Mask", "Method", "NormcoreError", "NormcoreWarning", "PluginError",
    "Quantity", "Reference", "Result", "Rollup", "Stack", "Variant", "apply", "compare",
    "fit_factors", "freeze", "hookimpl", "identify", "inspect", "listing", "methods", "normalize",
    "option", "read", "read_profile", "read_rows", "recipe_schema", "write",
]  # fmt: skip

# Loaded on first use, so that the command line starts without pandas.
_HOMES = {
    "api.applying": ("apply",),
    "api.comparing": ("Comparison", "compare"),
    "api.describing": ("methods", "recipe_schema"),
    "api.fitting": ("fit_factors",),
    "api.freezing": ("freeze",),
    "api.identifying": ("identify",),
    "api.inputs": ("read",),
    "api.inspecting": ("Inspection", "inspect"),
    "api.normalizing": ("normalize",),
    "api.result": ("Result",),
    "api.saving": ("write",),
    "engine.claims": ("CheckedAgainst",),
    "engine.hookspecs": ("API_VERSION", "Method", "hookimpl"),
    "evaluation.identification": ("Identification",),
    "io.cells.opening": ("read_rows",),
    "io.formats.declaration": ("Format", "Header", "Quantity"),
    "io.profile_file": ("read_profile",),
    "model.arrays": ("Floats", "Integers", "Mask"),
    "model.experiment": ("Block", "Experiment"),
    "model.factors": ("Factors", "LinePlot"),
    "model.frozen_profile": ("FrozenProfile",),
    "model.reference": ("Reference",),
    "options": ("REQUIRED", "Variant", "option"),
    "summary.rollup": ("Rollup", "Stack"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version("normcore-proteomics")
        if name in ("stats", "testing"):
            return importlib.import_module(f"normcore.{name}")
        for module, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(f"normcore.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'normcore' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__", "stats", "testing"]
