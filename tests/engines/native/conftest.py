import pytest

from contlab.engines.native import trace
from contlab.model.model import Model
from contlab.results.request import Request, Vary


@pytest.fixture
def diagram():
    """Trace equations over ranges, given as name=(low, high) or name=(low, high, marks)."""

    def traced(
        equations, parameters, ranges, *, cycles=False, max_period=None, search=False, **more
    ):
        model = Model(equations=equations, parameters=parameters, **more)
        vary = tuple(Vary(name, *ends) for name, ends in ranges.items())
        return trace(Request(model, vary, cycles=cycles, max_period=max_period, search=search))

    return traced
