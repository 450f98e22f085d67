"""What every method owes, one function per property. Each failure says what to change."""

from collections.abc import Callable
from functools import cached_property

import attrs
import numpy as np

from normcore.engine.plugin import Plugin
from normcore.engine.recipe import Recipe, Stage
from normcore.engine.stages import Outcome, run_recipe
from normcore.errors import InputError, PluginError
from normcore.model.arrays import Floats
from normcore.model.experiment import Experiment
from normcore.model.messages import Messages
from normcore.testing.composition import LOADING_TOLERANCE_LOG2, SAFE, describe, variations, verdict
from normcore.testing.partners import ByWayOfStandards, OneRun, WholeSample, partner
from normcore.testing.simulation import DESIGNS, Simulation, simulate, simulate_design

_ORDER_TOLERANCE = 1e-5


@attrs.frozen(eq=False)
class Subject:
    """A method under test: in a stage of its own, or beside a simple partner."""

    stage: Stage
    plugin: Plugin

    @cached_property
    def data(self) -> Simulation:
        return self.completed(simulate(self.plugin.needs))

    def completed(self, simulated: Simulation) -> Simulation:
        """Let the plugin add the columns that it needs, or bring data of its own."""
        bring = getattr(self.plugin.implementation, "example_data", lambda data: data)
        try:
            brought = bring(simulated.experiment())
        except Exception as error:
            raise AssertionError(f"example_data raised {type(error).__name__}: {error}") from error
        _require(isinstance(brought, Experiment), "example_data must return an Experiment.")
        return simulated.replaced_by(brought)

    def attempt(self, experiment: Experiment) -> Outcome:
        with np.errstate(all="ignore"):
            return run_recipe(Recipe((self.stage,)), experiment, Messages())

    def run(self, data: Simulation) -> Outcome:
        try:
            return self.attempt(data.experiment())
        except InputError as error:
            raise AssertionError(
                f"It refused the simulated data ({error}). Declare its 'needs', and any options "
                "that it requires as 'example_options'; the features are f1 to f600 and the "
                "proteins P1 to P120. 'example_data' can add columns, or bring other data."
            ) from None
        except PluginError as error:
            if isinstance(error.__cause__, KeyError):
                raise PluginError(
                    f"{error} If that is a column, add it in 'example_data'."
                ) from error
            raise


def _require(condition: object, remedy: str) -> None:
    if not condition:
        raise AssertionError(remedy)


def _factors(outcome: Outcome) -> Floats:
    return outcome.stages["factor"].to_numpy()


def factors_are_finite_and_positive(subject: Subject) -> None:
    subject.run(subject.data)  # The engine's own validation says what is wrong.


def input_is_untouched(subject: Subject) -> None:
    remedy = (
        "It changes the intensities that it is given. Work on a copy, as in `vector * 2` or "
        "`vector.copy()`."
    )
    experiment = subject.data.experiment()
    try:
        subject.attempt(experiment)
    except PluginError as error:
        _require("read-only" not in str(error), remedy)
        raise
    _require(np.array_equal(experiment.matrix(), subject.data.values, equal_nan=True), remedy)


def is_deterministic(subject: Subject) -> None:
    first, second = subject.run(subject.data), subject.run(subject.data)
    _require(
        first.stages.equals(second.stages)
        and np.array_equal(first.normalized.matrix(), second.normalized.matrix(), equal_nan=True),
        "Two runs on the same data differ. Seed any random generator, and keep no state between "
        "calls.",
    )


def labels_and_gaps_are_kept(subject: Subject) -> None:
    result = subject.run(subject.data).normalized  # The engine checks ids, run names and gaps.
    for given, returned in (
        (subject.data.features, result.features),
        (subject.data.runs, result.runs),
    ):
        _require(
            returned.reindex(columns=given.columns).equals(given),
            "apply changes or drops annotations. Build its result with scaled, transformed or "
            "with_blocks.",
        )


def copes_with_one_run(subject: Subject) -> None:
    data = subject.data.part(slice(None), slice(1))
    try:
        subject.attempt(data.experiment())
    except InputError:
        return
    except PluginError as error:
        raise AssertionError(
            f"With one run: {error} Return a factor, or raise a normcore.InputError."
        ) from error


