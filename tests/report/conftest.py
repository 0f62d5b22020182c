"""Diagrams written down from closed forms, so that no engine is involved."""

import math

import numpy as np
import pytest

from contlab.model.model import Model
from contlab.results import Branch, Claim, Diagram, Point
from contlab.results.request import Formula, Request, Vary

ENDS = {"ends": ("range", "range"), "reasons": ("left the range", "left the range")}


@pytest.fixture
def logistic():
    """x -> r x (1 - x): x = 0 and 1 - 1/r exchange stability at r = 1, and it doubles at 3."""
    model = Model(
        kind="map",
        equations={"x": "r*x*(1 - x)"},
        parameters={"r": 2},
        bounds={"x": (-math.inf, 1)},
        labels={"r": "growth rate"},
    )
    r = np.unique([*np.linspace(0.5, 3.4, 30).round(9), 1, 3])
    late = np.linspace(3, 3.4, 9)
    orbit = (late + 1 + np.outer([1, -1], np.sqrt((late - 3) * (late + 1)))) / (2 * late)
    fixed = {"kind": "equilibrium", "parameters": {"r": r}, "period": 1, **ENDS}
    branches = (
        Branch(state={"x": 0 * r}, stable=r < 1, **fixed),
        Branch(state={"x": 1 - 1 / r}, stable=(r > 1) & (r < 3), **fixed),
        Branch(
            kind="cycle",
            parameters={"r": late},
            state={"x": orbit.T},
            stable=late > 3,
            period=2,
            ends=("PD", "range"),
            reasons=("born at the flip", "left the range"),
        ),
    )
    points = (
        Point(type="BP", parameters={"r": 1}, state={"x": 0}, branch=0, period=1),
        Point(type="PD", parameters={"r": 3}, state={"x": 2 / 3}, branch=1, period=1, l1=-9.0),
    )
    claim = Claim(
        study="logistic",
        source="May (1976)",
        statement="the first doubling",
        type="PD",
        parameter="r",
        analytic=3.0,
        numeric={"native": 3.0, "pycont": None},
        error={"native": 0.0, "pycont": None},
        verdict="missed",
    )
    request = Request(
        model,
        (Vary("r", 0.5, 3.4, [2]),),
        cycles=True,
        max_period=2,
        formulas=(Formula("PD", "r", "3"),),
    )
    return Diagram(
        request=request,
        engine="native",
        points=points,
        branches=branches,
        claims=(claim,),
        warnings=("a warning",),
        title="Logistic map",
    )


@pytest.fixture
def cusp():
    """x' = a + b x - x³: folds on (a, b) = (-2x³, 3x²), which meet in a cusp."""
    model = Model(equations={"x": "a + b*x - x^3"}, parameters={"a": 0, "b": 3})
    x = np.linspace(-2, 2, 41).round(9)
    s = np.linspace(-1.1, 1.1, 23).round(9)
    origin = {"parameters": {"a": 0, "b": 0}, "state": {"x": 0}, "branch": 1}
    branches = (
        Branch(
            kind="equilibrium",
            parameters={"a": x**3 - 3 * x},
            state={"x": x},
            stable=abs(x) > 1,
            **ENDS,
        ),
        Branch(
            kind="fold",
            parameters={"a": -2 * s**3, "b": 3 * s**2},
            state={"x": s},
            stable=np.ones(len(s), bool),
            extremes=(Point(type="min", meaning="least b", **origin),),
            **ENDS,
        ),
    )
    folds = [
        Point(type="LP", parameters={"a": -2 * x, "b": 3}, state={"x": x}, branch=0)
        for x in (-1, 1)
    ]
    return Diagram(
        request=Request(model, (Vary("a", -3, 3), Vary("b", -1, 4))),
        engine="native",
        points=(*folds, Point(type="CP", **origin)),
        branches=branches,
    )


@pytest.fixture
def bautin():
    """I = exp(20 x), where (x, y) circles with r' = r (p + q r² - r⁴) and angle' = 1 + r².

    At q = 2 the cycles of squared radius s lie at p = s² - 2 s, and fold at s = 1.
    """
    model = Model(
        equations={"I": "I*20*(x*g - y*(1 + s))", "y": "y*g + x*(1 + s)"},
        functions={"x": "log(I)/20", "s": "x^2 + y^2", "g": "p + q*s - s^2"},
        parameters={"p": 0, "q": 2},
    )
    p, q = np.linspace(-2, 3, 6), np.linspace(0, 3, 31)
    radius = np.sqrt(np.linspace(0, 3, 61))

    def cycles(r):
        phase = np.linspace(0, 2 * math.pi, 9)
        return {
            "times": np.outer(1 / (1 + r**2), phase),
            "state": {
                "I": np.exp(20 * np.outer(r, np.cos(phase))),
                "y": np.outer(r, np.sin(phase)),
            },
            "min": {"I": np.exp(-20 * r), "y": -r},
            "max": {"I": np.exp(20 * r), "y": r},
            "multiplier_error": 1e-9 * r**2,
        }

    rest = {"I": 1 + 0 * p, "y": 0 * p}
    branches = (
        Branch(kind="equilibrium", parameters={"p": p}, state=rest, stable=p < 0, **ENDS),
        Branch(
            kind="cycle",
            parameters={"p": radius**4 - 2 * radius**2},
            stable=radius > 1,
            ends=("H", "range"),
            reasons=("born at the Hopf point", "left the range"),
            **cycles(radius),
        ),
        Branch(
            kind="cycle-fold",
            parameters={"p": -(q**2) / 4, "q": q},
            stable=q >= 0,
            **cycles(np.sqrt(q / 2)),
            **ENDS,
        ),
    )
    peak, trough = {"I": math.exp(20), "y": 1}, {"I": math.exp(-20), "y": -1}
    orbit = {"period": math.pi, "min": trough, "max": peak, "row": 20}
    points = (
        Point(type="H", parameters={"p": 0}, state={"I": 1, "y": 0}, branch=0, omega=1.0),
        Point(type="LPC", parameters={"p": -1}, state=peak | {"y": 0}, branch=1, **orbit),
    )
    request = Request(model, (Vary("p", -2, 3), Vary("q", -1, 3)), cycles=True)
    return Diagram(request=request, engine="native", points=points, branches=branches)
