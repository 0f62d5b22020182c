"""An equation with the factor x - level divided out, as a syntax tree."""

from collections.abc import Iterable
from typing import NamedTuple

from contlab.model.coefficients import collected
from contlab.model.expression import Call, Chain, Name, Negative, Node, Number, Power, is_sum, walk
from contlab.model.polynomials import (
    ONE,
    ZERO,
    Polynomial,
    Rational,
    Ring,
    Undefined,
    combination,
    difference,
    symbols_in,
)
from contlab.model.structure import Structure

_HIGHEST_DEGREE = 64  # of a polynomial that is divided
_ZERO, _ONE = Number("0"), Number("1")


class Factor(NamedTuple):
    """The state's change is (state - `level`) times `quotient`."""

    level: Node  # in the fixed parameters
    quotient: Node


def factor_of(structure: Structure, state: str, level: float) -> Factor | None:
    """For one of the state's `levels`. None if it is no factor, as x is none of sin(x) or x + y."""
    tree, root = structure.expansion.trees[state], structure.root(state, level)
    if structure.expansion.discrete:
        tree = Chain((tree, Name(state)), "-")
    try:
        quotient = _Division(structure, state, root).of(tree)
        return Factor(tree_of(structure.expansion.ring, root), quotient) if quotient else None
    except ArithmeticError:
        return None


class _Division:
    """Whatever multiplies the factor stays as its author wrote it."""

    def __init__(self, structure: Structure, state: str, root: Polynomial) -> None:
        self._structure, self._state, self._root = structure, state, root
        self._ring, self._expanded = structure.expansion.ring, structure.expansion.expanded

    def of(self, node: Node) -> Node | None:
        match node:
            case Negative(operand):
                return (quotient := self.of(operand)) and Negative(quotient)
            case Call("ifpos", (switch, positive, otherwise)):
                sides = self.of(positive), self.of(otherwise)
                return sides[0] and sides[1] and Call("ifpos", (switch, sides[0], sides[1]))
            case Power(base, exponent):
                lower = difference(self._expanded(exponent), ONE)
                if self._structure.signs(lower)[0] >= 0 and (quotient := self.of(base)):
                    return Chain((quotient, Power(base, tree_of(self._ring, lower))), "*")
            case Chain(operands, operators) if is_sum(node):
                return self._of_sum(node, [*zip("+" + operators, operands, strict=True)])
            case Chain(operands, operators):
                for k, sign in enumerate("*" + operators):
                    if sign == "*" and (quotient := self.of(operands[k])):
                        return Chain((*operands[:k], quotient, *operands[k + 1 :]), operators)
        return self._multiplied_out(node)

    def _of_sum(self, node: Node, terms: list[tuple[str, Node]]) -> Node | None:
        quotients = [(sign, self.of(term)) for sign, term in terms]
        divided = [(sign, quotient) for sign, quotient in quotients if quotient]
        if others := [term for term, (_, x) in zip(terms, quotients, strict=True) if not x]:
            if not (rest := self._multiplied_out(_sum(others) if divided else node)):
                return None
            divided.append(("+", rest))
        return _sum(divided)

    def _multiplied_out(self, node: Node) -> Node | None:
        """By Horner's scheme. A function of the state is one more coefficient."""
        ring, terms = self._ring, self._expanded(node)
        own = ring.numbers[self._state]
        groups = collected(terms, symbols_in(terms) - {own})
        powers = {dict(key).get(own, 0): c for key, c in groups.items()}
        least, most = min(powers, default=0), max(powers, default=0)
        if not self._root:
            least = min(least, 0)
        if most - least > _HIGHEST_DEGREE:
            return None
        parts, carried = [], ZERO
        for degree in range(most, least - 1, -1):
            parts.append((1, ring.product(carried, {((own, degree),) if degree else (): 1})))
            carried = combination(
                [(1, powers.get(degree, ZERO)), (1, ring.product(carried, self._root))]
            )
        if not self._structure.is_zero(carried):
            return None
        quotient = combination(parts)
        # Multiplied out, the side of an ifpos that is not taken would be evaluated too.
        if quotient and any(isinstance(x, Call) and x.name == "ifpos" for x in walk(node)):
            return None
        return tree_of(ring, quotient)


def _sum(terms: Iterable[tuple[str, Node]]) -> Node:
    if not (kept := [(sign, term) for sign, term in terms if term != _ZERO]):
        return _ZERO
    signs, (first, *others) = zip(*kept, strict=True)
    first = Negative(first) if signs[0] == "-" else first
    return Chain((first, *others), "".join(signs[1:])) if others else first


def tree_of(ring: Ring, polynomial: Polynomial) -> Node:
    """The polynomial written out. Raises `ArithmeticError` if no expression can hold it."""
    terms = []
    for monomial, weight in polynomial.items():
        parts = [("*", _number(abs(weight.numerator))), ("/", _number(weight.denominator))]
        for symbol, exponent in monomial:
            base = _symbol(ring, symbol)
            power = base if abs(exponent) == 1 else Power(base, _number(abs(exponent)))
            parts.append(("*" if exponent > 0 else "/", power))
        parts = sorted((part for part in parts if part[1] != _ONE), key=lambda part: part[0])
        if not parts or parts[0][0] == "/":
            parts.insert(0, ("*", _ONE))
        signs, operands = zip(*parts, strict=True)
        product = Chain(operands, "".join(signs[1:])) if signs[1:] else operands[0]
        terms.append(("+" if weight > 0 else "-", product))
    return _sum(terms)


def _number(whole: Rational) -> Node:
    float(whole)  # raises OverflowError for what no expression can hold
    return Number(str(whole))


def _symbol(ring: Ring, number: int) -> Node:
    operation, arguments, names, _ = ring.symbols[number]
    parts = tuple(tree_of(ring, argument) for argument in arguments)
    match operation:
        case "":
            return Name(*names)
        case "unknown":
            raise Undefined
        case "sum":
            return parts[0]
        case "power":
            return Power(*parts)
        case "ramp":
            return Call("max", (*parts, _ZERO))
    return Call(operation, parts)
