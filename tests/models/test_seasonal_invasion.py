"""The SIS paper's eq. 7, for rates whose means are known in closed form."""

import math

import pytest
from scipy.special import i0

import contlab
from contlab.analytic.theory import Undecidable
from contlab.results.request import Vary

MODEL = contlab.load("sis-seasonal").set(eps=0.3)
ANGLE = "2*pi*t/365.25"


def with_season(shape):
    return MODEL.define(f"beta(t) = R0*(mu + gamma)*({shape})")


def thresholds(model, *vary):
    return [(t.type, t.parameters[vary[0]]) for t in model.theory(model, [Vary(*vary)])]


@pytest.mark.parametrize(
    ("shape", "mean"),
    [
        (f"1 + eps*cos({ANGLE})", 1),
        (f"exp(eps*cos({ANGLE}))", i0(0.3)),
        (f"abs(sin({ANGLE} + 1))", 2 / math.pi),
        (f"max(0, sin({ANGLE} + 1))", 1 / math.pi),
        (f"1 + heav(cos({ANGLE}) - eps)", 1 + math.acos(0.3) / math.pi),
    ],
)
def test_the_threshold_depends_on_the_mean(shape, mean):
    found = thresholds(with_season(shape), "R0", 1, 20)
    assert found == [("BPC", pytest.approx(4 / mean, rel=1e-12))]


def test_the_threshold_in_a_parameter_of_the_season():
    model = with_season(f"(1 + eps*sin({ANGLE}))^2").set(R0=3.2)
    assert thresholds(model, "eps", 0, 1) == [("BPC", pytest.approx(math.sqrt(0.5), rel=1e-12))]
    assert thresholds(MODEL, "eps", 0, 1) == []


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (with_season("1 + eps*cos(2*pi*t/300)"), "does not repeat"),
        (with_season(f"1 + I*cos({ANGLE})"), "depends on a state"),
        (with_season(f"log(cos({ANGLE}))"), "not finite"),
        (MODEL.define("p1(M) = 0.1 + M"), r"p1\(0\) = 0"),
    ],
)
def test_outside_the_papers_assumptions_nothing_is_claimed(model, cause):
    with pytest.raises(Undecidable, match=cause):
        thresholds(model, "R0", 1, 20)
