"""The lab's answer: whether epidemics recur, along the range of the parameter."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from contlab.epidemics.lab.regimes import FIRST_STEP, Range, Regimes, holds, is_wide

ALWAYS, AFTER_OUTBREAK, DEPENDS = "always", "after-outbreak", "depends-on-start"
NONE_FOUND, EXPECTED, UNKNOWN = "none-found", "expected", "unknown"


@dataclass(frozen=True, kw_only=True)
class Recurrence:
    """Whether epidemics recur in one part of the range.

    Attributes
    ----------
    answer : str
        "always": they were found, and no steady state is stable.
        "after-outbreak": they were found beside the only endemic state, which is locally stable.
        "depends-on-start": they were found beside other stable steady states, or beside one
        from which no outbreak led to them.
        "none-found": a steady state is locally stable, and they were sought and not found.
        "expected": the endemic states are unstable, and nothing stable is known.
        "unknown": they were not sought, or stable cycles were not followed into this part, or
        nothing at all is known.
    low, high : float
        They are equal where a simulation at that one value is the only evidence.
    """

    answer: str
    low: float
    high: float


def recurrence(regimes: Regimes, untipped: Sequence[float] = ()) -> tuple[Recurrence, ...]:
    """In rising order. At the `untipped` values no outbreak led away from the endemic state."""
    vary, request, cycles = regimes.vary, regimes.diagram.request, regimes.cycles()
    recurrent = cycles.ranges if cycles else ()
    stable, unstable = regimes.endemic(stable=True), regimes.endemic(stable=False)
    free, several = regimes.disease_free(), regimes.several_endemic()
    simulated = sorted({each.parameters[vary.name] for each in regimes.attractors()})

    def answer(value: float, recurs: bool) -> str:
        is_steady = holds(stable, value) or holds(free, value)
        if recurs and is_steady:
            return DEPENDS if holds(free, value) or holds(several, value) else AFTER_OUTBREAK
        if recurs:
            return ALWAYS
        if is_steady:
            return NONE_FOUND if request.cycles or request.forced else UNKNOWN
        return EXPECTED if holds(unstable, value) else UNKNOWN

    parts: list[Recurrence] = []
    for low, high in _cut((vary.low, vary.high), (*recurrent, *stable, *unstable, *free, *several)):
        here = answer(middle := (low + high) / 2, holds(recurrent, middle))
        if here == EXPECTED and any(low <= value <= high for value in simulated):
            here = ALWAYS
        is_sliver = here in (EXPECTED, UNKNOWN) and not is_wide(low, high, FIRST_STEP)
        if parts and (parts[-1].answer == here or is_sliver):
            parts[-1] = replace(parts[-1], high=high)
        else:
            parts.append(Recurrence(answer=here, low=low, high=high))
    for end in regimes.stable_ends():
        for k, part in enumerate(parts):
            is_beside = any(not is_wide(min(end, x), max(end, x)) for x in (part.low, part.high))
            if part.answer == NONE_FOUND and is_beside:
                parts[k] = replace(part, answer=UNKNOWN)
    silent = [(part.low, part.high) for part in parts if part.answer in (NONE_FOUND, UNKNOWN)]
    parts += [
        Recurrence(answer=answer(value, True), low=value, high=value)
        for value in simulated
        if holds(silent, value)
    ]
    return tuple(
        replace(part, answer=DEPENDS)
        if part.answer == AFTER_OUTBREAK and any(part.low <= x <= part.high for x in untipped)
        else part
        for part in sorted(parts, key=lambda part: part.low)
    )


def _cut(whole: Range, ranges: Sequence[Range]) -> list[Range]:
    """The whole, cut at the ends of the ranges; ends that differ by rounding are one."""
    cuts = [whole[0]]
    for end in sorted(end for ends in ranges for end in ends):
        if is_wide(cuts[-1], end) and is_wide(end, whole[1]):
            cuts.append(end)
    return list(pairwise([*cuts, whole[1]]))
