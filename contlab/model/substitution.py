"""Putting values into a polynomial, without taking 0/0 for zero."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import reduce

from contlab.model.functions import SMOOTH
from contlab.model.polynomials import (
    ONE,
    ZERO,
    Monomial,
    Polynomial,
    Ring,
    Undefined,
    combination,
    constant,
    difference,
    symbols_in,
)

# The least and the greatest sign that a polynomial may have.
Signs = Callable[[Polynomial], tuple[int, int]]


class Substitution:
    """Of `values` for names. With `signs`, kinks and powers of zero are decided where they can be.

    Calling it raises `Undefined` unless it is `hopeful`: then such a factor stays as it is.
    """

    def __init__(
        self,
        ring: Ring,
        values: Mapping[str, Polynomial],
        signs: Signs | None = None,
        hopeful: bool = False,
    ) -> None:
        self._ring, self._values, self._signs, self._hopeful = ring, values, signs, hopeful
        self._powers: dict[tuple[int, int], Polynomial | None] = {}  # None if undefined

    def __call__(self, polynomial: Polynomial) -> Polynomial:
        return combination([(c, self._term(monomial)) for monomial, c in polynomial.items()])

    def _term(self, monomial: Monomial) -> Polynomial:
        kept, images, symbols = [], {}, self._ring.symbols
        for pair in monomial:
            symbol = symbols[pair[0]]
            if symbol.operation or not symbol.names.isdisjoint(self._values):
                images[pair] = self._power(*pair)
            else:
                kept.append(pair)
        factors = [image for image in images.values() if image is not None]
        if len(factors) < len(images):
            # The side of an ifpos that is not taken need not be defined.
            if any(symbols[k].operation == "heav" and x == ZERO for (k, _), x in images.items()):
                return ZERO
            raise Undefined
        return reduce(self._ring.product, factors, {tuple(kept): 1}) if all(factors) else ZERO

    def _power(self, number: int, exponent: int) -> Polynomial | None:
        if (number, exponent) not in self._powers:
            try:
                image = self._image(number) if exponent == 1 else self._power(number, 1)
                if image is None or (exponent < 0 and self._may_vanish(image)):
                    raise Undefined
                power: Polynomial | None = self._ring.whole_power(image, exponent)
            except Undefined:
                power = {((number, exponent),): 1} if self._hopeful else None
            self._powers[number, exponent] = power
        return self._powers[number, exponent]

    def _image(self, number: int) -> Polynomial:
        symbol = self._ring.symbols[number]
        if not (operation := symbol.operation):
            return self._values[min(symbol.names)]
        if operation == "unknown":
            if not symbol.names.isdisjoint(self._values):
                raise Undefined
            return {((number, 1),): 1}
        arguments = tuple(map(self, symbol.arguments))
        x = arguments[0]
        if self._signs and operation in ("ramp", "heav"):
            least, most = self._signs(x)
            if most <= 0:
                return ZERO
            if least > 0 or (least == 0 and operation == "ramp"):
                return x if operation == "ramp" else ONE
        elif self._signs and operation in SMOOTH:
            ends = (constant(Fraction(end)) for end in SMOOTH[operation].singular_ends)
            if any(self._may_vanish(difference(x, end)) for end in ends):
                raise Undefined
        elif self._signs and operation == "power" and self._may_vanish(x):
            least = self._signs(arguments[1])[0]
            if least < 0:
                raise Undefined
            if least > 0 and not x:
                return ZERO
        return self._ring.applied(operation, arguments)

    def _may_vanish(self, x: Polynomial) -> bool:
        """Whether it is zero by value, or on a whole side of its kinks as max(a, 0) is."""
        if not (x and self._signs):
            return not x
        least, most = self._signs(x)
        if least * most > 0 or least == most:
            return not least
        symbols = {k: self._ring.symbols[k] for k in symbols_in(x)}
        above = {
            k: symbol.arguments[0] if symbol.operation == "ramp" else ONE
            for k, symbol in symbols.items()
            if symbol.operation in ("ramp", "heav")
            or (symbol.operation == "power" and not symbol.arguments[0])
        }
        if not above:
            return False
        for side in (dict.fromkeys(above, ZERO), above):
            piece = Substitution(self._ring, {})
            piece._powers = {(k, 1): side.get(k, {((k, 1),): 1}) for k in symbols}
            if self._signs(piece(x)) == (0, 0):
                return True
        return False
