"""Smooth expressions with rational constants, and their derivatives. Nothing here rounds.

Equal expressions of one `Algebra` are the same object, so each is evaluated once.
"""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, partial

from contlab.model.arithmetics import slope_of, with_smooth_functions
from contlab.model.expression import Arithmetic
from contlab.model.functions import SMOOTH

_LONGEST = 4000  # bits; a longer constant, as of 9^9^9, is left as a product


class Term:
    """A "number", "pi", a "variable", or "+", "*", "inverse" or a function of its operands."""

    __slots__ = ("algebra", "operands", "operation", "order", "value")

    def __init__(
        self,
        algebra: "Algebra",
        operation: str,
        operands: tuple["Term", ...] = (),
        value: Fraction | None = None,
    ) -> None:
        self.algebra, self.operation, self.operands = algebra, operation, operands
        self.value = value
        algebra.size += 1
        self.order = algebra.size  # later than its operands

    def __add__(self, other: "Term | int") -> "Term":
        return self.algebra.apply("+", self, self._term(other))

    def __mul__(self, other: "Term | int") -> "Term":
        return self.algebra.apply("*", self, self._term(other))

    def __neg__(self) -> "Term":
        return self * -1

    def __sub__(self, other: "Term | int") -> "Term":
        return self + -self._term(other)

    def __truediv__(self, other: "Term") -> "Term":
        self.algebra.denominators.append(other)
        return self * other.through("inverse")

    @property
    def is_whole(self) -> bool:
        return self.value is not None and self.value.denominator == 1

    def through(self, function: str) -> "Term":
        return self.algebra.apply(function, self)

    def _term(self, other: "Term | int") -> "Term":
        return other if isinstance(other, Term) else self.algebra.number(other)


class Algebra:
    """Makes terms, and folds those whose operands are numbers."""

    def __init__(self) -> None:
        self.size = 0
        self.denominators: list[Term] = []  # 0/x is folded to 0, which holds only where x is not 0
        self._known: dict[object, Term] = {}
        self.zero, self.one, self.pi = self.number(0), self.number(1), Term(self, "pi")

    def number(self, value: Fraction | int) -> Term:
        if value not in self._known:
            self._known[value] = Term(self, "number", value=Fraction(value))
        return self._known[value]

    def variables(self, count: int) -> list[Term]:
        return [Term(self, "variable") for _ in range(count)]

    def apply(self, operation: str, *operands: Term) -> Term:
        if len(operands) == 2 and operands[0].order > operands[1].order:
            operands = operands[::-1]
        if (key := (operation, *operands)) not in self._known:
            self._known[key] = self._folded(operation, operands) or Term(self, operation, operands)
        return self._known[key]

    def power(self, base: Term, exponent: Term) -> Term:
        """Unless the exponent is whole, the base must be positive."""
        if exponent.is_whole:
            whole, power = int(exponent.value or 0), self.one
            for bit in f"{abs(whole):b}":
                power = power * power * base if bit == "1" else power * power
            return power if whole >= 0 else self.one / power
        if exponent.value == Fraction(1, 2):
            return base.through("sqrt")
        return (exponent * base.through("log")).through("exp")

    @cached_property
    def arithmetic(self) -> Arithmetic:
        """For smooth expressions. It takes no note of where they are defined."""
        plain = Arithmetic(
            lambda text: self.number(Fraction(Decimal(text))), self.pi, self.power, {}
        )
        return with_smooth_functions(plain, lambda each: partial(self.apply, each.name), KeyError)

    def _folded(self, operation: str, operands: tuple[Term, ...]) -> Term | None:
        first, last = operands[0], operands[-1]
        if len(operands) == 1:
            if operation == "inverse" and first.value:
                return self.number(1 / first.value)
            if operation in SMOOTH and first.value is not None:
                exact = SMOOTH[operation].exact
                return self.number(exact[int(first.value)]) if first.value in exact else None
            return None
        if operation == "*" and self.zero in operands:
            return self.zero
        neutral = self.zero if operation == "+" else self.one
        if neutral in operands:
            return last if first is neutral else first
        if first.value is None or last.value is None:
            return None
        value = first.value + last.value if operation == "+" else first.value * last.value
        is_short = max(map(int.bit_length, value.as_integer_ratio())) <= _LONGEST
        return self.number(value) if is_short else None


def in_order(terms: Iterable[Term]) -> list[Term]:
    """These terms and all their parts, each after its operands."""
    seen, pending = set(), list(terms)
    while pending:
        if (term := pending.pop()) not in seen:
            seen.add(term)
            pending += term.operands
    return sorted(seen, key=lambda term: term.order)


def substituted(terms: Sequence[Term], replacements: Mapping[Term, Term]) -> list[Term]:
    new = dict(replacements)
    for term in in_order(terms):
        if term.operands:
            new[term] = term.algebra.apply(term.operation, *(new.get(x, x) for x in term.operands))
    return [new.get(term, term) for term in terms]


def along(
    terms: Sequence[Term], variables: Sequence[Term], direction: Sequence[Term]
) -> list[Term]:
    """The derivatives in a direction, which has an entry for each of the variables."""
    slopes = dict(zip(variables, direction, strict=True))
    for term in in_order(terms):
        if parts := [
            _partial(term, i) * slopes[x] for i, x in enumerate(term.operands) if x in slopes
        ]:
            slopes[term] = sum(parts[1:], parts[0])
    return [slopes.get(term, term.algebra.zero) for term in terms]


def gradients(terms: Sequence[Term], variables: Sequence[Term]) -> list[dict[int, Term]]:
    """Each term's partial derivatives, by the index of the variable; zeros may be left out."""
    rows = {variable: {index: variable.algebra.one} for index, variable in enumerate(variables)}
    for term in in_order(terms):
        row = rows.setdefault(term, {})
        for position, operand in enumerate(term.operands):
            if rows[operand]:
                factor = _partial(term, position)
                for index, slope in rows[operand].items():
                    row[index] = row[index] + factor * slope if index in row else factor * slope
    return [rows[term] for term in terms]


def _partial(term: Term, position: int) -> Term:
    match term.operation:
        case "+":
            return term.algebra.one
        case "*":
            return term.operands[1 - position]
        case "inverse":
            return -(term * term)
    function = SMOOTH[term.operation]
    slope: Term = slope_of(function, term.operands[0], term, term.algebra.arithmetic)
    return slope
