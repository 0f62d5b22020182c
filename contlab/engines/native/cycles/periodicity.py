"""Whether a forced model's equations repeat with its period, judged term by term.

A comparison of the rates at sampled times misses a narrow pulse and a faint one. So each subterm
is given the law by which it changes over a period, from those of its operands. Only where no rule
applies, as in sin(t)^4 + cos(t)^4, are values compared, and then the operands' changes must be
seen to cancel.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from contlab.engines.native.problem.guesses import spread
from contlab.model.arithmetics import ARRAYS
from contlab.model.expression import (
    Arithmetic,
    Call,
    Chain,
    Name,
    Negative,
    Node,
    Power,
    children,
    evaluate,
    is_sum,
    names_in,
    with_children,
)
from contlab.model.functions import PERIODS, SMOOTH
from contlab.model.model import Model
from contlab.results.request import Vary
from contlab.support.errors import InputError

Samples = Any  # a number, or an array with one for each sample

_SAMPLES = 32
_PHASE_TOLERANCE = 1e-7  # relative: a period or a frequency may be typed to eight digits
_CANCELLED = 1e-6  # what may be left of the least of the changes that cancel
_ROUNDING = 1e-15
_PARITY = {name: function.parity for name, function in SMOOTH.items()} | {"abs": "even"}


def _open_step(x: Samples) -> Samples:
    return (1 + np.arcsinh(x)) / 2


def _open_max(*terms: Samples) -> Samples:
    mean = sum(terms) / len(terms)
    return mean + sum(np.hypot(1, term - mean) for term in terms)


def _open_min(*terms: Samples) -> Samples:
    return -_open_max(*(-term for term in terms))


def _open_abs(x: Samples) -> Samples:
    return _open_max(x, -x)


# Stand-ins with the symmetries of the switches, but which show their arguments at every time.
_OPEN = Arithmetic(
    np.float64,
    np.pi,
    np.power,
    {
        **ARRAYS.functions,
        "abs": _open_abs,
        "heav": _open_step,
        "min": _open_min,
        "max": _open_max,
    },
    lambda x, positive, otherwise: _open_step(x) * positive() + _open_step(-x) * otherwise(),
)


@dataclass(frozen=True)
class _Law:
    """A period later, the term is `sign` times its value, plus `advance`."""

    sign: int = 1  # 0 if there is no such law
    advance: Samples = 0.0
    timed: bool = True
    linear: bool = False  # in t
    pace: frozenset[str] = frozenset()  # the varied parameters in `advance`
    varied: frozenset[str] = frozenset()  # those that change the period of a sin, cos or tan
    cause: str = ""  # why it does not repeat

    @property
    def drifts(self) -> bool:
        return bool(np.any(np.abs(self.advance) > 0))

    @property
    def repeats(self) -> bool:
        return self.sign == 1 and not self.drifts


_CONSTANT, _REPEATING = _Law(timed=False, linear=True), _Law()


def check_period(model: Model, trees: Sequence[Node], vary: Sequence[Vary]) -> None:
    """Refuse equations that do not repeat with the model's period throughout the ranges."""
    shift = _Shift(model, vary)
    for state, tree in zip(model.states, trees, strict=True):
        with np.errstate(all="ignore"):
            law = shift.law(tree)
        if law.repeats:
            continue
        fault = f"equation {state}: it does not repeat after the period {model.period:g}"
        if not law.varied:
            raise InputError(f"{fault}: {law.cause}")
        raise InputError(
            f"{fault}, because varying {' and '.join(sorted(law.varied))} changes the period of "
            "the forcing. Rescale time so that the period is 1: with P for the forcing's own "
            "period, write P*t for t, multiply every right side by P, and set period = 1"
        )


