"""Simulated outbreaks: the smallest that starts recurrent epidemics, and a search by large ones."""

import math
from dataclasses import dataclass

import numpy as np

from contlab.epidemics.lab.population import total_with
from contlab.epidemics.lab.regimes import Regimes
from contlab.model.model import Model
from contlab.results import Branch, Point
from contlab.results.attractor import Attractor
from contlab.results.extents import peaks
from contlab.results.request import Seed
from contlab.simulation.attractors import Fate, Outcome, settle
from contlab.simulation.field import Field
from contlab.support.arrays import Array
from contlab.support.progress import announce

SEARCHED_VALUES = 64  # an isola that spans this share of the range cannot lie between two
# Steps, and whether they are accurate. Beside an unstable cycle an orbit may linger for long.
_ATTEMPTS = ((3000, False), (6000, True), (40_000, True))
_MOST_LOOPS = 24  # in one period, as in the engine's search
_LEAST_MULTIPLE = 0.01  # of the endemic level: the first outbreak that is tried
_SIZES_A_DECADE = 8
_PRECISION = 1e-3  # relative, of the smallest outbreak
_MOST_HALVINGS = 20  # enough for that, also when the first outbreak tips
# In e-folds below the endemic level. After so deep a trough the susceptibles have built up, and
# the model makes a larger outbreak than any that can be added.
_DEPTH = 40.0
_SAME_PEAK = 0.1  # relative: a simulated cycle is one that was traced


@dataclass(frozen=True, kw_only=True)
class Tipping:
    """The smallest outbreak that leads from one endemic state to recurrent epidemics.

    An outbreak is cases added to the state that measures the epidemic, in that state's unit.

    Attributes
    ----------
    value : float
        Of the varied parameter.
    endemic : float
        The level of that state before the outbreak.
    stable : bool
        Whether the endemic state is locally stable.
    outbreak, multiple : float or None
        The smallest that was found to tip, and that over `endemic`; None if none did. They are 0
        if the state is unstable and the least that was tried tips it.
    harmless : float
        The largest below `outbreak` that ended at a steady state: within 0.1% of it, unless orbits
        between the two did not settle. If none tipped, the largest that was tried.
    returns : float or None
        The least larger outbreak that ended at a steady state.
    unsettled : int
        How many of the smaller outbreaks did neither in the time allowed.
    """

    value: float
    endemic: float
    stable: bool
    outbreak: float | None
    multiple: float | None
    harmless: float
    returns: float | None
    unsettled: int


def tipping(regimes: Regimes, point: Point) -> Tipping:
    """Sizes are tried in rising order, since those that tip need not form an interval."""
    model, value = regimes.diagram.model, regimes.place(point)
    announce(f"Simulating outbreaks at {regimes.vary.name} = {value:.6g}")
    field, level = _field(regimes, value), point.state[regimes.state]
    state = np.array([point.state[name] for name in model.states])
    direction = _new_case(field, state, regimes.state)

    def tips(size: float) -> bool | None:
        outcome = _follow(regimes, field, state + size * direction)
        return None if outcome is None else _is_epidemic(regimes, outcome)

    sizes = _sizes(model, state, direction, level)
    tipped = {size: tips(size) for size in sizes}
    high = next((size for size in sizes if tipped[size]), None)
    smaller = [size for size in sizes if high is None or size < high]
    low = max((size for size in smaller if tipped[size] is False), default=0.0)
    returns = next((size for size in sizes[len(smaller) :] if tipped[size] is False), None)
    if high is not None and not (point.stable or smaller):
        high = 0.0
    for _ in range(_MOST_HALVINGS):
        if high is None or high - low <= _PRECISION * high:
            break
        if (has_tipped := tips(middle := (low + high) / 2)) is None:
            break
        low, high = (low, middle) if has_tipped else (middle, high)
    return Tipping(
        value=value,
        endemic=level,
        stable=bool(point.stable),
        outbreak=high,
        multiple=None if high is None else high / level,
        harmless=sizes[-1] if high is None else low,
        returns=returns,
        unsettled=sum(tipped[size] is None for size in smaller),
    )


def large_outbreaks(regimes: Regimes) -> tuple[list[tuple[Seed, Attractor]], int]:
    """Those that lead to epidemics which the diagram lacks, and how many did not settle."""
    vary, model = regimes.vary, regimes.diagram.model
    announce(f"Simulating large outbreaks across the range of {vary.name}")
    spaced = np.geomspace if vary.logarithmic else np.linspace
    infected = [name in (model.infected or [regimes.state]) for name in model.states]
    untraced, unsettled = [], 0
    cycles = [branch for branch in regimes.diagram.branches if branch.kind == "cycle"]
    for value in spaced(vary.low, vary.high, 2 * SEARCHED_VALUES + 1)[1::2].tolist():
        steady = [
            np.array([branch.state[name][row] for name in model.states])
            for branch in regimes.endemic_branches()
            for row in _rows_beside(branch, vary.name, value)
        ]
        known = [
            peaks(branch, regimes.state)[row : row + 2]
            for branch in cycles
            for row in _rows_beside(branch, vary.name, value)
            if branch.stable[row : row + 2].any()
        ]
        field = _field(regimes, value)
        for state in steady or _start_values(model):
            start = np.where(infected, state * math.exp(-_DEPTH), state)
            end = _follow(regimes, field, start, known)
            if end is None:
                unsettled += 1
            elif _is_epidemic(regimes, end) and not _is_known(regimes, end, known):
                seed = Seed(value, 0.0, dict(zip(model.states, start.tolist(), strict=True)))
                untraced.append((seed, _attractor(regimes, value, end)))
    return untraced, unsettled


