"""Studies whose answers were computed independently, as given and in other units."""

import json
import os
import random
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest

from contlab.engines.native import trace
from contlab.model.model import Model
from contlab.results.request import Request, Vary

CASES = sorted((Path(__file__).parents[2] / "cases").glob("*.toml"))
RESCALINGS = int(os.environ.get("CONTLAB_RESCALINGS", "3"))


def read(path):
    study = tomllib.loads(path.read_text("utf-8"))
    vary = tuple(
        Vary(entry["name"], *entry["range"], entry.get("marks", ())) for entry in study["vary"]
    )
    return Request(Model(**study["model"]), vary, **study.get("trace", {}))


def rescaled(request, generator):
    """The same problem in random units and another order; also each name's factor."""
    model = request.model
    names = [*model.states, *(vary.name for vary in request.vary)]
    factor = {name: 10 ** generator.uniform(-8, 8) for name in (*names, "time")}
    if model.kind == "map" or request.forced:
        factor["time"] = 1.0
    order = generator.sample(model.states, len(model.states))
    fixed = {name: value for name, value in model.parameters.items() if name not in names}
    scaled = Model(
        kind=model.kind,
        period=model.period,
        equations={
            f"{s}_": f"{factor[s] * factor['time']!r}*({model.equations[s]})" for s in order
        },
        functions={**model.functions, **{name: f"{name}_/{factor[name]!r}" for name in names}},
        parameters=fixed
        | {f"{v.name}_": model.parameters[v.name] * factor[v.name] for v in request.vary},
        start={f"{s}_": value * factor[s] for s, value in model.start.items()},
        bounds={f"{s}_": [end * factor[s] for end in ends] for s, ends in model.bounds.items()},
    )
    vary = []
    for v in request.vary:
        low, high, *marks = (value * factor[v.name] for value in (v.low, v.high, *v.marks))
        vary.append(Vary(f"{v.name}_", low, high, marks))
    longest = request.max_period and request.max_period / factor["time"]
    return replace(request, model=scaled, vary=tuple(vary), max_period=longest), factor


def assert_matches(diagram, path, factor):
    expected = json.loads(path.with_suffix(".expected.json").read_text("utf-8"))

    def matches(point, wanted):
        found = {name.rstrip("_"): value for name, value in point.parameters.items()}
        tolerance = {"rel": wanted["rtol"], "abs": wanted.get("atol", 0)}
        same_kind = point.type == wanted["type"] and (point.period or "period" not in wanted)
        return same_kind and all(
            found[name] / factor.get(name, 1) == pytest.approx(value, **tolerance)
            for name, value in wanted["parameters"].items()
        )

    left = list(diagram.points)
    for wanted in expected["points"]:
        point = next((point for point in left if matches(point, wanted)), None)
        assert point, f"{wanted} is missing from {diagram}"
        left.remove(point)
        if "omega" in wanted:
            assert point.omega / factor.get("time", 1) == pytest.approx(wanted["omega"], rel=1e-8)
        if "l1_sign" in wanted:
            assert point.l1 * wanted["l1_sign"] > 0
        if "period" in wanted:
            assert point.period * factor.get("time", 1) == pytest.approx(wanted["period"], rel=1e-6)
        if "meaning" in wanted:
            assert wanted["meaning"] in point.meaning
        if "stable" in wanted:
            assert point.stable is wanted["stable"]
        for side in {"min", "max"} & set(wanted):
            found = {name.rstrip("_"): value for name, value in getattr(point, side).items()}
            for name, value in wanted[side].items():
                assert found[name] / factor.get(name, 1) == pytest.approx(value, rel=1e-5)
    assert not [point for point in left if point.type in expected["complete"]]
    assert diagram.complete
    allowed = ["is conserved", *expected.get("warnings", ())]
    assert not [text for text in diagram.warnings if not any(words in text for words in allowed)]
    for kind, count in expected.get("branches", {}).items():
        assert sum(branch.kind == kind for branch in diagram.branches) == count


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_finds_the_reference_points_and_no_others(path):
    assert_matches(trace(read(path)), path, {})


@pytest.mark.parametrize("seed", range(RESCALINGS))
@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_units_and_order_do_not_matter(path, seed):
    request, factor = rescaled(read(path), random.Random(f"{path.stem} {seed}"))
    assert_matches(trace(request), path, factor)


def test_equal_input_gives_equal_output():
    request = read(CASES[0].with_name("lorenz84_extended.toml"))
    assert trace(request) == trace(request)


@pytest.mark.parametrize("path", [p for p in CASES if len(read(p).vary) == 2], ids=lambda p: p.stem)
@pytest.mark.parametrize("share", [0.2, 0.45, 0.7])
def test_no_open_curve_is_taken_for_a_loop(path, share):
    """From other first diagrams, with the parameters exchanged; none of these curves is closed."""
    request = read(path)
    first = request.vary[0]
    low, high = first.low, first.high
    value = low * (high / low) ** share if first.logarithmic else low + share * (high - low)
    diagram = trace(Request(request.model.set(**{first.name: value}), request.vary[::-1]))
    assert diagram.complete
    assert not [branch for branch in diagram.branches if "closed" in branch.ends]


@pytest.mark.parametrize("seed", range(20))
def test_no_generalised_hopf_point_is_invented_where_a_curve_starts_at_a_bt(seed):
    path = CASES[0].with_name("lorenz84_extended.toml")
    request, factor = rescaled(read(path), random.Random(seed))
    assert_matches(trace(request), path, factor)