def copes_with_an_empty_row(subject: Subject) -> None:
    values = subject.data.values.copy()
    values[-1] = np.nan
    try:
        result = subject.run(attrs.evolve(subject.data, values=values)).normalized.matrix()
    except PluginError as error:
        raise AssertionError(
            f"With an empty row: {error} Skip NaN, as normcore.stats does."
        ) from error
    _require(np.isnan(result[-1]).all(), "A row with no values got some. Leave it empty.")


def copes_with_no_overlap(subject: Subject) -> None:
    values, name = subject.data.values.copy(), subject.data.runs["run"].iloc[-1]
    half = len(values) // 2
    values[:half, -1] = values[half:, :-1] = np.nan
    remedy = f"Raise a normcore.InputError that names the run, here {name!r}."
    try:
        outcome = subject.attempt(attrs.evolve(subject.data, values=values).experiment())
    except InputError as error:
        _require(
            name in str(error),
            f"It refuses a run that shares no feature, but not by name. {remedy}",
        )
        return
    except PluginError as error:
        raise AssertionError(f"With a run that shares no feature: {error} {remedy}") from error
    is_silent_one = _factors(outcome)[-1] == 1 and name not in outcome.stages["reference"].iloc[
        -1
    ].split(";")
    _require(
        not is_silent_one or (_factors(subject.run(subject.data)) == 1).all(),
        f"A run that shares no feature silently gets the factor 1. {remedy}",
    )


def is_order_independent(subject: Subject) -> None:
    features, runs = subject.data.values.shape
    rows, columns = np.random.default_rng(1).permutation(features), np.arange(runs)[::-1]
    plain = subject.run(subject.data).normalized.matrix()[rows][:, columns]
    shuffled = subject.run(subject.data.part(rows, columns)).normalized.matrix()
    _require(
        np.allclose(plain, shuffled, _ORDER_TOLERANCE, 0, equal_nan=True),
        "The result changes with the order of runs or rows. Choose by value and not by position, "
        "or drop the trait 'order_independent'.",
    )


def recovers_known_loadings(subject: Subject) -> None:
    data = subject.data
    if np.isnan(data.loadings).any():  # The plugin's own data: level them, then load them anew.
        loadings = 2 ** np.linspace(-1.2, 1.2, len(data.loadings))
        level = data.values * _factors(subject.run(data))
        data = attrs.evolve(data, values=level * loadings, loadings=loadings)
    left = np.log2(_factors(subject.run(data)) * data.loadings)
    is_inverse = np.std(left - 2 * np.log2(data.loadings)) < LOADING_TOLERANCE_LOG2
    _require(
        np.std(left) < LOADING_TOLERANCE_LOG2,
        f"Known loadings are missed by {np.std(left):.2f} log2. "
        + (
            "The factors are upside down: normalized = raw x factor, so a strong run gets a small "
            "one."
            if is_inverse
            else "Correct the estimate, or drop the trait 'recovers_loadings'."
        ),
    )


def composes_safely(subject: Subject) -> None:
    stage = subject.stage
    references = [stage.reference]
    if stage.method.plugin is subject.plugin:
        references += [("run4",), *map(partner, (OneRun, WholeSample, ByWayOfStandards))]
    should_recover = "recovers_loadings" in subject.plugin.traits
    for kind, column in DESIGNS.items():
        data = subject.completed(simulate_design(kind, seed=21))
        for varied in variations(stage, references, ["condition", column]):
            where = f"On a {kind} design ({describe(varied)})"
            try:
                found = verdict(varied, data, should_recover=should_recover)
            except PluginError as error:
                remedy = "Declare its 'needs', or raise a normcore.InputError."
                raise AssertionError(f"{where}: {error} {remedy}") from error
            _require(
                found in SAFE,
                f"{where}, {found}, and nothing is said. Correct it, give a warning, or raise a "
                "normcore.InputError.",
            )


CHECKS: dict[Callable[[Subject], None], str | None] = {
    factors_are_finite_and_positive: None,
    input_is_untouched: None,
    is_deterministic: None,
    labels_and_gaps_are_kept: None,
    copes_with_one_run: None,
    copes_with_an_empty_row: None,
    copes_with_no_overlap: None,
    composes_safely: None,
    is_order_independent: "order_independent",
    recovers_known_loadings: "recovers_loadings",
}
"""Each check, with the trait that a method must declare for it to apply."""
