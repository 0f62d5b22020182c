"""Which points a claim may be set against, and by which engines."""

from dataclasses import replace

import pytest

import contlab
from contlab.results import Diagram, Point
from contlab.results.request import Formula, Request, Vary

FLOW = contlab.Model(equations={"x": "r - x"}, parameters={"r": 2})


def diagram(request, *points, engine="native"):
    name = request.vary[0].name
    points = tuple(
        Point(type=type, parameters={name: value}, state={}, branch=0, period=period)
        for type, value, period in points
    )
    return Diagram(request=request, engine=engine, points=points, branches=())


def claiming(type, model=FLOW, cycles=True):
    return Request(model, (Vary("r", 0, 4),), cycles=cycles, formulas=(Formula(type, "r", "3"),))


@pytest.mark.parametrize("type", ["LPC", "BPC", "PD", "NS"])
@pytest.mark.parametrize(("error", "verdict"), [(5e-7, "agrees"), (2e-6, "disagrees")])
def test_a_point_of_a_cycle_is_held_to_a_millionth_and_not_asked_of_pycont(type, error, verdict):
    request = claiming(type)
    native = diagram(request, (type, 3 * (1 + error), 1.0))
    [claim] = contlab.compare(native, diagram(request, engine="pycont"))
    assert (claim.verdict, list(claim.numeric)) == (verdict, ["native"])


def test_a_cycle_is_missed_only_if_it_was_sought():
    unsought = diagram(claiming("LPC", cycles=False)), diagram(claiming("LPC"), engine="pycont")
    verdicts = [contlab.compare(each)[0].verdict for each in (diagram(claiming("LPC")), *unsought)]
    assert verdicts == ["missed", "undecided", "undecided"]


@pytest.mark.parametrize(("period", "verdict"), [(1, "missed"), (2, "agrees")])
def test_pycont_answers_for_the_fixed_points_of_a_map_alone(period, verdict):
    request = claiming("PD", replace(FLOW, kind="map"))
    [claim] = contlab.compare(
        diagram(request, ("PD", 3, period)), diagram(request, engine="pycont")
    )
    assert claim.verdict == verdict


def test_a_theory_of_equilibria_ignores_a_cycle_of_period_one():
    model = contlab.load("sir-information").set("measles-weak-response")
    request = Request(model, (Vary("a", 1e-4, 1),), cycles=True)
    with_cycles = diagram(request, *((type, 0.1, 1.0) for type in ("PD", "BPC", "LP")))
    assert contlab.compare(with_cycles) == contlab.compare(diagram(request))


@pytest.mark.parametrize(("period", "verdict"), [(365.25, "agrees"), (730.5, "missed")])
def test_the_seasonal_invasion_lies_on_an_annual_orbit(period, verdict):
    request = Request(contlab.load("sis-seasonal"), (Vary("R0", 2, 10),))
    [claim] = contlab.compare(diagram(request, ("BPC", 4, period)))
    assert claim.verdict == verdict
