"""Three audits against values recomputed from the papers' equations at 40 digits."""

from functools import cache

import pytest
from contlab_models.audits import (
    donofrio_2007,
    donofrio_2007_errata,
    donofrio_2012,
    mueller_1997,
    mueller_1997_slopes,
    numeric,
)
from contlab_models.sir_information import SIR_INFORMATION

from contlab.analytic.audit import audited
from contlab.results.request import Vary

AUDITS = {2007: donofrio_2007.AUDIT, 2012: donofrio_2012.AUDIT, 1997: mueller_1997.AUDIT}
# A name and an omission, which leave nothing to compute.
WORDING = {donofrio_2007_errata.HOLLING_TYPE, donofrio_2012.EMPTY_ENDS}

# By paper: the quantity, words of the claim's source or statement, and the value.
REFERENCE = {
    2007: [
        ("p0", "invasion", 0.9),
        ("x", "phi(x) = 0.05", 1.9522189600528e-4),
        ("x_max", "R0 = 6", 2.3897589787218e-4),
        ("x_max", "R0 = 8", 4.2107909204809e-4),
        ("x_max", "R0 = 10", 5.3208516964376e-4),
        ("x_max", "R0 = 20", 7.0123281418427e-4),
        ("c*", "least slope", 254.17479603555),
        ("c", "least c", 257.95074865868),
        ("C", "least C", 279.96336713849),
        ("c", "below phi", 255.70590114696),
        ("c", "above phi", 281.90975535069),
        ("x", "c = 270", 5.1396928290171e-4),
        ("C/sqrt(D)", "steepest", 391.32769843291),
        ("D", "corner", 2450197.8809728),
        ("a", "a1 of the Hopf window, c = 350", 0.0011683990268509),
        ("a", "a2 of the Hopf window, C = 350", 0.0054241566209743),
        ("a", "a1 of the Hopf window, a steep", 9.1961312379323e-4),
        ("k Ie/x_max", "4.004", 6.0741148921261e-8 / 3.0911646032802e-8),
    ],
    2012: [
        ("gamma", "gamma_1", 1),
        ("gamma", "gamma_c", 0.81),
        ("I", "E3", 2.7564698000459e-5),
        ("p", "E3", 0.79217477705021),
        ("p3'", "slope", 10148.461798643),
        ("W", "least", 254.35800538799),
        ("Psi", "u1", 0.297131604031),
        ("Psi", "u2", 1950.88123012),
        ("omega^2", "u2", 0.0044969255200226**2),
        ("gamma", "closes", 0.80973198988461),
    ],
    1997: [
        ("u0(0)", "Fig. 3", 11 / 23),
        ("rho0", "Fig. 3", 11 / 34),
        ("s", "Hopf slope, Fig. 3, rho = 0.2", 85),
        ("s", "Hopf slope, Fig. 3, rho = 0.5", 46.655208434232),
        ("s", "eigenvalue slope, Fig. 3, rho = 0.9", 26.027879629454),
        ("rho", "Takens", 0.59714645663352),
        ("s", "Takens", 42.048046424289),
        ("rho0", "left", 7 / 15),
        ("rho0", "right", 4 / 5),
        ("rho", "left edge of the hatched band: u_crit = u0(0)", 7 / 9),
        ("rho", "left edge of the hatched band: u_crit = u_inf", 13 / 15),
        ("rho", "= 0 edge of the hatched band: u_crit = u0(0)", 6 / 11),
        ("rho", "= 0 edge of the hatched band: u_crit = u_inf", 1 / 3),
        ("u_pub", "rho = 0.6", 7 / 15),
        ("u_ind", "rho = 0.6", 0.6),
        ("u_pub", "rho = 0.7", 0.7),
        ("u_ind", "rho = 0.7", 4 / 5),
    ],
}


@cache
def claims(year):
    return audited(str(year), AUDITS[year])


@pytest.mark.parametrize("year", AUDITS)
def test_no_claim_fails(year):
    assert [claim for claim in claims(year) if claim.failed] == []


@pytest.mark.parametrize("year", AUDITS)
def test_reference_values(year):
    for quantity, words, expected in REFERENCE[year]:
        (claim,) = (
            claim
            for claim in claims(year)
            if claim.parameter == quantity and words in f"{claim.source} {claim.statement}"
        )
        assert claim.analytic == pytest.approx(expected, rel=1e-10, abs=0), claim


@pytest.mark.parametrize("year", AUDITS)
def test_every_substantive_erratum_is_demonstrated(year):
    shown = {claim.printed_form for claim in claims(year) if claim.verdict == "erratum"}
    assert shown == {e.printed for e in AUDITS[year].errata if e not in WORDING}


@pytest.mark.parametrize(
    "response",
    [donofrio_2007.bounded_linear, donofrio_2007.bounded_saturating, donofrio_2007.bounded_sigmoid],
)
def test_the_samples_would_expose_a_slope_bound_that_was_too_lax(response):
    assert donofrio_2007.sampled_instabilities(response, 1.2) > 0


@pytest.mark.parametrize("paper", [donofrio_2012, mueller_1997_slopes])
def test_the_samples_would_expose_a_threshold_that_was_too_high(paper):
    assert paper.sampled_instabilities(1.05) > 0


def test_what_is_ambiguous_or_absent_has_no_value():
    plane = numeric.traced(SIR_INFORMATION, Vary("a", 1e-4, 1), Vary("c", 100, 600))
    assert numeric.count(plane, "H") == 2
    assert numeric.value(numeric.the_point(plane, "H"), "a") is None
    assert numeric.exactly(3, plane, "H") == [None] * 3
    assert numeric.turning_point(plane, "hopf", "min", "a") is None
    assert numeric.total([0, None]) is None
    assert numeric.derived(max, 1, None) is None
