"""What is computed: each study, its reference points, and the runs that a peer needs for it."""

import json
import tomllib
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import brusselator

CASES = Path(__file__).parents[1] / "cases"
_DAYS_A_YEAR = 365.0


@dataclass(frozen=True)
class Leg:
    """One run of a peer: a curve in one direction."""

    kind: str  # as in `Branch.kind`
    direction: int = 1  # the sign of the first parameter's first change
    # The leg to start from, the type of its point, and roughly that point's first parameter.
    origin: tuple[int, str, float] | None = None
    to: float | None = None  # cycles: roughly the Hopf point at which they end
    # A state and a parameter whose signs are changed at the origin, by a symmetry of the model.
    mirror: tuple[str, str] | None = None


@dataclass(frozen=True)
class Workload:
    name: str
    title: str
    text: str  # of the study file
    reference: list[dict]  # as the points of tests/cases/*.expected.json
    shown: tuple[str, float, float]  # the state on the vertical axis, and that axis's ends
    legs: tuple[Leg, ...]
    # Where a tuned peer starts: an end of the range, so that one run covers the branch.
    start: dict[str, float] = field(default_factory=dict)
    # The names that a tuned peer replaces by their logarithms; their axes are logarithmic too.
    logarithmic: tuple[str, ...] = ()
    time_unit: float = 1.0
    level: float | None = None  # of the shown state, if the whole diagram is one level line

    @cached_property
    def study(self) -> dict:
        return tomllib.loads(self.text)

    @property
    def ranges(self) -> dict[str, list[float]]:
        return {vary["name"]: vary["range"] for vary in self.study["vary"]}

    @property
    def marks(self) -> list[float]:
        return self.study["vary"][0].get("marks", [])

    @property
    def options(self) -> dict:
        return self.study.get("trace", {})


def _case(stem: str) -> dict:
    return {
        "text": (CASES / f"{stem}.toml").read_text("utf-8"),
        "reference": json.loads((CASES / f"{stem}.expected.json").read_text("utf-8"))["points"],
    }


def _both_ways(kind: str, origin: tuple[int, str, float]) -> tuple[Leg, Leg]:
    return Leg(kind, 1, origin), Leg(kind, -1, origin)


def chain(states: int, name: str = "W6") -> Workload:
    return Workload(
        name,
        f"Brusselator, {states} states",
        brusselator.study_text(states),
        [
            {"type": "H", "parameters": {"L": length}, "rtol": 1e-9}
            for length in brusselator.hopf_lengths(states)
        ],
        shown=("x1", 0, 4),
        legs=(Leg("equilibrium"),),
        level=brusselator.A,
    )


def _epidemic() -> tuple[Workload, Workload, Workload]:
    first = Leg("equilibrium")
    cycles = Workload(
        "W3",
        "cycles from Hopf to Hopf",
        **_case("vaccination_cycles"),
        shown=("I", 1e-7, 1e-3),
        legs=(first, Leg("cycle", 1, (0, "H", 0.0014), to=0.0052)),
        start={"a": 1e-4},
        logarithmic=("I", "M", "a", "C"),
        time_unit=_DAYS_A_YEAR,
    )
    marks = [{"type": "UZ", "parameters": {"a": mark}, "rtol": 1e-9} for mark in cycles.marks]
    equilibria = replace(
        cycles,
        name="W1",
        title="equilibria",
        text=cycles.text.partition("[trace]")[0],
        reference=[point for point in cycles.reference if "period" not in point] + marks,
        legs=(first,),
    )
    curve = replace(
        cycles,
        name="W2",
        title="Hopf curve",
        **_case("vaccination_hopf_curve"),
        legs=(first, *_both_ways("hopf", (0, "H", 0.0014))),
    )
    return equilibria, curve, replace(cycles, reference=cycles.reference + marks)


def _lorenz() -> Workload:
    return Workload(
        "W4",
        "fold and Hopf curves",
        **_case("lorenz84_extended"),
        shown=("X", 1, 3.3),
        legs=(
            Leg("equilibrium", -1),
            *_both_ways("fold", (0, "LP", 1.55)),
            *_both_ways("hopf", (0, "H", 1.62)),  # passes the Hopf point at 2.47 too
            *_both_ways("hopf", (0, "H", 2.86)),
            # contlab switches to this one at a BT. The peers are handed a point on it.
            Leg("hopf", -1, (0, "H", 1.62), mirror=("U", "T")),
        ),
        start={"F": 3.2, "X": 1.11, "Y": -0.022, "Z": 0.22, "U": -0.69},
    )


def _reactor() -> Workload:
    return Workload(
        "W5",
        "two cycle branches",
        **_case("abc_reactor"),
        shown=("u3", 0, 8),
        legs=(
            Leg("equilibrium"),
            Leg("cycle", 1, (0, "H", 0.204), to=0.346),
            Leg("cycle", 1, (0, "H", 0.230), to=0.260),
        ),
        start={"D": 0.05},
    )


WORKLOADS = {
    each.name: each
    for each in (*_epidemic(), _lorenz(), _reactor(), chain(100, "W6-100"), chain(400))
}
