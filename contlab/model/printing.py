"""Syntax trees as text. `Printer` walks a tree and places its brackets; a subclass spells it.

`Printer` itself writes contlab's own expressions, and is the base of other languages that a program
reads. `Typesetter` is the base of those that are read by eye.
"""

from collections.abc import Sequence
from enum import IntEnum

from contlab.model.expression import Call, Chain, Name, Negative, Node, Number, Power, is_sum


class Binding(IntEnum):
    """How tightly a node's text holds together, from the loosest."""

    SUM = 0
    SIGNED = 1  # a negation, or a product that starts with one
    PRODUCT = 2
    POWER = 3
    ATOM = 4


class Printer:
    """Prints on one line. Brackets are such that the text is read back as the same tree.

    They are safe also where a language groups powers to the left, or takes no sign after an
    operator. Call `text`, and override the methods under "Spelling".
    """

    # The loosest node that stands without brackets in each place.
    first_term = Binding.SIGNED
    later_term = Binding.PRODUCT
    factor = Binding.POWER  # or the operand of a negation
    exponent = Binding.ATOM

    def text(self, node: Node) -> str:
        match node:
            case Number(digits):
                return self.number(digits)
            case Name(name):
                return self.name(name)
            case Call(name, arguments):
                return self.call(name, arguments)
            case Negative(operand):
                return self.negative(self.operand(operand, self.factor))
            case Power(base, exponent):
                return self.power(base, exponent)
        return self.sum(node) if is_sum(node) else self.product(node)

    def operand(self, node: Node, loosest: Binding = Binding.SUM) -> str:
        """The node's text, in brackets if it binds more loosely than this."""
        text = self.part(self.text(node))
        return self.bracketed(text) if self.binding(node) < loosest else text

    def binding(self, node: Node) -> Binding:
        if isinstance(node, Chain):
            if is_sum(node):
                return Binding.SUM
            is_signed = self.binding(node.operands[0]) == Binding.SIGNED
            return Binding.SIGNED if is_signed else Binding.PRODUCT
        if isinstance(node, Negative):
            return Binding.SIGNED
        return Binding.POWER if isinstance(node, Power) else Binding.ATOM

    def sum(self, node: Chain) -> str:
        return self._chain(node, self.first_term, self.later_term)

    def product(self, node: Chain) -> str:
        has_sign = isinstance(node.operands[0], Negative)
        return self._chain(node, Binding.SIGNED if has_sign else self.factor, self.factor)

    def power(self, base: Node, exponent: Node) -> str:
        return self.raised(self.operand(base, Binding.ATOM), self.operand(exponent, self.exponent))

    def _chain(self, node: Chain, first: Binding, later: Binding) -> str:
        text = self.operand(node.operands[0], first)
        for symbol, operand in zip(node.operators, node.operands[1:], strict=True):
            text = self.part(text) + self.operation(symbol, self.operand(operand, later))
        return text

    # Spelling

    def number(self, digits: str) -> str:
        return digits

    def name(self, name: str) -> str:
        return name

    def call(self, name: str, arguments: Sequence[Node]) -> str:
        return f"{name}({', '.join(map(self.text, arguments))})"

    def negative(self, operand: str) -> str:
        return f"-{operand}"

    def raised(self, base: str, exponent: str) -> str:
        return f"{base}^{exponent}"

    def operation(self, symbol: str, operand: str) -> str:
        """One of + - * and / with its right operand."""
        return f" {symbol} {operand}" if symbol in "+-" else symbol + operand

    def bracketed(self, text: str) -> str:
        return f"({text})"

    def part(self, text: str) -> str:
        """What stands for this text inside a longer one."""
        return text


class Typesetter(Printer):
    """Prints fractions and raised exponents, with brackets only where the value needs them."""

    first_term = Binding.SUM
    factor = Binding.PRODUCT
    exponent = Binding.SUM

    def binding(self, node: Node) -> Binding:
        if isinstance(node, Number) and "e" in node.text.lower():  # set as 2 × 10^3
            return Binding.PRODUCT
        return super().binding(node)

    def product(self, node: Chain) -> str:
        factors = list(zip("*" + node.operators, node.operands, strict=True))
        above, below = ([factor for sign, factor in factors if sign == side] for side in "*/")
        if not below:
            return self._factors(above)
        return self.fraction(self._factors(above), self._factors(below))

    def _factors(self, nodes: Sequence[Node]) -> str:
        if len(nodes) == 1:
            return self.text(nodes[0])
        later = (self.operand(node, self.factor) for node in nodes[1:])
        return self.side_by_side(nodes, [self.operand(nodes[0], Binding.SIGNED), *later])

    def fraction(self, above: str, below: str) -> str:
        raise NotImplementedError

    def side_by_side(self, factors: Sequence[Node], texts: Sequence[str]) -> str:
        """The product of two or more factors, whose texts have their brackets."""
        raise NotImplementedError
