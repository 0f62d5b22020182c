"""Formulas as LaTeX, from the same text that is printed and checked."""

import re
from collections.abc import Iterable, Mapping

from contlab.epidemics.derivation.records import Formula, Section
from contlab.model.expression import (
    SMOOTH_FUNCTIONS,
    Call,
    Name,
    Negative,
    Node,
    Number,
    Power,
    is_sum,
)
from contlab.model.parser import parse
from contlab.support.lettering import GREEK, LATEX_TEXT

Generals = Mapping[str, tuple[str, tuple[int, ...]]]

_VARIANTS = {"µ": "mu", "ϵ": "varepsilon", "ϑ": "vartheta", "ϕ": "varphi", "ς": "varsigma"}
_LETTERS = {letter: name for name, letter in GREEK.items()} | _VARIANTS
_LIKE_LATIN = str.maketrans("οΑΒΕΖΗΙΚΜΝΟΡΤΧ", "oABEZHIKMNOPTX")  # TeX has no commands for these
_OPERATORS = {name: f"\\{name}" for name in (*SMOOTH_FUNCTIONS, "min", "max")} | {
    "atan": r"\arctan"
}
_ESCAPES = LATEX_TEXT | {letter: f"$\\{name}$" for letter, name in _VARIANTS.items()}


def latex(text: str, generals: Generals) -> str:
    return _node(parse(text), generals)


def equation(formula: Formula, generals: Generals) -> str:
    if not formula.name:
        return f"{formula.latex} {formula.relation} 0"
    sides = [latex(formula.name, generals), formula.latex]
    if formula.number and formula.number != formula.formula:
        sides.append(latex(formula.number, {}))
    return " = ".join(filter(None, sides))


def document(sections: Iterable[Section], generals: Generals) -> str:
    escapes, lines = str.maketrans(_ESCAPES) | _LIKE_LATIN, []
    for heading, items in sections:
        lines += ["", f"\\subsection*{{{heading.translate(escapes)}}}"]
        for item in items:
            if isinstance(item, str):
                lines.append(item.translate(escapes))
            else:
                lines.append(f"\\[ {equation(item, generals)} \\]")
    return "\n".join(lines[1:]) + "\n"


def _node(node: Node, generals: Generals) -> str:
    def inner(part: Node) -> str:
        return _node(part, generals)

    def fenced(part: Node) -> str:
        return f"\\left({inner(part)}\\right)"

    def factor(part: Node) -> str:
        return fenced(part) if is_sum(part) else inner(part)

    def product(parts: list[Node]) -> str:
        return inner(parts[0]) if len(parts) == 1 else r" \, ".join(map(factor, parts))

    match node:
        case Number(text):
            return re.sub(r"[eE]\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", text)
        case Name(name):
            return _name(name)
        case Negative(operand):
            return f"-{factor(operand)}"
        case Power(base, exponent):
            bare = isinstance(base, Name | Number)
            return f"{inner(base) if bare else fenced(base)}^{{{inner(exponent)}}}"
        case Call("sqrt", (argument,)):
            return f"\\sqrt{{{inner(argument)}}}"
        case Call(name, arguments):
            root, orders = generals.get(name, (name, ()))
            head = _OPERATORS.get(name) or _name(root)
            if len(arguments) == 1:
                head += "'" * len(orders)
            else:
                head = "".join(f"\\partial_{{{index + 1}}} " for index in orders) + head
            return f"{head}\\left({', '.join(map(inner, arguments))}\\right)"
    if is_sum(node):
        pairs = zip(node.operators, node.operands[1:], strict=True)
        return inner(node.operands[0]) + "".join(f" {sign} {factor(x)}" for sign, x in pairs)
    first, *rest = node.operands
    signed = list(zip(node.operators, rest, strict=True))
    above = [first.operand if isinstance(first, Negative) else first]
    above += [part for sign, part in signed if sign == "*"]
    below = [part for sign, part in signed if sign == "/"]
    text = f"\\frac{{{product(above)}}}{{{product(below)}}}" if below else product(above)
    return "-" * isinstance(first, Negative) + text


def _name(name: str) -> str:
    found = re.fullmatch(r"([^\W\d_]+)(?:(\d+)|_([^\W_]+))?", name)
    if not found:
        return _word(name)
    index = found[2] or found[3]
    return _word(found[1]) + (f"_{{{_word(index)}}}" if index else "")


def _letter(letter: str) -> str:
    if letter in _LETTERS:
        return f"{{\\{_LETTERS[letter]}}}"
    # An accent is a fault in mathematics, but not in text.
    return letter.replace("_", r"\_") if letter.isascii() else f"\\textit{{{letter}}}"


def _word(word: str) -> str:
    if word in _LETTERS.values():
        return f"\\{word}"
    text = "".join(map(_letter, word.translate(_LIKE_LATIN)))
    return text if len(word) == 1 or word.isdigit() else f"\\mathit{{{text}}}"
