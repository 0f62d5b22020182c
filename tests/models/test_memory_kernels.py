"""Hopf points under each memory, against the characteristic equation with its Laplace transform."""

import pickle
from itertools import pairwise, product

import mpmath as mp
import pytest
from contlab_models.kernels import with_memory

import contlab
from contlab.support.errors import InputError

TRANSFORMS = {
    "exponential": lambda z, a: a / (z + a),
    "erlang-2": lambda z, a: (2 * a / (z + 2 * a)) ** 2,
    "erlang-7": lambda z, a: (7 * a / (z + 7 * a)) ** 7,
    "two-rate": lambda z, a: a / (z + a) / (1 + 30 * z),
}


def hopf_rates(disease, values, transform, information, low, high):
    """For a linear response: the rates at which the pair nearest the epidemic frequency crosses."""
    mu, R0, p0 = (mp.mpf(values[name]) for name in ("mu", "R0", "p0"))
    if disease == "sir":
        removal, returning, slope = mu + values["nu"], 0, values["c"] * values["k"]
    else:
        removal, returning, slope = mu + values["gamma"], values["gamma"], values["U"]
    I = (1 - p0 - 1 / R0) / ((removal - returning) / mu + slope)
    force = R0 * removal * I

    def characteristic(z, a):
        # Perturbations: z dI = force dS, and the news is dI, or dI + R0 I dS for incidence.
        news = force + (R0 * I * z if information == "incidence" else 0)
        free = z * (z + mu + force) + force * (removal - returning)
        return free + mu * slope * news * transform(z, a)

    rates = [high * (mp.mpf(low) / high) ** (mp.mpf(k) / 80) for k in range(81)]
    root, path = 1j * mp.sqrt(force * (removal - returning + mu * slope)), []
    for a in rates:
        root = mp.findroot(lambda z, a=a: characteristic(z, a), (root, root * 1.001))
        path.append((a, root))

    def parts(omega, a):
        value = characteristic(1j * omega, a)
        return value.real, value.imag

    crossings = [(z.imag, a) for (a, z), (_, w) in pairwise(path) if z.real * w.real < 0]
    return sorted(float(mp.findroot(parts, guess)[1]) for guess in crossings)


@pytest.mark.parametrize(
    ("disease", "kernel", "information"),
    list(product(("sir", "sis"), TRANSFORMS, ("prevalence", "incidence"))),
)
def test_hopf_points_solve_the_characteristic_equation(disease, kernel, information):
    model = with_memory(contlab.load(f"{disease}-information"), kernel, information)
    with mp.workdps(30):
        expected = hopf_rates(disease, model.parameters, TRANSFORMS[kernel], information, 5e-4, 1)
    diagram = contlab.trace(model, {"a": (5e-4, 1)})
    found = sorted(point.parameters["a"] for point in diagram.points if point.type == "H")
    assert expected
    assert found == pytest.approx(expected, rel=1e-9)
    verdicts = {claim.verdict for claim in contlab.compare(diagram) if claim.type == "H"}
    as_in_paper = (kernel, information) == ("exponential", "prevalence")
    assert ("agrees" in verdicts) if as_in_paper else verdicts == {"undecided"}


@pytest.mark.parametrize("disease", ["sir", "sis"])
def test_a_response_and_the_invasion_claim_survive_another_memory(disease):
    base = contlab.load(f"{disease}-information").define("threshold-linear", c=50)
    model = pickle.loads(pickle.dumps(with_memory(base, "erlang-3", "incidence")))
    assert model.functions == base.functions
    assert set(model.start) == set(model.bounds) == set(model.states) <= set(model.labels)
    (claim,) = (
        c for c in contlab.compare(contlab.trace(model, {"p0": (0.8, 1)})) if c.type == "BP"
    )
    assert (claim.analytic, claim.verdict) == (pytest.approx(0.9), "agrees")


def test_one_stage_is_the_papers_model():
    model = contlab.load("sir-information")
    assert with_memory(model, "erlang-1", "prevalence") is model


@pytest.mark.parametrize(
    ("name", "kernel", "information", "message"),
    [
        ("sir-information", "erlang-0", "prevalence", "whole number"),
        ("sir-information", "erlang-2.5", "prevalence", "whole number"),
        ("sir-information", "erlang-5000", "prevalence", "at most 1000"),
        ("sir-information", "two-rate", "incidense", "did you mean"),
        ("imitation-game", "two-rate", "prevalence", "imitation-game cannot be changed"),
        ("sir-erlang-2", "two-rate", "prevalence", "sir-erlang-2 cannot be changed"),
    ],
)
def test_a_bad_memory_is_refused(name, kernel, information, message):
    with pytest.raises(InputError, match=message):
        with_memory(contlab.load(name), kernel, information)


def test_a_name_that_the_kernel_needs_is_not_taken_over():
    model = contlab.load("sir-information").define("p1(M) = a_report*M", a_report=300)
    with pytest.raises(InputError, match="needs the name 'a_report'"):
        with_memory(model, "two-rate", "prevalence")
