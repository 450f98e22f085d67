"""`fit_factors`: for a method that builds on another."""

from collections.abc import Mapping
from pathlib import Path

import attrs

from normcore.engine.group import fitted
from normcore.engine.overrides import Overrides
from normcore.engine.recipe import RecipeParser
from normcore.model.experiment import Experiment
from normcore.model.factors import Factors
from normcore.model.messages import Messages


def fit_factors(
    experiment: Experiment, method: str, options: Mapping[str, object] | None = None
) -> Factors:
    """Give another method's factors for an experiment, without applying them.

    Args:
        experiment: As a hook was given it. Features that are left out of the fit stay out.
        method: The name of an installed method.
        options: That method's options.

    Returns:
        Its `Factors`, with `values` as an array. Pass its warnings on in your own.
    """
    [stage] = RecipeParser("fit_factors", Path()).stages([method], Overrides(options or {}), None)
    reference, factors = fitted(stage, experiment, Messages())
    return attrs.evolve(factors, reference=reference)
