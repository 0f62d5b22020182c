from dataclasses import replace

import pytest

import contlab
from contlab.epidemics.lab.reviewers import guarded, reviewer_of
from contlab.model import registry
from contlab.plugin import Review, Reviewer


@pytest.mark.parametrize("name", registry.names("models"))
def test_each_of_our_models_has_our_reviewer_under_any_name(name):
    model = replace(contlab.load(name), name="mine")
    assert reviewer_of(model) is registry.load("reviewers", "vaccination")


@pytest.mark.parametrize(
    ("result", "cause"),
    [
        (None, "must be of type Review"),
        (Review(assumptions=("rising",)), "must be of type Assumption"),
        (Review(threshold_curve=[0, 1]), "must be of type Series"),
    ],
)
def test_a_malformed_review_becomes_a_warning(result, cause):
    reviewer = guarded("mine", Reviewer(theories=[], review=lambda model: result))
    (warning,) = reviewer.review(contlab.load("sir-information")).warnings
    assert "'mine'" in warning and cause in warning


def test_one_theory_in_place_of_a_list_is_refused():
    with pytest.raises(contlab.InputError, match="list of functions"):
        guarded("mine", Reviewer(theories=contlab.load("sir-information").theory))
