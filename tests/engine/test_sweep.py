"""Every method, with every borrowed reference and `within`, on each kind of simulated design."""

from pathlib import Path

import pytest

import normcore
from normcore.engine.recipe import RecipeParser, Stage, Use
from normcore.engine.registry import load_method
from normcore.testing.composition import SAFE, describe, variations, verdict
from normcore.testing.simulation import DESIGNS, simulate_design

METHODS = normcore.methods().query("package == 'normcore-proteomics'").set_index("name")
CHOOSERS = [name for name, hooks in METHODS["hooks"].items() if "select_reference" in hooks]
SHIPPED = [name for name in METHODS.index if "variant" in set(normcore.methods(name)["name"])]
CASES = [(name, {}) for name in METHODS.index] + [
    (name, {"variant": "shipped"}) for name in SHIPPED
]
CASES += [("melanie-ratiometric", {"cv_of": "percent_volume"})]


def use(name, **options):
    plugin = load_method(name)
    values = {**plugin.implementation.example_options, **options}
    return Use(plugin, RecipeParser("", Path()).settings(plugin.options_class, values, "", None))


def sweep(name, options, kind):
    method, data = use(name, **options), simulate_design(kind, seed=7)
    references = [(), ("run4",), *map(use, CHOOSERS)]
    stages = variations(Stage(method), references, ["condition", "batch", DESIGNS[kind]])
    should_recover = "recovers_loadings" in method.plugin.traits
    return {describe(one): verdict(one, data, should_recover=should_recover) for one in stages}


@pytest.mark.parametrize("kind", DESIGNS)
@pytest.mark.parametrize(("name", "options"), CASES)
def test_each_combination_recovers_the_loadings_warns_or_is_refused(name, options, kind):
    verdicts = sweep(name, options, kind)
    assert {how: found for how, found in verdicts.items() if found not in SAFE} == {}

    # Refusing or doubting everything would be safe too, so the usual recipe must simply work.
    plugin = load_method(name)
    is_meant_for_it = kind == "fractionated" if plugin.needs else True
    is_known_to_warn = (name, options) == ("melanie-ratiometric", {}) or (
        plugin.uses_gel_standards and kind == "isobaric"
    )
    if "recovers_loadings" in plugin.traits and is_meant_for_it and not is_known_to_warn:
        is_by_fraction = kind == "fractionated" and not plugin.handles_fractions
        usual = f"reference: its own; within: {'fraction' if is_by_fraction else 'nothing'}"
        assert verdicts[usual] == "recovers"
