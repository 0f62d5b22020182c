"""Ctrl-C is passed on, with what was computed until then."""

import itertools

import pytest

from contlab.engines.native.kernels import stepper

BAUTIN = {
    "x": "(p + q*(x^2 + y^2) - (x^2 + y^2)^2)*x - y",
    "y": "(p + q*(x^2 + y^2) - (x^2 + y^2)^2)*y + x",
}


@pytest.mark.parametrize("calls", [2, 5, 20, 45, 70])
def test_an_interrupted_diagram_keeps_its_rows_and_says_so(diagram, monkeypatch, calls):
    arguments = BAUTIN, {"p": -0.5, "q": 0.5}, {"p": (-1, 1), "q": (-1, 1)}
    options = {"start": {"x": 0, "y": 0}, "cycles": True}
    whole = diagram(*arguments, **options)
    advance, count = stepper.advance, itertools.count(1)

    def interrupted(*arguments):
        if next(count) == calls:
            raise KeyboardInterrupt
        return advance(*arguments)

    monkeypatch.setattr(stepper, "advance", interrupted)
    with pytest.raises(KeyboardInterrupt) as caught:
        diagram(*arguments, **options)
    partial = caught.value.diagram
    assert not partial.complete
    assert partial.warnings == ("interrupted: the diagram holds only what was computed until then",)
    assert sum("interrupted" in branch.ends for branch in partial.branches) == 1
    assert 0 < sum(map(len, partial.branches)) < sum(map(len, whole.branches))
    assert {repr(point) for point in partial.points} <= {repr(point) for point in whole.points}
