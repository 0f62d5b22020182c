"""The SIS audit against values computed independently at 40 digits or more."""

import numpy as np
import pytest
from contlab_models.audits import buonomo_2010_orbits as orbits
from contlab_models.audits.buonomo_2010 import AUDIT
from contlab_models.sis_information import SIS_INFORMATION

from contlab.analytic.audit import audited


@pytest.fixture(scope="module")
def claims():
    return audited("buonomo-2010", AUDIT)


def claim(claims, words):
    (found,) = (claim for claim in claims if words in claim.statement + ";")
    return found


def test_nothing_fails_and_every_erratum_is_demonstrated(claims):
    assert [claim for claim in claims if claim.failed] == []
    shown = {(c.printed_form, c.corrected_form) for c in claims if c.verdict == "erratum"}
    assert shown == {(erratum.printed, erratum.corrected) for erratum in AUDIT.errata}


@pytest.mark.parametrize(
    ("words", "reference", "verdict"),
    [
        ("least U with a Hopf point, I1 = 0;", 48.640538904444, "erratum"),
        ("least U with a Hopf point, I1 = 0.0001", 49.365425563189, "agrees"),
        ("least U with a Hopf point, I1 = 0.001", 56.295871713846, "agrees"),
        ("least U with a Hopf point, I1 = 0.01", 149.41038188032, "agrees"),
        ("p0 = 0, as eq. 20", 112.15169147078, "agrees"),
        ("R0 = 15", 64.295654663413, "agrees"),
        ("one year, I1 = 0;", 98.834444591451, "agrees"),
        ("one year, I1 = 0.01", 201.40651336886, "agrees"),
        ("of the Hopf curve, I1 = 0;", 1 / (365.25 * 2.1447969477635e-4), "remark"),
        ("a1 of the Hopf window at U = 100", 8.1231968017268e-6, "agrees"),
        ("a2 of the Hopf window at U = 500", 0.01396151239558, "agrees"),
        ("sqrt(b1) at a2, U = 100", 0.0013594347710965, "agrees"),
        ("prevalence at U = 100, I1 = 0;", 0.15 / 101, "erratum"),
        ("contact rate", 0.41703171343828, "erratum"),
        ("as a number", 0.14592459502624, "agrees"),
        ("as a formula", 0.14592459502624, "erratum"),
    ],
)
def test_both_sides_match_the_reference(claims, words, reference, verdict):
    found = claim(claims, words)
    for value in (found.analytic, *found.numeric.values()):
        assert value == pytest.approx(reference, rel=1e-9, abs=0)
    assert found.verdict == verdict


def test_the_second_attractor_is_known_from_numerical_runs_alone(claims):
    found = claim(claims, "peaks at 9.7")
    assert (found.analytic, found.observed, found.verdict) == (None, 2, "erratum")
    assert found.numeric == {"continuation": 2, "simulation": 2}


def test_the_wrong_print_is_kept(claims):
    assert claim(claims, "least U with a Hopf point, I1 = 0;").printed == 112.152
    assert claim(claims, "as a formula").printed == pytest.approx(0.10425792835957)


def test_an_oscillating_orbit_counts_as_a_violation():
    # Inside the window of (23): q1 = 5.9e-5, q2 = 0.023 and U = 60 give 0.0005 < a < 0.13.
    model = SIS_INFORMATION.set(mu=0.02, gamma=0.1, U=60, a=0.01)
    assert orbits._restless(model, np.random.default_rng(0)) == 1


def test_a_bound_inside_the_hopf_window_is_violated(monkeypatch):
    monkeypatch.setattr(orbits, "_least_rate", lambda model: 1.5e-3)
    random = np.random.default_rng(0)
    assert sum(orbits._unstable_rows(random) for _ in range(5)) > 0
