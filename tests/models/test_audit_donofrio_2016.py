"""The map's audit against values computed independently at 40 digits or more."""

from dataclasses import replace

import numpy as np
import pytest
from contlab_models.audits import donofrio_2016_bounds as bounds
from contlab_models.audits import donofrio_2016_circles as circles
from contlab_models.audits.donofrio_2016 import AUDIT
from contlab_models.audits.donofrio_2016_map import ALLEN, FAST, SLOW, Map
from contlab_models.audits.numeric import the_point, traced

from contlab.analytic.audit import audited
from contlab.results.request import Vary
from contlab.simulation.field import Field


@pytest.fixture(scope="module")
def claims():
    return audited("donofrio-2016", AUDIT)


def test_nothing_fails_and_every_erratum_is_demonstrated(claims):
    assert [claim for claim in claims if claim.failed] == []
    shown = {(c.printed_form, c.corrected_form) for c in claims if c.verdict == "erratum"}
    assert shown == {(erratum.printed, erratum.corrected) for erratum in AUDIT.errata}


@pytest.mark.parametrize(
    ("words", "references"),
    [
        ("flip of Allen's map", [3.0765908598657]),
        ("prevalence at that flip", [0.67858203880146]),
        ("of the stable 2-cycle", [0.47861063668349, 0.80388936331651]),
        ("flip at ", [3.2152042271365, 3.3736088643372]),
        ("flip of the 2-cycle", [3.5246334264384, 3.6732662064768]),
        ("flip of the 8-cycle", [3.6433203596725, 3.7952293862586]),
        ("flip of the 16-cycle", [3.6478009176661]),
        ("held at p0 + c", [3.4800265158223] * 2),
        ("Neimark-Sacker point at our", [11.667169811321, 8.0034951456311]),
        ("1:4 resonance", [97.502512562814, 800.12]),
        ("1:3 resonance", [97.334448160535, 1200.12]),
        ("1:2 resonance", [97.250626566416, 1600.12]),
        ("Chenciner", [9997, 4.1604040404040]),
    ],
)
def test_both_sides_match_the_reference(claims, words, references):
    found = [claim for claim in claims if words in claim.statement]
    for claim, reference in zip(found, references, strict=True):
        for value in (claim.analytic or claim.observed, *claim.numeric.values()):
            assert value == pytest.approx(reference, rel=1e-9)


@pytest.mark.parametrize("words", ["-cycle: 1 + trace", "Chenciner", "criticality", "its cap"])
def test_what_no_formula_gives_is_not_analytic(claims, words):
    assert {claim.analytic for claim in claims if words in claim.statement} == {None}


@pytest.mark.parametrize(
    ("words", "printed", "corrected"),
    [
        ("recovery rate nu_1", 0.17400993618785, 0.1402469869477),
        ("simplex, p0 = c = 0.02", 3.4800265158223, 3.5106888612233),
        ("held at p0 + c", 3.30654386424, 3.4800265158223),
        ("leaves the admissible range", 0.056777301430075, 0.071584858508404),
        ("liminf I", 0.65124487004104, 0.51853760512344),
    ],
)
def test_errata_keep_both_values(claims, words, printed, corrected):
    (claim,) = (c for c in claims if words in c.statement and c.verdict == "erratum")
    assert claim.printed == pytest.approx(printed, rel=1e-9)
    for value in (claim.analytic, *claim.numeric.values()):
        assert value == pytest.approx(corrected, rel=1e-9)


@pytest.mark.parametrize("at", [FAST, ALLEN, SLOW])
def test_the_iterated_map_is_the_shipped_model(at):
    model = at.model(2.5)
    for state in np.random.default_rng(0).uniform(0, 1, (20, 2)) ** 4:
        assert at.step(2.5, *state) == pytest.approx(Field(model, model.parameters)(0, state))


def test_the_chenciner_formula_holds_at_other_parameters():
    at = Map(mu=0.2, nu=0.1, p0=0.3, c=10)
    diagram = traced(at.model(0.05), Vary("beta", 0.05, 20), Vary("c", 5, 100))
    found = the_point(diagram, "CH").parameters["c"]
    assert found == pytest.approx(circles._chenciner_slope(at), rel=1e-8)


@pytest.mark.parametrize(("c", "sign"), [(200, 1), (5000, 1), (20000, -1)])
def test_iteration_tells_the_two_criticalities_apart(c, sign):
    at = replace(SLOW, c=c)
    assert np.sign(circles.area_growth(at, circles._point(at))) == sign


def test_a_flip_under_the_bound_counts_as_a_violation():
    assert bounds._unstable_rows(FAST) > 0
    assert not bounds._at_rest(FAST.tail(3.4, 0.5, 0.1, 1000, 8)[1]).any()