class _Shift:
    """The laws of subterms, at the corners of the ranges and at points spread inside."""

    def __init__(self, model: Model, vary: Sequence[Vary]) -> None:
        self._period: float = model.period
        self._varied = frozenset(each.name for each in vary)
        self._moving = {*self._varied, *model.states}
        self._laws: dict[int, _Law] = {}  # by identity, since trees share their parts
        times, *columns = spread(_SAMPLES, 1 + len(vary) + len(model.states)).T.copy()
        corners = np.array([*product((0.0, 1.0), repeat=len(vary))]).T
        values: dict[str, Samples] = {k: np.float64(v) for k, v in model.parameters.items()}
        for each, ends, share in zip(vary, corners, columns, strict=False):
            share[: len(ends)] = ends
            values[each.name] = each.low + (each.high - each.low) * share
        for state, share in zip(model.states, columns[len(vary) :], strict=True):
            values[state] = (model.start.get(state) or 1.0) * (0.5 + share)
        self._now = values | {"t": times * self._period}
        self._later = values | {"t": (times + 1) * self._period}

    def law(self, node: Node) -> _Law:
        if id(node) not in self._laws:
            self._laws[id(node)] = self._derived(node)
        return self._laws[id(node)]

    def _derived(self, node: Node) -> _Law:
        if node == Name("t"):
            cause = "t stands outside every sin, cos and tan"
            return _Law(advance=self._period, linear=True, cause=cause)
        laws = [self.law(child) for child in children(node)]
        if not any(law.timed for law in laws):
            return _CONSTANT
        if all(law.repeats for law in laws):
            return _REPEATING
        broken = [law for law in laws if not law.repeats]
        blamed = next((law for law in broken if law.varied), broken[0])
        lawless = _Law(sign=0, varied=blamed.varied, cause=blamed.cause)
        if isinstance(node, Call):
            law = self._of_call(node, laws, lawless)
        elif isinstance(node, Power):
            law = self._of_power(node, laws, lawless)
        elif isinstance(node, Negative) or is_sum(node):
            law = self._of_sum(node, laws, lawless)
        else:
            assert isinstance(node, Chain)
            law = self._of_product(node, laws, lawless)
        if law.sign == 0 and len(laws) > 1:
            return _signed(self._sign_by_cancellation(node, laws), law)
        return law

    def _of_sum(self, node: Node, laws: list[_Law], lawless: _Law) -> _Law:
        if len({law.sign for law in laws}) > 1:
            return lawless
        advance = _applied(node, [law.advance for law in laws], ARRAYS)
        linear = all(law.linear for law in laws)
        pace = frozenset[str]().union(*(law.pace for law in laws))
        return replace(lawless, sign=laws[0].sign, advance=advance, linear=linear, pace=pace)

    def _of_product(self, node: Chain, laws: list[_Law], lawless: _Law) -> _Law:
        factors = list(zip(node.operands, laws, "*" + node.operators, strict=True))
        if any(symbol == "*" and self._fixed(part) == 0 for part, _, symbol in factors):
            return _REPEATING  # a parameter switches the term off
        if not any(law.drifts for law in laws):
            return _signed(int(np.prod([law.sign for law in laws])), lawless)
        (_, timed, symbol), *others = (factor for factor in factors if factor[1].timed)
        if others or symbol == "/":
            return lawless
        values = [law.advance if law.timed else self._value(part) for part, law, _ in factors]
        names = (names_in(part) for part, law, _ in factors if not law.timed)
        pace = timed.pace | (self._varied & set().union(*names))
        return replace(timed, advance=_applied(node, values, ARRAYS), pace=pace)

    def _of_power(self, node: Power, laws: list[_Law], lawless: _Law) -> _Law:
        exponent = self._fixed(node.exponent)
        if exponent == 1:
            return laws[0]
        if laws[0].sign == -1 and exponent is not None and exponent.is_integer():
            return _signed(-1 if exponent % 2 else 1, lawless)
        return lawless

    def _of_call(self, node: Call, laws: list[_Law], lawless: _Law) -> _Law:
        first = laws[0]
        if node.name in PERIODS and first.sign == 1:
            return self._of_angle(node.name, first)
        if _PARITY.get(node.name) and first.sign == -1:
            return _signed(-1 if _PARITY[node.name] == "odd" else 1, lawless)
        if node.name in ("heav", "ifpos") and first.linear:
            if (side := self._lasting_side(node.arguments[0], first)) is not None:
                return _REPEATING if node.name == "heav" else laws[1 if side else 2]
            if first.timed:
                return _Law(sign=0, cause=f"the {node.name} in it switches once, and never back")
        return lawless

    def _of_angle(self, name: str, angle: _Law) -> _Law:
        # Counted in shifts after which the function repeats, or changes just its sign.
        shifts_a_period = 2 if SMOOTH[name].antiperiodic else 1
        shifts = np.atleast_1d(angle.advance) / (PERIODS[name] / shifts_a_period)
        shifts = shifts[np.isfinite(shifts)]  # the equation itself is undefined at the others
        whole = np.round(shifts)
        is_steady = bool(np.all(np.abs(shifts - shifts[:1]) <= _PHASE_TOLERANCE * np.abs(shifts)))
        cause = f"the period of the {name} in it depends on a state"
        if is_steady and len(shifts):
            own = shifts_a_period * self._period / abs(shifts[0])
            cause = f"the {name} in it has the period {own:.10g}"
        lawless = _Law(sign=0, varied=frozenset() if is_steady else angle.pace, cause=cause)
        if np.any(np.abs(shifts - whole) > _PHASE_TOLERANCE * np.abs(whole)):
            return lawless
        if shifts_a_period == 1 or not np.any(whole % 2):
            return _REPEATING
        return _signed(-1 if np.all(whole % 2) else 0, lawless)

    def _lasting_side(self, switch: Node, law: _Law) -> bool | None:
        """Whether a switch that is linear in t is positive, if that is the same for all t > 0."""
        if names_in(switch) & (self._moving - self._varied):
            return None
        first = evaluate(switch, self._now | {"t": np.float64(0)}, ARRAYS)
        highest, lowest = np.maximum(first, law.advance), np.minimum(first, law.advance)
        if np.all(highest <= 0):
            return False
        return True if np.all((lowest >= 0) & (highest > 0)) else None

    def _sign_by_cancellation(self, node: Node, laws: list[_Law]) -> int:
        """1 or -1 if the operands' changes are each seen, and together leave just that sign."""
        operands = [
            (law, evaluate(part, self._now, _OPEN), evaluate(part, self._later, _OPEN))
            for part, law in zip(children(node), laws, strict=True)
        ]
        before = [now for _, now, _ in operands]
        after = [now if law.repeats else later for law, now, later in operands]
        now, later = _applied(node, before, _OPEN), _applied(node, after, _OPEN)
        least_change = min(
            _largest(_applied(node, [*before[:k], after[k], *before[k + 1 :]], _OPEN) - now)
            for k, law in enumerate(laws)
            if not law.repeats
        )
        allowed = _CANCELLED * least_change - _ROUNDING * _largest(now)
        return next((sign for sign in (1, -1) if _largest(later - sign * now) < allowed), 0)

    def _value(self, node: Node) -> Samples:
        return evaluate(node, self._now, ARRAYS)

    def _fixed(self, node: Node) -> float | None:
        """The value of a term that neither time, the states nor the varied parameters change."""
        if self.law(node).timed or names_in(node) & self._moving:
            return None
        return float(self._value(node))


def _signed(sign: int, lawless: _Law) -> _Law:
    return _REPEATING if sign == 1 else replace(lawless, sign=sign)


def _applied(node: Node, operands: Sequence[Samples], arithmetic: Arithmetic) -> Samples:
    """The node's own operation on these values."""
    values = {str(k): value for k, value in enumerate(operands)}
    return evaluate(with_children(node, tuple(map(Name, values))), values, arithmetic)


def _largest(values: Samples) -> float:
    sizes = np.abs(np.atleast_1d(values))
    return float(sizes[np.isfinite(sizes)].max(initial=0))
