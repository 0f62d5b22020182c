"""Equations at states far below floating point, against mpmath, whose exponents have no limit."""

import mpmath
import numpy as np
import pytest

from contlab import Model
from contlab.model.compiled import compile_model

LOGARITHMS = {"x": -3000.0, "y": -4500.0}


@pytest.mark.parametrize(
    ("text", "exact"),
    [
        ("2*x*y - y^2", lambda x, y: 2 * x * y - y**2),
        ("y/(x + 3*y)", lambda x, y: y / (x + 3 * y)),
        ("zero + y*(1 + x)", lambda x, y: y * (1 + x)),
        ("x^p + sqrt(y)", lambda x, y: x**1.5 + mpmath.sqrt(y)),
        ("x^4/(0.001^4 + x^4)", lambda x, y: x**4 * 1e12),
        ("y^p/(x^p + y^p)", lambda x, y: y**1.5 / (x**1.5 + y**1.5)),
        ("1 - exp(-3*y)", lambda x, y: -mpmath.expm1(-3 * y)),
        ("log(1 + x) + tanh(2*x)", lambda x, y: mpmath.log1p(x) + mpmath.tanh(2 * x)),
        ("x*log(2*y)*cos(x)", lambda x, y: x * mpmath.log(2 * y)),
    ],
)
def test_values_and_derivatives(text, exact):
    model = Model(equations={"x": text, "y": "p*x"}, parameters={"p": 1.5, "zero": 0})
    compiled = compile_model(model, ["p"])
    inputs, exponents_at = compiled.inputs(model.parameters), compiled.at.directions[1]
    inputs[:3], inputs[exponents_at : exponents_at + 2] = (1, 1, 1.5), [*LOGARITHMS.values()]
    outputs = [
        mantissa * mpmath.exp(exponent)
        for mantissa, exponent in np.reshape(compiled.first_with_exponents(inputs), (2, -1)).T
    ]
    x, y = map(mpmath.exp, LOGARITHMS.values())
    assert float(outputs[0] / exact(x, y)) == pytest.approx(1, rel=1e-11)
    entries = outputs[-len(compiled.rows) :]
    for row, column, entry in zip(compiled.rows, compiled.columns, entries, strict=True):
        if row == 0 and column < 2:
            with mpmath.workdps(4000):  # so that the smaller state shows in a difference
                state = (x, y)[column]
                moved = (x + x * 1e-30, y) if column == 0 else (x, y + y * 1e-30)
                slope = (exact(*moved) - exact(x, y)) / (state * 1e-30)
            assert float(entry / slope) == pytest.approx(1, rel=1e-10)
