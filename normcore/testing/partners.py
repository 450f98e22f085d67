"""The simple methods that the kit puts beside the one under test."""

from normcore import stats
from normcore.engine.hookspecs import Method, hookimpl
from normcore.engine.plugin import wrap
from normcore.engine.recipe import Use
from normcore.model.experiment import Experiment
from normcore.model.factors import Factors
from normcore.model.reference import Reference
from normcore.options import NoOptions


class OneRun(Method):
    """The partner of a plugin that only selects a reference, only applies, or selects none."""

    @hookimpl
    def select_reference(self, experiment: Experiment) -> Reference:
        return Reference(min(experiment.run_names))

    @hookimpl
    def compute_factors(self, experiment: Experiment, reference: Reference) -> Factors:
        return Factors.against(experiment, reference, lambda run, to: stats.median_ratio(to, run))


class WholeSample(Method):
    @hookimpl
    def select_reference(self, experiment: Experiment) -> Reference:
        return Reference(list(experiment.samples().values())[-1])


class ByWayOfStandards(Method):
    @hookimpl
    def select_reference(self, experiment: Experiment) -> Reference:
        standards = experiment.gel_standards()
        central = max(standards.values() or experiment.run_names)
        through = {image: own for image, own in standards.items() if image != own}
        return Reference({run: through.get(run, central) for run in experiment.run_names})


def partner(method: type) -> Use:
    return Use(wrap(method), NoOptions())
