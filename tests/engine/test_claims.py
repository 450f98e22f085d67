"""What a summary says that a method was checked against."""

import pytest

import normcore
from tests.helpers import design, said, simulated


@pytest.mark.parametrize("variant", ["documented", "shipped"])
@pytest.mark.parametrize(
    ("method", "words"),
    [
        ("progenesis", "checked against a complete export of Progenesis QI"),
        ("flashlfq", "checked against the FlashLFQ engine of mzlib 0.6.0"),
        ("progenesis-fractionated", "has not been checked against any program's output"),
    ],
)
def test_the_summary_claims_only_what_was_checked(method, words, variant):
    listed = design("abcd", condition=list("AABB"), fraction=[1, 2, 1, 2])
    raw = simulated([1, 1, 2, 2], noise=0.1)
    result = normcore.normalize(raw, method, design=listed, options={"variant": variant})
    assert said(result.notes, words)


def test_the_listing_has_the_same_sentence(cli):
    stated = normcore.methods().set_index("name").at["purity-correction", "checked"]
    assert "Scaffold Q+ 4.2.1" in stated
    assert stated in " ".join(cli("methods", "purity-correction").out.split())


def test_a_claim_in_free_text_is_refused():
    class Boastful(normcore.Method):
        checked_against = "everything"

        @normcore.hookimpl
        def compute_factors(self):
            return normcore.Factors([1])

    with pytest.raises(normcore.PluginError, match=r"normcore\.CheckedAgainst"):
        normcore.normalize(simulated([1]), Boastful)
