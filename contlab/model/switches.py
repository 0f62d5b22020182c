"""The kinks of a model, and the limits that its powers set."""

import symengine

from contlab.model.symbolic import Expression, by_sign

# Stands for the slope of a root at zero: as unstable as infinity, and safe to multiply by zero.
_STEEP = 1e30


class Switches:
    """Collects the switching functions, inner ones first, while the equations are built."""

    def __init__(self, states: set[Expression], moving: set[Expression]) -> None:
        self._states, self._moving = states, moving
        self.sides: dict[tuple[Expression, bool], Expression] = {}
        self.functions: list[Expression] = []
        self.uses = 0  # how often one was asked for
        self._numbers: dict[Expression, int] = {}

    def sides_in(self, function: Expression) -> list[Expression]:
        sides = [symbol for symbol in function.free_symbols if symbol in self._numbers]
        return sorted(sides, key=self._numbers.__getitem__)

    def choose(self, switch: Expression, positive: Expression, otherwise: Expression) -> Expression:
        self.uses += 1
        # min(a, b) and max(a, b) turn at the same place, and must turn together.
        if (opposite := (-switch, False)) in self.sides and switch.free_symbols & self._moving:
            return by_sign(self.sides[opposite], otherwise, positive)
        return by_sign(self._side(switch, False), positive, otherwise)

    def raise_to(self, base: Expression, exponent: Expression, sign: Expression) -> Expression:
        """base^exponent, extended to a negative base so that a step can pass zero and look back.

        The extension is the true power for a whole exponent. For any other the base's `sign` is a
        limit.
        A root is not extended, since its slope at zero is infinite.
        """
        if exponent.is_Number and (float(exponent) < 0 or float(exponent).is_integer()):
            return base**exponent
        # Disease-free states lie at zero, where the general derivatives are 0 times infinity.
        forms = [(base**k, symengine.Eq(exponent, k)) for k in range(4)]
        steep = _STEEP if base.free_symbols & self._states else 0
        forms += [(steep * base if k else base**-1, symengine.Lt(exponent, k)) for k in (0, 1)]
        forms = [form for form in forms if form[1] != symengine.false] + [(0, True)]
        at_zero = symengine.Piecewise(*forms) if exponent.free_symbols else forms[0][0]
        power = symengine.Piecewise((at_zero, symengine.Eq(base, 0)), (base**exponent, True))
        if exponent.is_Number and float(exponent) < 1:
            return power
        if exponent.is_Number or exponent.free_symbols & self._moving:
            self._side(sign, True)
        else:
            whole = symengine.Eq(exponent, symengine.floor(exponent))
            self._side(symengine.Piecewise((1, whole), (sign, True)), True)
        mirrored = symengine.cos(symengine.pi * exponent) * (-base) ** exponent
        return by_sign(-base, mirrored, power)

    def _side(self, switch: Expression, is_limit: bool) -> Expression:
        self.uses += 1
        if (side := self.sides.get((switch, is_limit))) is None:
            side = self.sides[switch, is_limit] = symengine.Symbol(f"side{len(self.functions)}")
            self._numbers[side] = len(self.functions)
            self.functions.append(switch)
        return side