def _attractor(regimes: Regimes, value: float, outcome: Outcome) -> Attractor:
    names = regimes.diagram.model.states
    if orbit := outcome.irregular:
        state, low, high = outcome.state, orbit.low, orbit.high
        meaning = "chaotic" if orbit.is_chaotic else "not periodic, and not shown to be chaotic"
        numbers = {"lyapunov": orbit.lyapunov, "lyapunov_error": orbit.lyapunov_error}
    else:
        cycle = outcome.cycles[-1]
        states = cycle.field.states(cycle.positions)
        state = states[states[:, names.index(regimes.state)].argmax()]
        low, high = states.min(axis=0), states.max(axis=0)
        meaning, numbers = "a cycle that is not traced", {"period": float(cycle.period)}
    return Attractor(
        parameters={regimes.vary.name: value},
        state=dict(zip(names, state, strict=True)),
        min=dict(zip(names, low, strict=True)),
        max=dict(zip(names, high, strict=True)),
        meaning=meaning,
        **numbers,
    )


def _follow(
    regimes: Regimes, field: Field, state: Array, known: list[Array] | None = None
) -> Outcome | None:
    """None if it does not settle. A cycle counts if it is `known`, or closes accurately.

    Each attempt starts afresh: an orbit's last state may have rounded onto an invariant face, and
    to go on from there would end the infection.
    """
    for steps, closely in _ATTEMPTS:
        outcome = settle(field, state, steps, _MOST_LOOPS, closely=closely)
        if outcome.fate is Fate.LOST:
            continue
        if outcome.fate is Fate.REST or _is_known(regimes, outcome, known or []):
            return outcome
        # A slow spiral looks like a torus, so that counts only if the search has confirmed one.
        is_irregular = outcome.irregular and (outcome.irregular.is_chaotic or regimes.attractors())
        if closely and (outcome.fate is Fate.PERIODIC or is_irregular):
            return outcome
    return None


def _peak(regimes: Regimes, outcome: Outcome) -> float:
    """0 for an orbit at rest."""
    index = regimes.diagram.model.states.index(regimes.state)
    if outcome.cycles:
        cycle = outcome.cycles[-1]
        return float(cycle.field.states(cycle.positions)[:, index].max())
    return float(outcome.irregular.high[index]) if outcome.irregular else 0.0


def _is_epidemic(regimes: Regimes, outcome: Outcome) -> bool:
    return _peak(regimes, outcome) > regimes.noise


def _is_known(regimes: Regimes, outcome: Outcome, known: list[Array]) -> bool:
    """Each of `known` holds the peaks of a traced cycle to both sides of the parameter's value."""
    peak = _peak(regimes, outcome)
    return any(
        (1 - _SAME_PEAK) * ends.min() < peak < (1 + _SAME_PEAK) * ends.max() for ends in known
    )


def _new_case(field: Field, state: Array, name: str) -> Array:
    """The change of the states. A closed population loses one from the class that cases drain."""
    names = field.model.states
    change = np.array([float(each == name) for each in names])
    weights = total_with(field.model, name)
    if others := [names.index(each) for each in weights if each != name]:
        drain = field.jacobian(0.0, state)[:, names.index(name)]
        source = min(others, key=lambda index: drain[index])
        change[source] = -1 / weights[names[source]]
    return change


def _sizes(model: Model, state: Array, direction: Array, level: float) -> list[float]:
    """Up to as many cases as the largest class holds, while the states stay within bounds."""
    largest = float(np.abs(state).max())
    for name, x, change in zip(model.states, state.tolist(), direction.tolist(), strict=True):
        low, high = model.bounds.get(name, (0, math.inf))
        if change:
            largest = min(largest, ((high if change > 0 else max(low, 0)) - x) / change)
    least = _LEAST_MULTIPLE * min(level, largest or level)
    count = math.ceil(_SIZES_A_DECADE * math.log10(max(largest, level) / least))
    sizes = (least * 10 ** (k / _SIZES_A_DECADE) for k in range(1, count))
    return [least, *(size for size in sizes if size < largest)]


def _rows_beside(branch: Branch, name: str, value: float) -> list[int]:
    """Those after which the branch passes this value of the parameter."""
    is_below = branch.parameters[name] < value
    return np.flatnonzero(is_below[:-1] != is_below[1:]).tolist()


def _start_values(model: Model) -> list[Array]:
    is_given = all(name in model.start for name in model.states)
    return [np.array([model.start[name] for name in model.states], float)] if is_given else []


def _field(regimes: Regimes, value: float) -> Field:
    model = regimes.diagram.model
    return Field(model, {**model.parameters, regimes.vary.name: value})
