"""The theories against values from closed forms, or from the Jacobian's eigenvalues in mpmath."""

import math
import pickle
import subprocess
import sys

import pytest

from contlab.analytic.theory import NoOther, Threshold, Undecidable, Undecided
from contlab.model import registry
from contlab.model.model import overridden
from contlab.results.request import Vary

SIR, GAME, SIS, CURRENT, ALLEN, MAP, SIRS = (
    registry.load("models", name)
    for name in (
        "sir-information",
        "imitation-game",
        "sis-information",
        "sis-current",
        "allen-sir",
        "discrete-sir",
        "sirs-side-effects",
    )
)
HELD = overridden(
    SIRS,
    functions={
        "psi(u)": "2 + tanh(s*(u - Ue))",
        "Ue": "(sqrt((2.8*rho - 0.4)^2 + 73.6*rho) - (2.8*rho - 0.4))/9.2",
    },
    parameters={"rho": 0.5},
)
MEMORY, BETA = ("a", 1e-4, 1), ("beta", 0.05, 20)
FLIP, TORUS = 3.2152042271365318, 8.003495145631067
# With g = k I/S: Ie = 0.15/(1 + 10 U), and the trace is zero where 100 U Ie = 1 + beta Ie/mu.
MEMORYLESS = (1 + 0.15 * 10 * (1 + 75 * 365.25 / 24)) / 5


def thresholds(model, *ranges):
    """The values in range by type, from a theory that is sure of the whole list."""
    vary = [Vary(*each) for each in ranges]
    findings = list(model.theory(model, vary))
    assert not [each for each in findings if isinstance(each, Undecided)]
    found = {}
    for each in findings:
        if isinstance(each, Threshold):
            assert any(isinstance(other, NoOther) and other.type == each.type for other in findings)
            if vary[0].low <= each.parameters[vary[0].name] <= vary[0].high:
                found.setdefault(each.type, []).extend(each.parameters.values())
    return {type: sorted(values) for type, values in found.items()}


def close_to(expected, rel=1e-11):
    return {type: pytest.approx(values, rel=rel, abs=0) for type, values in expected.items()}


REFERENCE = [
    (SIR, MEMORY, {"H": [0.0011683990268508719, 0.006150943512189945]}),
    (SIR.set(c=257.95), MEMORY, {}),
    (SIR.set(c=257.9513), MEMORY, {"H": [0.002704583730471373, 0.0027159114070843516]}),
    (SIR.set("measles-near-critical"), MEMORY, {"H": [0.0019894126225244, 0.0036816121108741]}),
    (SIR.define("michaelis-menten"), MEMORY, {"H": [0.0025716840482264, 0.0028486851301746]}),
    (
        SIR.define("hill", pmax=0.008, K=3.7e-5, n=8),
        MEMORY,
        {"H": [9.1961312379323e-4, 8.2800470119394e-3]},
    ),
    (SIR.define("p1(M) = min(0.05*M/(1e-7 + M) + 200*M, 0.25)"), MEMORY, {}),
    (SIR, ("p0", 0, 1), {"BP": [0.9], "H": [0.48861677153694144, 0.8587477567804594]}),
    (SIR.set(a=0.0027102418298487), ("c", 0, 600), {"H": [257.95074865868]}),
    (SIR.set(c=0), ("R0", 0, 20), {"BP": [4]}),
    (SIR.define("p1(M) = 0.05 + M"), ("R0", 0, 20), {"BP": [5]}),
    (GAME, ("k", 1e-5, 10), {"H": [0.00012032013846195046, 0.7899876571403868]}),
    (GAME, ("gamma", 0.05, 1.2), {"BP": [0.81, 1], "H": [0.8091957806101172]}),
    (GAME.set(gamma=0.8098), ("k", 1e-5, 10), {}),
    (SIS, ("a", 1e-6, 1), {"H": [8.123196801726825e-06, 0.0027833031084543596]}),
    (SIS.set(U=500), ("a", 1e-7, 1), {"H": [3.2646652865875e-7, 0.01396151239558]}),
    (SIS, ("U", 10, 600), {"H": [98.834444591451]}),
    (SIS.set(I1=1e-3), ("U", 10, 600), {"H": [107.31479530876818]}),
    (SIS.set(I1=1e-2), ("U", 10, 600), {"H": [201.40651336886]}),
    # Stability also jumps at the kink, I1 = 0.15, which is no Hopf point.
    (SIS.set(U=300), ("I1", 0.001, 0.3), {"H": [0.018796432018807246]}),
    (SIS, ("k", 0.1, 1), {}),
    (CURRENT, ("U", 10, 1e5), {}),
    (CURRENT, ("p0", 0, 1), {"BP": [0.9]}),
    (CURRENT.define("g(S, I) = k*beta*S*I"), ("U", 10, 1e5), {}),
    (CURRENT.define("g(S, I) = k*I/S"), ("U", 10, 1000), {"H": [MEMORYLESS]}),
    (ALLEN, BETA, {"BP": [0.86], "PD": [3.0765908598657137]}),
    (ALLEN.set("two-cycle"), BETA, {"BP": [1], "PD": [3.2105263157895]}),
    (ALLEN.set(beta=3.0765908598657137), ("nu", 0, 0.19), {"PD": [0.05]}),
    (MAP, BETA, {"BP": [0.86 / 0.98], "PD": [FLIP]}),
    (MAP.set(c=0.06), BETA, {"BP": [0.86 / 0.98], "PD": [3.3736088643372]}),
    (MAP.define("p1(M) = c*M"), BETA, {"BP": [0.86 / 0.98], "PD": [FLIP]}),
    (MAP.set(beta=FLIP), ("c", 0, 0.5), {"PD": [0.02]}),
    (MAP.set("neimark-sacker"), BETA, {"BP": [0.12], "NS": [TORUS]}),
    (MAP.set("neimark-sacker").define("p1(M) = c*M"), BETA, {"BP": [0.12], "NS": [TORUS]}),
    (MAP.set("neimark-sacker", beta=TORUS), ("c", 1, 2000), {"NS": [200]}),
    (
        SIRS,
        ("rho", 0.35, 0.95),
        {"LP": [0.5944803458799858, 0.614298422779285], "H": [0.5945155130485678]},
    ),
    (
        HELD,
        ("s", 1, 80),
        {
            "H": [46.65520843423233, 56.99505166847875, 71.55388582989201],
            "LP": [55.381467648321355],
            "BP": [58.740852297878796],
        },
    ),
    (HELD.set(rho=0.2), ("s", 1, 100), {"H": [85]}),
    # With psi(0) = 0 the disease invades at beta + rho psi'(0) = beta0.
    (SIRS.define("psi(u) = s*u", s=0.5), ("beta", 0.1, 3), {"BP": [0.9 - 0.4 * 0.5]}),
]


