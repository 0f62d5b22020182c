"""Diagrams of large sparse models, against closed forms and against the dense algebra."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import brentq

from contlab import InputError, Model, trace
from contlab.engines.native.problem import algebra
from contlab.engines.native.sparse.spectrum import SparseSpectrum


def laplacian(name, i, cells, edge=None):
    """With a fixed value beyond the ends or, if there is none, no flux through them."""
    left, right = (f"{name}{k}" if 0 <= k < cells else edge or f"{name}{i}" for k in (i - 1, i + 1))
    return f"({left} - 2*{name}{i} + {right})"


def mode(k, cells):
    """Minus the eigenvalues of `laplacian` with fixed ends."""
    return 4 * math.sin(k * math.pi / (2 * (cells + 1))) ** 2


def uniform(equations, **values):
    return {state: values[state[0]] for state in equations}


def found(diagram, name):
    assert diagram.complete, diagram.warnings
    return sorted((point.type, point.parameters[name]) for point in diagram.points)


def exactly(point_type, *values, rel=1e-9):
    return [(point_type, pytest.approx(value, rel=rel)) for value in sorted(values)]


def is_partial(diagram):
    return any("leading eigenvalues" in warning for warning in diagram.warnings)


def brusselator(cells, length=0.3):
    equations = {}
    for i in range(cells):
        x, y, rate = f"x{i}", f"y{i}", f"({cells + 1}/L)^2"
        equations[x] = f"0.008*{rate}*{laplacian('x', i, cells, '2')} + 2 - (B+1)*{x} + {x}^2*{y}"
        equations[y] = f"0.004*{rate}*{laplacian('y', i, cells, 'B/2')} + B*{x} - {x}^2*{y}"
    start = uniform(equations, x=2, y=2.725)
    return Model(equations=equations, parameters={"L": length, "B": 5.45}, start=start)


def hopf_length(k, cells, b=5.45):
    return (cells + 1) * np.sqrt(0.012 * mode(k, cells) / (b - 5))


def spatial_sir(cells):
    equations = {}
    for i in range(cells):
        s, j, r = (f"{name}{i}" for name in "SIR")
        spread = {name: f"{cells**2}*D*{laplacian(name, i, cells)}" for name in "SIR"}
        equations[s] = f"mu*(1 - {s}) - beta*{s}*{j} + {spread['S']}"
        equations[j] = f"beta*{s}*{j} - (mu + gamma)*{j} + {spread['I']}"
        equations[r] = f"gamma*{j} - mu*{r} + {spread['R']}"
    return Model(
        equations=equations,
        parameters={"beta": 0.5, "gamma": 1, "mu": 0.1, "D": 0.02},
        start=uniform(equations, S=1, I=0, R=0),
        bounds=dict.fromkeys(equations, (0, 2)),
    )


def bratu(cells):
    equations = {
        f"u{i}": f"{(cells + 1) ** 2}*D*{laplacian('u', i, cells, '0')} + p*exp(u{i})"
        for i in range(cells)
    }
    return Model(
        equations=equations,
        parameters={"p": 1, "D": 1},
        start={f"u{i}": 0.55 * (i + 1) * (cells - i) / cells**2 for i in range(cells)},
        bounds=dict.fromkeys(equations, (0, 3)),
    )


def closed_sis(cells, patches=1):
    equations = {}
    for i in range(cells):
        infection = f"(beta*S{i} - 1)*I{i}"
        rate = 0 if patches > 1 else 0.1 * cells**2
        equations[f"S{i}"] = f"-{infection} + {rate}*{laplacian('S', i, cells)}"
        equations[f"I{i}"] = f"{infection} + {rate}*{laplacian('I', i, cells)}"
    return Model(
        equations=equations,
        parameters={"beta": 0.2},
        start=uniform(equations, S=2, I=0),
        bounds=dict.fromkeys(equations, (0, 3)),
    )


def test_a_brusselator_chain_has_one_hopf_point_for_each_mode():
    diagram = trace(brusselator(150), {"L": (0.3, 1.7)})
    assert found(diagram, "L") == exactly("H", *(hopf_length(k, 150) for k in (1, 2, 3)))
    assert is_partial(diagram) and len(diagram.warnings) == 1


def test_sparse_and_dense_algebra_agree(monkeypatch):
    monkeypatch.setattr(algebra, "_SPARSE_UNKNOWNS", 0)
    by_sparse = trace(brusselator(36), {"L": (0.3, 1.2)})
    monkeypatch.setattr(algebra, "_SPARSE_STATES", math.inf)
    by_dense = trace(brusselator(36), {"L": (0.3, 1.2)})
    assert not by_dense.warnings
    assert [(p.parameters["L"], p.omega, p.l1) for p in by_sparse.points] == [
        pytest.approx((p.parameters["L"], p.omega, p.l1), rel=1e-8) for p in by_dense.points
    ]


def test_a_hopf_curve_of_a_chain():
    diagram = trace(brusselator(110), {"L": (0.3, 0.7), "B": (5.3, 5.7)})
    (curve,) = (branch for branch in diagram.branches if branch.kind == "hopf")
    assert curve.ends == ("range", "range") and len(diagram.warnings) == 1
    assert curve.parameters["L"] == pytest.approx(hopf_length(1, 110, curve.parameters["B"]))


def test_a_fast_hopf_pair_is_found_behind_hundreds_of_slow_modes(cells=200):
    """The rod and the oscillator drive each other, through the rod's transfer function."""
    equations = {f"u{i}": f"100*{laplacian('u', i, cells, '0')} - u{i}/10" for i in range(cells)}
    equations["u0"] += " + 20*x"
    equations |= {"x": "p*x - 500*y + 20*u0 - x^3", "y": "p*y + 500*x"}
    model = Model(equations=equations, parameters={"p": -1}, start=dict.fromkeys(equations, 0))
    diagram = trace(model, {"p": (-1, 0.02)})

    def characteristic(p, omega):
        z, transfer = 1j * omega, 0.0
        for _ in range(cells):
            transfer = 1 / (z + 200.1 - 1e4 * transfer)
        return (z - p) * (z - p - 400 * transfer) + 500**2

    p, omega = 0.0, 500.0
    for _ in range(20):
        step = characteristic(p, omega) / (2j * omega)
        p, omega = p + step.real, omega - step.imag
    assert found(diagram, "p") == exactly("H", p)
    assert diagram.points[0].omega == pytest.approx(omega) and is_partial(diagram)


