"""Curves that miss the first diagram, and the shading of the regions between them."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import contlab

ONE, NONE = "locally stable equilibrium", "no stable equilibrium found"
SQUARE = {"p": (-1, 1), "q": (-1, 1)}


def oscillator(growth, **parameters):
    """r' = r growth, where s is r squared."""
    return contlab.Model(
        equations={"x": "g*x - y", "y": "x + g*y"},
        functions={"s": "x^2 + y^2", "g": growth},
        parameters=parameters,
        start={"x": 0, "y": 0},
    )


def curves(diagram):
    return [branch for branch in diagram.branches if branch.kind not in ("equilibrium", "cycle")]


def shading(diagram):
    """A function from a place to the words of its shade, or None."""
    tints = [x for x in diagram.plot(Figure().add_subplot()).patches if x.get_zorder() == 0]
    return lambda *place: next(
        (tint.get_label()[1:] for tint in tints if tint.get_path().contains_point(place)), None
    )


@pytest.mark.parametrize(
    "threshold",
    [
        "0.36 - p^2 - (q - 0.2)^2",  # closed
        "q - 0.5",  # parallel to the first diagram
        "p + q - 1.8",  # across a corner
    ],
)
def test_a_hopf_curve_that_misses_the_section_is_traced_once_and_parts_the_shades(threshold):
    model = oscillator(f"{threshold} - (2 + p)*s", p=-0.9, q=-0.8)
    diagram = contlab.trace(model, SQUARE)
    [hopf] = curves(diagram)
    growth = eval(f"lambda p, q: {threshold.replace('^', '**')}")
    assert (hopf.kind, hopf.origin, diagram.warnings) == ("hopf", "search", ())
    assert growth(*hopf.parameters.values()) == pytest.approx(0, abs=1e-9)
    assert len(diagram.branches) == 2  # no other section's equilibria
    shade = shading(diagram)
    for place in [(0.95, 0.95), *np.random.default_rng(0).uniform(-1, 1, (100, 2))]:
        if abs(growth(*place)) > 0.01:
            assert shade(*place) == (NONE if growth(*place) > 0 else ONE)


def test_without_a_search_no_such_curve_is_traced_and_nothing_is_shaded():
    diagram = contlab.trace(oscillator("p + q - 0.5 - s", p=-0.9, q=0), SQUARE, search=False)
    assert [curve.origin for curve in curves(diagram)] == ["start"]
    assert not diagram.samples
    assert shading(diagram)(-0.5, 0) is None


def test_a_threshold_of_invasion_that_is_parallel_to_the_section_is_found():
    model = contlab.Model(
        equations={"I": "beta*I*(1 - I) - I - p*I^2"},
        parameters={"p": 1, "beta": 0.5},
        bounds={"I": (0, 1)},
    )
    [curve] = curves(contlab.trace(model, {"p": (0, 2), "beta": (0.2, 3)}))
    assert (curve.kind, curve.origin) == ("branch-point", "search")
    assert curve.parameters["beta"] == pytest.approx(1, rel=1e-10)


def test_a_new_curve_that_crosses_the_section_adds_its_branch_to_the_first_diagram():
    # Folds lie on p = ±(1e-4 + q²), so at q = 0 the equilibria are a very narrow loop.
    model = contlab.Model(
        equations={"x": "((1e-4 + q^2)^2 - (p - 0.31)^2 - (x - 2)^2)*x"},
        parameters={"p": -0.9, "q": 0},
        start={"x": 0},
        bounds={"x": (-1, 4)},
    )
    diagram = contlab.trace(model, {"p": (-1, 1), "q": (-0.7, 0.7)})
    folds = sorted(point.parameters["p"] for point in diagram.points if point.type == "LP")
    assert folds == pytest.approx([0.3099, 0.3101], rel=1e-9)
    assert [curve.kind for curve in curves(diagram)] == ["fold", "fold"]
    assert not diagram.warnings


def test_a_stable_state_that_is_not_connected_to_the_start_counts_in_every_region():
    """Ruan and Wang (2003): the origin is always stable, and so may one endemic state be."""
    model = contlab.Model(
        equations={"I": "I^2/(1 + I^2/5)*(A - I - R) - m*I", "R": "4*I - R"},
        parameters={"A": 10, "m": 3},
        start={"I": 1.2, "R": 5},
        bounds={"I": (0, np.inf), "R": (0, np.inf)},
    )
    shade = shading(contlab.trace(model, {"A": (5, 20), "m": (1, 8)}))
    for A, m in np.random.default_rng(0).uniform((5, 1), (20, 8), (100, 2)):
        I = np.roots([m / 5 + 5, -A, m]).max()
        trace = 2 * m / (1 + I**2 / 5) - I**2 / (1 + I**2 / 5) - m - 1
        if I.imag or abs(trace) > 0.02:
            assert shade(A, m) == (ONE if I.imag or trace > 0 else "bistable")


def test_a_region_stays_white_if_its_equilibrium_leaves_the_bounds_in_its_midst():
    model = contlab.Model(
        equations={"x": "p + q - x"}, parameters={"p": 0, "q": 0.5}, bounds={"x": (0, 3)}
    )
    diagram = contlab.trace(model, SQUARE)
    assert {sample.equilibria for sample in diagram.samples} == {0, 1}
    assert shading(diagram)(0.5, 0.5) is None


def test_oscillations_are_simulated_in_regions_that_the_section_misses():
    # Bautin's normal form: the cycles fold on p = -q²/4.
    model = oscillator("p + q*s - s^2", p=-0.5, q=-0.5)
    shade = shading(contlab.trace(model, {"p": (-1, 1), "q": (-1, 1.8)}, cycles=True))
    assert shade(-0.8, 0.5) == ONE
    assert shade(-0.2, 1.5) == "bistable: equilibrium, oscillation"
    assert shade(0.5, 1) == "sustained oscillation"


def test_a_thorough_search_traces_a_closed_curve_of_folds_of_cycles_once():
    # The cycles fold at s = 1 and s = 3, where s³ - 6 s² + 9 s is 4 and 0.
    model = oscillator("(7 - 8*(p^2 + q^2) - s*(s - 3)^2)/4", p=-0.9, q=-0.97)
    ranges = {"p": (-1.2, 1.2), "q": (-1, 0.8)}
    assert "left to a thorough search" in contlab.trace(model, ranges, cycles=True).searched
    diagram = contlab.trace(model, ranges, cycles=True, search=True)
    folds = [curve for curve in curves(diagram) if curve.kind == "cycle-fold"]
    [inner] = [curve for curve in folds if "closed" in curve.ends]
    assert np.hypot(*inner.parameters.values()) ** 2 == pytest.approx(3 / 8, rel=1e-6)
    assert len(folds) == 2


def test_a_model_too_large_for_further_sections_is_not_shaded_from_the_first():
    equations = {"x0": "x0*(q - 1) - p*x0^2"} | {f"x{k}": f"x{k - 1} - x{k}" for k in range(1, 61)}
    start = dict.fromkeys(equations, 0)
    model = contlab.Model(equations=equations, parameters={"p": 1, "q": 0.5}, start=start)
    diagram = contlab.trace(model, {"p": (0.5, 2), "q": (0.2, 2)})
    assert "left to a thorough search" in diagram.searched
    assert not diagram.samples
