"""Syntax trees as MathML, which a browser sets without a script."""

import re
from collections.abc import Sequence
from html import escape
from itertools import pairwise

from contlab.model.expression import Call, Chain, Name, Node
from contlab.model.model import Model, kind_of
from contlab.model.parser import parse, parse_signature
from contlab.model.printing import Typesetter
from contlab.report.text import number
from contlab.support.lettering import GREEK

_MINUS, _TIMES, _EQUALS = "<mo>−</mo>", '<mo lspace="0" rspace="0.17em">&#x2062;</mo>', "<mo>=</mo>"
_DOT = "<mo>⋅</mo>"


def equations(model: Model) -> str:
    """The right-hand sides and then the functions, one `<math>` element each."""
    lines = []
    for state, text in model.equations.items():
        if kind_of(model).discrete:
            left = f"<msup>{_name(state)}<mo>+</mo></msup>"
        else:
            d = '<mi mathvariant="normal">d</mi>'
            left = f"<mfrac>{_row(d, _name(state))}{_row(d, _name('t'))}</mfrac>"
        lines.append(_equation(left, parse(text)))
    for signature, text in model.functions.items():
        name, arguments = parse_signature(signature)
        head = Call(name, tuple(map(Name, arguments))) if arguments else Name(name)
        lines.append(_equation(element(head), parse(text)))
    return "".join(lines)


def assignment(name: str, value: float) -> str:
    """A `<math>` element that says name = value."""
    return f"<math>{_name(name)}{_EQUALS}{element(parse(number(value)))}</math>"


def element(node: Node) -> str:
    """One element, bracketed inside only where the meaning needs it."""
    return _MathML().text(node)


class _MathML(Typesetter):
    def sum(self, node: Chain) -> str:
        return _row(super().sum(node))

    def number(self, digits: str) -> str:
        mantissa, _, exponent = digits.lower().partition("e")
        if not exponent:
            return f"<mn>{mantissa}</mn>"
        power = self.raised("<mn>10</mn>", f"<mn>{str(int(exponent)).replace('-', '−')}</mn>")
        return _row(f"<mn>{mantissa}</mn><mo>×</mo>", power)

    def name(self, name: str) -> str:
        return _name(name)

    def call(self, name: str, arguments: Sequence[Node]) -> str:
        listed = "<mo>,</mo>".join(map(self.text, arguments))
        if name == "sqrt":
            return f"<msqrt>{listed}</msqrt>"
        if name == "abs":
            return _between("||", listed)
        return _row(_name(name), self.bracketed(listed))

    def negative(self, operand: str) -> str:
        return _row(_MINUS, operand)

    def raised(self, base: str, exponent: str) -> str:
        return f"<msup>{base}{exponent}</msup>"

    def operation(self, symbol: str, operand: str) -> str:
        return (_MINUS if symbol == "-" else "<mo>+</mo>") + operand

    def bracketed(self, text: str) -> str:
        return _between("()", text)

    def fraction(self, above: str, below: str) -> str:
        return f"<mfrac>{above}{below}</mfrac>"

    def side_by_side(self, factors: Sequence[Node], texts: Sequence[str]) -> str:
        parts = [texts[0]]
        for pair, text in zip(pairwise(factors), texts[1:], strict=True):
            # With no dot, 2 and 3 would read as 23, and "rate" and "S" as one name.
            numeric = re.match(r"(<m(row|sup|frac)>)*<mn>", text)
            parts += [_DOT if numeric or any(map(_is_word, pair)) else _TIMES, text]
        return _row(*parts)


def _equation(left: str, right: Node) -> str:
    return f'<math displaystyle="true">{left}{_EQUALS}{element(right)}</math>'


def _between(fences: str, inner: str) -> str:
    # Browsers pad a bracket that may stretch, even where it does not.
    stretchy = "" if "<mfrac>" in inner else ' stretchy="false"'
    left, right = (f'<mo lspace="0" rspace="0"{stretchy}>{fence}</mo>' for fence in fences)
    return _row(left, inner, right)


def _is_word(node: Node) -> bool:
    return isinstance(node, Name) and len(_split(node.name)[0]) > 1


def _split(name: str) -> tuple[str, str]:
    """The symbol and subscript of R0 or beta_max. Other names stay as they are written."""
    found = re.fullmatch(r"([^\W\d_]+)(?:(\d+)|_([^\W_]+))?", name)
    if found and (len(found[1]) == 1 or found[1] in GREEK):
        return GREEK.get(found[1], found[1]), found[2] or found[3] or ""
    return name, ""


def _name(name: str) -> str:
    symbol, index = _split(name)
    base = f"<mi>{escape(symbol)}</mi>"
    tag = "mn" if index.isdigit() else "mi"
    return f"<msub>{base}<{tag}>{escape(GREEK.get(index, index))}</{tag}></msub>" if index else base


def _row(*parts: str) -> str:
    return f"<mrow>{''.join(parts)}</mrow>"
