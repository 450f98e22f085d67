"""The contract between normcore and a method: three hooks and a few declarations."""

from collections.abc import Mapping
from typing import Any, ClassVar

import pluggy

from normcore.engine.claims import CheckedAgainst
from normcore.model.experiment import Experiment
from normcore.model.factors import Factors
from normcore.model.reference import Reference

API_VERSION = 1

hookimpl = pluggy.HookimplMarker("normcore")
_hookspec = pluggy.HookspecMarker("normcore")


class Method:
    """Base class of a method. Subclasses mark any of the three hooks with `@hookimpl`."""

    api_version: ClassVar[int]
    """The plugin API that the method was written for. Installed plugins must state it."""
    summary: ClassVar[str] = ""
    """One line that says what the method does."""
    source: ClassVar[str] = ""
    """Where the method is described: a paper or a vendor's page."""
    checked_against: ClassVar[CheckedAgainst | None] = None
    """The real output that it was compared with. Summaries and listings claim no more than this."""
    corrections: ClassVar[Mapping[str, str]] = {}
    """By the package's version: why results differ from those before it. Shown with old records."""
    options: ClassVar[type | None] = None
    """An attrs class whose fields, made with `normcore.option`, are the recipe's options."""
    needs: ClassVar[tuple[str, ...]] = ()
    """Any of "fractions", "channels", "plexes", "standards", "proteins", "batches" and
    "retention_times"."""
    traits: ClassVar[tuple[str, ...]] = ()
    """Any of "order_independent", "recovers_loadings", "changes_gaps", "fits_on_flagged",
    "needs_empty_channels", "handles_fractions", "uses_gel_standards", "applies_own_fit" and
    "slow"."""
    example_options: ClassVar[Mapping[str, object]] = {}
    """The options that the conformance kit runs the method with, if some are required."""
    compared_as: ClassVar[Mapping[str, object]] = {}
    """The recipes, by label, that stand for the method in `compare`. Default: the method alone."""

    def example_data(self, simulated: Experiment) -> Experiment:
        """Give the conformance kit its simulated data with the columns needed, or other data.

        Args:
            simulated: The kit's own data.
        """
        return simulated


class Hooks:
    """Each hook is called once per stage and `within` group, and may omit arguments."""

    @_hookspec(firstresult=True)
    def select_reference(self, experiment: Experiment, options: Any) -> Reference:
        """Say what each run is compared with, and why. Since API 1.

        Not called when the recipe names a reference. Features left out of the fit read as NaN.
        """
        raise NotImplementedError

    @_hookspec(firstresult=True)
    def compute_factors(
        self, experiment: Experiment, reference: Reference, options: Any
    ) -> Factors:
        """Give one finite, positive factor per run: normalized = raw x factor. Since API 1.

        Intensities are linear, and NaN where not measured or left out of the fit. Where a run
        cannot be given a factor, raise an InputError that names it.
        """
        raise NotImplementedError

    @_hookspec(firstresult=True)
    def apply(self, experiment: Experiment, factors: Factors, options: Any) -> Experiment:
        """Give the normalized experiment, with the same features and runs. Since API 1.

        It is given all features, and returns linear intensities, NaN where not measured. The
        default multiplies each run by its factor, and each feature by `factors.per_feature`.
        """
        raise NotImplementedError