def test_a_spatial_threshold_and_its_curve(cells=70):
    diagram = trace(spatial_sir(cells), {"beta": (0.5, 1.25), "gamma": (0.95, 1.1)})
    assert found(diagram, "beta") == exactly("BP", 1.1)
    free, endemic, curve = diagram.branches
    assert not any(free.state[f"I{i}"].any() for i in range(cells))
    assert (free.stable == (free.parameters["beta"] < 1.1 - 1e-9)).all()
    assert endemic.state["S7"] == pytest.approx(1.1 / endemic.parameters["beta"])
    assert endemic.stable[endemic.parameters["beta"] > 1.1001].all()
    assert curve.parameters["beta"] == pytest.approx(curve.parameters["gamma"] + 0.1)
    assert len(diagram.warnings) == 1


def test_an_age_chain_invades_and_then_oscillates(classes=210):
    """Ricker births from the last class; the roots are those of (1 + z/n)^n = 1 - log(R)."""
    equations = {f"x{i}": f"{classes}*(x{i - 1} - x{i})" for i in range(classes)}
    equations["x0"] = f"{classes}*(R*x{classes - 1}*exp(-x{classes - 1}) - x0)"
    model = Model(
        equations=equations,
        parameters={"R": 0.9},
        start=dict.fromkeys(equations, 0),
        bounds=dict.fromkeys(equations, (0, 10)),
    )
    diagram = trace(model, {"R": (0.9, 8)})
    onset = math.exp(1 + math.cos(math.pi / classes) ** -classes)
    waves = [math.cos(2 * k * math.pi / classes) ** -classes for k in range(1, 30)]
    hopf = exactly("H", onset, *(each for each in waves if each < 8))
    assert found(diagram, "R") == exactly("BP", 1) + hopf


def test_an_age_chain_in_which_every_class_gives_birth(classes=110):
    equations = {f"x{i}": f"{classes}*(x{i - 1} - x{i}) - x{i}" for i in range(classes)}
    births = " + ".join(f"x{i}/(1 + x{i})" for i in range(classes))
    equations["x0"] = f"b*({births}) - {classes + 1}*x0"
    model = Model(
        equations=equations,
        parameters={"b": 1},
        start=dict.fromkeys(equations, 0),
        bounds=dict.fromkeys(equations, (0, 10)),
    )
    diagram = trace(model, {"b": (1, 1.8)})
    assert found(diagram, "b") == exactly("BP", 1 / (1 - (1 + 1 / classes) ** -classes))
    assert diagram.branches[1].stable[-1] and is_partial(diagram)


def test_bratus_fold_and_its_curve(cells=210):
    diagram = trace(bratu(cells), {"p": (1, 4.5), "D": (0.9, 1.1)})
    z = brentq(lambda z: z * math.tanh(z) - 1, 1, 2)
    fold = 8 * (z / math.cosh(z)) ** 2
    assert found(diagram, "p") == exactly("LP", fold, rel=1 / cells**2)
    curve = diagram.branches[-1].parameters
    assert curve["p"] / curve["D"] == pytest.approx(diagram.points[0].parameters["p"], rel=1e-9)
    assert np.ptp(curve["D"]) == pytest.approx(0.2) and len(diagram.warnings) == 1