@pytest.mark.parametrize(
    ("model", "vary", "expected"), REFERENCE, ids=[f"{m.name}-{v[0]}" for m, v, _ in REFERENCE]
)
def test_thresholds_are_the_reference_values(model, vary, expected):
    assert thresholds(model, vary) == close_to(expected)


def test_the_slopes_cross_at_the_takens_bogdanov_point():
    found = thresholds(SIRS, ("rho", 0.35, 0.95), ("s", 10, 80))
    assert found["BT"] == pytest.approx([0.5971464566335174, 42.048046424289396], rel=1e-11)


def test_past_the_crossing_a_zero_trace_is_no_hopf_point():
    found = thresholds(HELD.set(rho=0.9), ("s", 1, 40))
    assert found["BP"] == pytest.approx([26.027879629454], rel=1e-11)
    assert all(abs(s - 33.623029966960) > 1e-3 for s in found.get("H", []))


def test_the_search_resolves_a_pair_that_the_closed_form_puts_a_hundredth_of_a_percent_apart():
    model = SIR.set(c=257.950749)
    closed = thresholds(model, MEMORY)
    assert 0 < closed["H"][1] / closed["H"][0] - 1 < 1.2e-4
    assert thresholds(model.define("p1(M) = c*M + 0*a"), MEMORY) == close_to(closed)


def test_a_falling_response_folds():
    # The balance 0.9 - p0 - I - p1 is stationary where exp(-I/0.01) = 0.1.
    found = thresholds(CURRENT.define("p1(M) = 0.1*(exp(-M/k/0.01) - 1)"), ("p0", 0.5, 1))
    assert found == close_to({"BP": [0.9], "LP": [0.99 - 0.01 * math.log(10)]})


def test_equilibria_outside_the_bounds_have_no_thresholds():
    # Ie is 9.7e-5 at the first Hopf point and 9.7e-6 at the second.
    model = overridden(SIR, bounds={"I": (0, 5e-5)})
    assert thresholds(model, ("p0", 0, 1)) == close_to({"BP": [0.9], "H": [0.8587477567804594]})
    assert thresholds(overridden(SIR, bounds={"M": (0, 1e-5)}), MEMORY) == {}


def test_bounds_beyond_fractions_leave_the_list_open():
    model = overridden(SIR, bounds={"I": (-1, 1)})
    kinds = {type(finding) for finding in model.theory(model, [Vary(*MEMORY)])}
    assert kinds == {Threshold, Undecided}


@pytest.mark.parametrize(
    ("model", "vary", "reason"),
    [
        (SIR, ("a", -1, 1), "a > 0"),
        (SIR.define("p1(M) = c*I"), MEMORY, "p1 depends on I"),
        (SIR.set(c=257.95074865868), MEMORY, "too close to closing"),
        (GAME.set(gamma=0), ("k", 1e-5, 10), "gamma > 0"),
        (CURRENT.define("g(S, I) = I + 1 - S"), ("U", 1, 10), r"g\(S, 0\) = 0"),
        (ALLEN, ("mu", 0.1, 2.5), "mu . nu < 2"),
    ],
)
def test_a_theory_declines_where_its_assumptions_fail(model, vary, reason):
    with pytest.raises(Undecidable, match=reason):
        thresholds(model, vary)


@pytest.mark.parametrize("coverage", registry.names("coverage"))
@pytest.mark.parametrize("model", [SIR, GAME, SIS, CURRENT, MAP, SIRS], ids=lambda m: m.name)
def test_every_coverage_function_keeps_every_theory(model, coverage):
    changed = pickle.loads(pickle.dumps(model.define(coverage)))
    ((name, ends),) = model.ranges.items()
    findings = list(changed.theory(changed, [Vary("R0" if name == "U" else name, *ends)]))
    assert {type(finding) for finding in findings} - {Threshold} == {NoOther}


@pytest.mark.parametrize("name", registry.names("models"))
def test_a_model_labels_everything_and_its_sets_hold_only_its_parameters(name):
    model = registry.load("models", name)
    assert model.name == name
    assert set(model.labels) == {*model.states, *model.parameters}
    assert all(set(values) <= set(model.parameters) for values in model.parameter_sets.values())


def test_models_load_no_heavy_library_and_theories_no_engine():
    script = """
import sys
from contlab.model import registry
from contlab.results.request import Vary
models = [registry.load("models", name) for name in registry.names("models")]
print(*{"scipy", "symengine", "numba"} & set(sys.modules))
for model in models:
    list(model.theory(model, [Vary(name, *ends) for name, ends in model.ranges.items()]))
print(*{"symengine", "contlab.engines.native.kernels"} & set(sys.modules))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.strip() == ""
