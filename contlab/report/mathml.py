"""Syntax trees as MathML, which a browser sets without a script."""

import re
from html import escape
from itertools import pairwise

from contlab.model.expression import Call, Chain, Name, Negative, Node, Number, Power, is_sum
from contlab.model.model import Model
from contlab.model.parser import parse, parse_signature
from contlab.report.text import number
from contlab.support.lettering import GREEK

_MINUS, _TIMES, _EQUALS = "<mo>−</mo>", '<mo lspace="0" rspace="0.17em">&#x2062;</mo>', "<mo>=</mo>"
_DOT = "<mo>⋅</mo>"


def equations(model: Model) -> str:
    """The right-hand sides and then the functions, one `<math>` element each."""
    lines = []
    for state, text in model.equations.items():
        if model.kind == "map":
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
    return f"<math>{_name(name)}{_EQUALS}{element(parse(number(value)))}</math>"


def element(node: Node) -> str:
    """One element, bracketed inside only where the meaning needs it."""
    match node:
        case Number(text):
            return _number(text)
        case Name(name):
            return _name(name)
        case Negative(operand):
            return _row(_MINUS, _term(operand))
        case Power(base, exponent):
            bare = isinstance(base, Name | Call) or (isinstance(base, Number) and not _scaled(base))
            return f"<msup>{element(base) if bare else _fenced(base)}{element(exponent)}</msup>"
        case Call("sqrt", (argument,)):
            return f"<msqrt>{element(argument)}</msqrt>"
        case Call("abs", (argument,)):
            return _between("||", element(argument))
        case Call(name, arguments):
            listed = "<mo>,</mo>".join(map(element, arguments))
            return _row(_name(name), _between("()", listed))
    if is_sum(node):
        signs = (_MINUS if sign == "-" else "<mo>+</mo>" for sign in node.operators)
        rest = (sign + _term(term) for sign, term in zip(signs, node.operands[1:], strict=True))
        return _row(element(node.operands[0]), *rest)
    factors = list(zip("*" + node.operators, node.operands, strict=True))
    above, below = ([factor for sign, factor in factors if sign == side] for side in "*/")
    return f"<mfrac>{_product(above)}{_product(below)}</mfrac>" if below else _product(above)


def _equation(left: str, right: Node) -> str:
    return f'<math displaystyle="true">{left}{_EQUALS}{element(right)}</math>'


def _product(factors: list[Node]) -> str:
    if len(factors) == 1:
        return element(factors[0])
    first = factors[0]
    parts = [_fenced(first) if is_sum(first) else element(first)]
    for before, factor in pairwise(factors):
        text = _term(factor)
        # Side by side, 2 and 3 would read as 23, and "rate" and "S" as one name.
        numeric = re.match(r"(<m(row|sup|frac)>)*<mn>", text)
        parts += [_DOT if numeric or _is_word(before) or _is_word(factor) else _TIMES, text]
    return _row(*parts)


def _term(node: Node) -> str:
    return _fenced(node) if is_sum(node) or _is_signed(node) else element(node)


def _fenced(node: Node) -> str:
    return _between("()", element(node))


def _between(fences: str, inner: str) -> str:
    # Browsers pad a bracket that may stretch, even where it does not.
    stretchy = "" if "<mfrac>" in inner else ' stretchy="false"'
    left, right = (f'<mo lspace="0" rspace="0"{stretchy}>{fence}</mo>' for fence in fences)
    return _row(left, inner, right)


def _is_signed(node: Node) -> bool:
    return isinstance(node, Negative) or (isinstance(node, Chain) and _is_signed(node.operands[0]))


def _is_word(node: Node) -> bool:
    return isinstance(node, Name) and len(_split(node.name)[0]) > 1


def _scaled(node: Number) -> bool:
    return "e" in node.text.lower()


def _number(text: str) -> str:
    digits, _, exponent = text.lower().partition("e")
    if not exponent:
        return f"<mn>{digits}</mn>"
    power = f"<msup><mn>10</mn><mn>{str(int(exponent)).replace('-', '−')}</mn></msup>"
    return _row(f"<mn>{digits}</mn><mo>×</mo>", power)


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