def test_a_lattice_map_loses_stability_at_both_ends_of_its_spectrum(cells=210):
    equations = {
        f"x{i}": f"r*x{i} - x{i}^3 + 0.25*{laplacian('x', i, cells, '0')}" for i in range(cells)
    }
    model = Model(
        kind="map", equations=equations, parameters={"r": 0.5}, start=dict.fromkeys(equations, 0)
    )
    flips = [mode(cells + 1 - k, cells) / 4 - 1 for k in (1, 2)]
    diagram = trace(model, {"r": (1.5 * flips[1], 1 + mode(1, cells) / 2)})
    assert found(diagram, "r") == exactly("BP", 1 + mode(1, cells) / 4) + exactly("PD", *flips)
    assert is_partial(diagram)


def test_long_cycles_of_a_small_map_are_the_same_by_either_solver(monkeypatch):
    equations = {"x": "r*x*(1 - x) + y/1000", "y": "x/2 + z/10", "z": "y/3"}
    start = {"x": 0.6, "y": 0.3, "z": 0.1}
    model = Model(kind="map", equations=equations, parameters={"r": 2.5}, start=start)
    by_dense = trace(model, {"r": (2.5, 3.575)}, cycles=True, max_period=32)
    monkeypatch.setattr(algebra, "_SPARSE_UNKNOWNS", 20)
    by_sparse = trace(model, {"r": (2.5, 3.575)}, cycles=True, max_period=32)
    assert len(by_dense.points) == 6 and not by_sparse.warnings
    assert found(by_sparse, "r") == exactly("PD", *(p.parameters["r"] for p in by_dense.points))


def test_a_square_grid_counts_its_double_eigenvalues(side=14):
    def u(i, j):
        return f"u{i}_{j}" if 0 <= i < side and 0 <= j < side else "0"

    equations = {
        u(i, j): f"{u(i - 1, j)} + {u(i + 1, j)} + {u(i, j - 1)} + {u(i, j + 1)}"
        f" + (p - 4)*{u(i, j)} - {u(i, j)}^2"
        for i, j in itertools.product(range(side), repeat=2)
    }
    start, bounds = dict.fromkeys(equations, 0), dict.fromkeys(equations, (0, 1))
    model = Model(equations=equations, parameters={"p": 0.02}, start=start, bounds=bounds)
    diagram = trace(model, {"p": (0.02, 0.3)})
    single, double = 2 * mode(1, side), mode(1, side) + mode(2, side)
    assert found(diagram, "p") == exactly("BP", single, double)
    assert [point.meaning == "degenerate" for point in diagram.points] == [False, True]


def test_a_total_that_is_spread_over_a_line(cells=151):
    diagram = trace(closed_sis(cells), {"beta": (0.2, 0.52)})
    assert found(diagram, "beta") == exactly("BP", 0.5)
    assert diagram.warnings[0].endswith(f"is held at its starting value, {2 * cells}")
    assert len(diagram.warnings[0]) < 100


def test_a_total_in_each_of_many_patches():
    diagram = trace(closed_sis(300, patches=300), {"beta": (0.2, 0.4)})
    assert sum("is conserved" in warning for warning in diagram.warnings) == 300
    (branch,) = diagram.branches
    assert branch.stable.all()
    assert branch.state["S299"] == pytest.approx(2)


def test_a_rate_of_zero_that_freezes_a_chain_is_no_bifurcation(cells=210):
    equations = {f"u{i}": f"{laplacian('u', i, cells)} + p*(1 - u{i})" for i in range(cells)}
    model = Model(equations=equations, parameters={"p": 0.5}, start=dict.fromkeys(equations, 1))
    assert found(trace(model, {"p": (0, 1)}), "p") == []


def test_a_dense_model_stays_dense_or_is_refused(monkeypatch):
    total = " + ".join(f"x{i}" for i in range(66))
    equations = {f"x{i}": f"p - x{i} - ({total})/100" for i in range(66)}
    model = Model(equations=equations, parameters={"p": 1}, start=dict.fromkeys(equations, 0.6))
    assert not trace(model, {"p": (1, 2)}).warnings
    monkeypatch.setattr(algebra, "LARGEST_DENSE", 50)
    with pytest.raises(InputError, match="66 states and a dense Jacobian"):
        trace(model, {"p": (1, 2)})


def test_ctrl_c_inside_the_sparse_algebra_keeps_the_diagram(monkeypatch):
    leading, calls = SparseSpectrum.leading, itertools.count()

    def interrupted(*arguments):
        if next(calls) == 70:
            raise KeyboardInterrupt
        return leading(*arguments)

    monkeypatch.setattr(SparseSpectrum, "leading", interrupted)
    with pytest.raises(KeyboardInterrupt) as caught:
        trace(brusselator(60), {"L": (0.3, 1.7)})
    partial = caught.value.diagram
    assert partial.points[0].parameters["L"] == pytest.approx(hopf_length(1, 60))
    assert "interrupted" in partial.branches[0].ends
