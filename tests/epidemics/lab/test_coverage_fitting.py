"""Fits recover the functions that made the data."""

import numpy as np
import pytest

from contlab import InputError
from contlab.epidemics.lab.fitting import SMOOTH, fit_file
from contlab.model import registry
from contlab.model.response import Response

SIR = registry.load("models", "sir-information")
U = np.linspace(0, 1, 25)

# By family: its values on U, and its parameters when the information is U times s.
PLANTED = {
    "capped-linear": (np.minimum(0.4 * U, 0.25), lambda s: {"c": 0.4 / s}),
    "threshold-linear": (
        np.clip(0.7 * (U - 0.43), 0, 0.25),
        lambda s: {"c": 0.7 / s, "M1": 0.43 * s},
    ),
    "michaelis-menten": (0.6 * U / (1 + 5 * U), lambda s: {"C": 0.6 / s, "D": 5 / s}),
    "sigmoid": (2 * U**2 / (1 + 9 * U**2), lambda s: {"C": 2 / s**2, "D": 9 / s**2}),
    "hill": (0.2 * U**6.5 / (0.4**6.5 + U**6.5), lambda s: {"pmax": 0.2, "K": 0.4 * s, "n": 6.5}),
}
HILL = PLANTED["hill"][0]


@pytest.fixture
def fitted(tmp_path):
    def fit(x, y, model=SIR, heading="coverage"):
        path = tmp_path / "data.csv"
        np.savetxt(path, np.c_[x, y], delimiter=",", header=f"information,{heading}", comments="")
        return fit_file(path, model)

    return fit


def named(fits, name):
    return next(fit for fit in fits.fits if fit.name == name)


@pytest.mark.parametrize("unit", [1e-7, 3e4])
@pytest.mark.parametrize("family", PLANTED)
def test_a_planted_family_wins_in_any_unit(fitted, family, unit):
    y, parameters = PLANTED[family]
    best = fitted(U * unit, y).fits[0]
    assert best.name == family
    assert best.parameters == pytest.approx(parameters(unit), rel=1e-6, abs=0)
    assert SIR.define(best.definition, **best.parameters).theory is not None


def test_noisy_data_give_the_planted_values_within_their_errors_every_time(fitted):
    y = HILL + np.random.default_rng(3).normal(0, 0.004, U.size)
    fits = fitted(U * 1e-4, y)
    best = fits.fits[0]
    for name, value in PLANTED["hill"][1](1e-4).items():
        assert abs(best.parameters[name] - value) < 3 * best.standard_errors[name] < 0.3 * value
    assert fitted(U * 1e-4, y).fits == fits.fits


def test_errors_are_those_of_linear_regression_and_an_unseen_plateau_is_flagged(fitted):
    y = 0.1 * U + np.random.default_rng(1).normal(0, 0.002, U.size)
    fits, slope = fitted(U, y), U @ y / (U @ U)
    error = np.linalg.norm(y - slope * U) / np.sqrt((U.size - 1) * (U @ U))
    assert named(fits, "capped-linear").standard_errors["c"] == pytest.approx(error, rel=1e-4)
    assert named(fits, "michaelis-menten").poorly_determined == ("D",)


def test_the_smooth_curve_follows_a_shape_that_no_family_has(fitted):
    def two_waves(u):
        return 0.1 * u**4 / (0.2**4 + u**4) + 0.12 * u**10 / (0.7**10 + u**10)

    u, fine = np.linspace(0, 1, 60), np.linspace(0, 1, 500)
    best = fitted(u * 1e-4, two_waves(u) + np.random.default_rng(2).normal(0, 0.002, 60)).fits[0]
    assert best.name == SMOOTH
    assert best(fine * 1e-4) == pytest.approx(two_waves(fine), abs=0.005)
    assert best(0) == 0
    far = best(np.linspace(0, 1e-3, 5000))
    assert np.diff(far).min() > -1e-15 and far.max() <= 0.25


def test_the_smooth_curve_stops_when_everyone_is_vaccinated(fitted):
    assert named(fitted(U, 0.245 * U), SMOOTH)(50) == 0.25


def test_total_coverage_loses_its_baseline(fitted):
    fits = fitted(U, 0.75 + HILL)
    assert fits.data.coverage == pytest.approx(HILL)
    assert "taken as the total" in " ".join(fits.notes)


def test_a_heading_settles_coverage_that_could_be_total_or_voluntary(fitted):
    model, x, y = SIR.set(p0=0.1), U[12:], HILL[12:]
    with pytest.raises(InputError, match=r"line 2: .* suits both"):
        fitted(x, y, model)
    assert fitted(x, y, model, "total coverage").data.coverage == pytest.approx(y - 0.1)
    assert fitted(x, y, model, "voluntary coverage").data.coverage == pytest.approx(y)


@pytest.mark.parametrize(
    ("x", "y", "cause"),
    [(U, 0.6 + HILL, "suits neither"), (U, 0 * U, "never rises"), (U[:3], U[:3], "at least 4")],
)
def test_data_that_cannot_be_fitted_are_refused(fitted, x, y, cause):
    with pytest.raises(InputError, match=cause):
        fitted(x, y)


def test_falling_data_are_called_a_bad_fit(fitted):
    assert "No function fits well" in " ".join(fitted(U, 0.2 - HILL).notes)


def test_a_plugin_is_fitted_and_a_broken_one_is_named(fitted, monkeypatch):
    formula = "top*(1 - exp(-max(z - lag, 0)/size))"
    values = {"top": 0.9, "size": 20, "lag": 0}
    plugins = {
        "late": Response(title="", argument="z", formula=formula, parameters=values),
        "broken": Response(title="", argument="z", formula="z*unknown", parameters={}),
    }
    monkeypatch.setattr(registry, "names", lambda group: list(plugins))
    monkeypatch.setattr(registry, "load", lambda group, name: plugins[name])
    fits = fitted(U * 1e-5, -0.2 * np.expm1(-np.maximum(U - 0.3, 0) / 0.25))
    assert fits.fits[0].parameters == pytest.approx({"top": 0.2, "size": 2.5e-6, "lag": 3e-6})
    assert "broken was not fitted" in " ".join(fits.notes)


def test_a_response_that_is_no_coverage_may_exceed_one(fitted):
    y = 15000 * U * 1e-3 / (1 + 2 * U)
    best = fitted(U * 1e-3, y, registry.load("models", "imitation-game")).fits[0]
    assert best.definition.startswith("theta(")
    assert best.parameters == pytest.approx({"C": 15000, "D": 2000})
