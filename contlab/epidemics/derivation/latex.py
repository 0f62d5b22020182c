"""Formulas as LaTeX, from the same text that is printed and checked."""

import re
from collections.abc import Iterable, Mapping, Sequence

from contlab.epidemics.derivation.records import Formula, Section
from contlab.model.expression import Call, Chain, Negative, Node
from contlab.model.functions import SMOOTH
from contlab.model.parser import parse
from contlab.model.printing import Binding, Typesetter
from contlab.support.lettering import GREEK, LATEX_TEXT

Generals = Mapping[str, tuple[str, tuple[int, ...]]]

_VARIANTS = {"µ": "mu", "ϵ": "varepsilon", "ϑ": "vartheta", "ϕ": "varphi", "ς": "varsigma"}
_LETTERS = {letter: name for name, letter in GREEK.items()} | _VARIANTS
_LIKE_LATIN = str.maketrans("οΑΒΕΖΗΙΚΜΝΟΡΤΧ", "oABEZHIKMNOPTX")  # TeX has no commands for these
# The functions for which LaTeX has a command; those of the inverses start with "arc".
_COMMANDS = "exp log ln sin cos tan cot sec csc sinh cosh tanh coth arcsin arccos arctan min max"
_OPERATORS = {name.replace("arc", "a"): f"\\{name}" for name in _COMMANDS.split()}
_ESCAPES = LATEX_TEXT | {letter: f"$\\{name}$" for letter, name in _VARIANTS.items()}


def latex(text: str, generals: Generals) -> str:
    """An expression in LaTeX. `generals` has each general function's root and derivatives taken."""
    return _Latex(generals).text(parse(text))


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


class _Latex(Typesetter):
    def __init__(self, generals: Generals) -> None:
        self._generals = generals

    def binding(self, node: Node) -> Binding:
        """A call is bracketed under an exponent, which could be taken for its argument's."""
        return Binding.POWER if isinstance(node, Call) else super().binding(node)

    def product(self, node: Chain) -> str:
        """A sign stands before the fraction."""
        first, *others = node.operands
        if isinstance(first, Negative):
            return self.negative(super().product(Chain((first.operand, *others), node.operators)))
        return super().product(node)

    def number(self, digits: str) -> str:
        return re.sub(r"[eE]\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", digits)

    def name(self, name: str) -> str:
        return _name(name)

    def call(self, name: str, arguments: Sequence[Node]) -> str:
        listed = ", ".join(map(self.text, arguments))
        if name == "sqrt":
            return f"\\sqrt{{{listed}}}"
        root, orders = self._generals.get(name, (name, ()))
        if name in SMOOTH or name in ("min", "max"):
            head = _OPERATORS.get(name, f"\\mathrm{{{name}}}")
        elif len(arguments) == 1:
            head = _name(root) + "'" * len(orders)
        else:
            head = "".join(f"\\partial_{{{index + 1}}} " for index in orders) + _name(root)
        return head + self.bracketed(listed)

    def raised(self, base: str, exponent: str) -> str:
        return f"{base}^{{{exponent}}}"

    def bracketed(self, text: str) -> str:
        return f"\\left({text}\\right)"

    def fraction(self, above: str, below: str) -> str:
        return f"\\frac{{{above}}}{{{below}}}"

    def side_by_side(self, factors: Sequence[Node], texts: Sequence[str]) -> str:
        return r" \, ".join(texts)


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
