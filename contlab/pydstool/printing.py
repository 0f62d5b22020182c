"""Syntax trees as PyDSTool's expressions."""

import math
from collections.abc import Mapping, Sequence
from functools import reduce

from contlab.model.expression import Node, filled
from contlab.model.functions import SMOOTH
from contlab.model.parser import parse
from contlab.model.printing import Binding, Printer
from contlab.support.errors import InputError


class PyDSToolPrinter(Printer):
    """PyDSTool executes this text, so it is built of checked `names` and numbers alone.

    Its `if` evaluates both sides. So on the side not chosen, each argument that could raise an
    error is replaced by a safe one.
    """

    def __init__(self, names: Mapping[str, str]) -> None:
        self._names = names
        self._enclosing: list[tuple[str, bool]] = []  # the test of each ifpos around, and the side

    def number(self, digits: str) -> str:
        return repr(float(digits))

    def name(self, name: str) -> str:
        return name if name in ("pi", "t") else self._names[name]

    def power(self, base: Node, exponent: Node) -> str:
        return f"pow({self._guarded(self.text(base))},{self.text(exponent)})"

    def operation(self, symbol: str, operand: str) -> str:
        return symbol + (self._guarded(operand) if symbol == "/" else operand)

    def call(self, name: str, arguments: Sequence[Node]) -> str:
        if name == "ifpos":
            return self._ifpos(*arguments)
        if name in ("min", "max"):
            return reduce(lambda left, right: f"{name}({left},{right})", map(self.text, arguments))
        function = SMOOTH.get(name)
        if function and not hasattr(math, name):  # PyDSTool's functions are those of `math`
            if not function.formula:
                raise InputError(f"PyDSTool has no function {name}")
            return self.operand(filled(parse(function.formula), x=arguments[0]), Binding.ATOM)
        argument = self.text(arguments[0])
        if function and function.may_fail:
            argument = self._guarded(argument, function.safe_argument)
        return f"{name}({argument})"

    def _ifpos(self, switch: Node, positive: Node, otherwise: Node) -> str:
        test, sides = f"{self.operand(switch, Binding.POWER)}>0", []
        for is_positive, side in ((True, positive), (False, otherwise)):
            self._enclosing.append((test, is_positive))
            sides.append(self.text(side))
            self._enclosing.pop()
        return f"if({test},{sides[0]},{sides[1]})"

    def _guarded(self, text: str, safe: float = 1) -> str:
        for test, is_positive in reversed(self._enclosing):
            sides = f"{text},{float(safe)}" if is_positive else f"{float(safe)},{text}"
            text = f"if({test},{sides})"
        return text
