"""Text to syntax trees. Nothing here is ever executed."""

import math
import re
from functools import cached_property, lru_cache
from typing import NoReturn

from contlab.model.expression import Call, Chain, Name, Negative, Node, Number, Power
from contlab.support.errors import InputError

MAX_NESTING = 60  # each level takes several of Python's 1000 frames
MAX_LENGTH = 500_000  # characters; far above any equation that can be compiled
_EXCERPT = 40  # characters shown on each side of a fault

_NAME = r"[^\W\d]\w*"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"{_NAME}|{_NUMBER}|\*\*|\S")
_OPERAND = re.compile(rf"({_NAME})|{_NUMBER}")
_IS_NAME = re.compile(_NAME)
_END = ""  # the token after the last
_SIGNATURE = re.compile(rf"\s*({_NAME})\s*(?:\(\s*({_NAME}(?:\s*,\s*{_NAME})*)\s*\)\s*)?")
# As pasted from a PDF or a web page: signs, and characters that cannot be seen.
_PASTED = str.maketrans(
    dict.fromkeys("−–—‐‑‒﹣－", "-")
    | dict.fromkeys("×·⋅∗", "*")
    | dict.fromkeys("\u200b\u2060\ufeff", " ")
)
_SYMBOL_HINTS = (
    dict.fromkeys("“”‘’„", "; remove the curly quotes")
    | dict.fromkeys("[]{}", "; only round brackets group")
    | {",": "; decimals take a point, not a comma", "=": "; give the right-hand side alone"}
)


class _Parser:
    """Recursive descent. A power binds tighter than a sign and groups to the right."""

    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise InputError(f"the expression is longer than {MAX_LENGTH:,} characters")
        self.text = text
        self.plain = text if text.isascii() else text.translate(_PASTED)
        self.pending: list[str] = [_END, *reversed(_TOKEN.findall(self.plain))]
        self.depth = 0

    def whole(self) -> Node:
        node = self.sum()
        if self.pending[-1] != _END:
            self.refuse_after_operand("this ')' closes nothing")
        return node

    def sum(self) -> Node:
        operands, operators = [self.product()], ""
        while self.pending[-1] in ("+", "-"):
            operators += self.pending.pop()
            operands.append(self.product())
        return Chain(tuple(operands), operators) if operators else operands[0]

    def product(self) -> Node:
        operands, operators = [self.signed()], ""
        while self.pending[-1] in ("*", "/"):
            operators += self.pending.pop()
            operands.append(self.signed())
        return Chain(tuple(operands), operators) if operators else operands[0]

    def signed(self) -> Node:
        self.depth += 1
        if self.depth > MAX_NESTING:
            self.refuse(f"nested more than {MAX_NESTING} deep")
        if self.pending[-1] in ("+", "-"):
            node = Negative(self.signed()) if self.pending.pop() == "-" else self.signed()
        else:
            node = self.atom()
            if self.pending[-1] in ("^", "**"):
                self.pending.pop()
                node = Power(node, self.signed())
        self.depth -= 1
        return node

    def atom(self) -> Node:
        text = self.pending[-1]
        if text == "(":
            self.pending.pop()
            node = self.sum()
            self.close()
            return node
        if (leaf := _leaf(text)) is None:
            if _OPERAND.fullmatch(text):
                self.refuse(f"{text} is beyond the range of floating point")
            hint = _SYMBOL_HINTS.get(text, "")
            found = "the expression ends" if text == _END else f"found '{text}'"
            self.refuse(f"{found} where a number, a name or '(' should be{hint}")
        self.pending.pop()
        return self.call(text) if self.pending[-1] == "(" and isinstance(leaf, Name) else leaf

    def call(self, name: str) -> Node:
        self.pending.pop()
        arguments, commas = [self.sum()], []
        while self.pending[-1] == ",":
            commas.append(len(self.pending))
            self.pending.pop()
            arguments.append(self.sum())
        if name in ("min", "max") and len(commas) > 1:
            self.refuse_decimal_commas(commas)
        self.close()
        return Call(name, tuple(arguments))

    def refuse_decimal_commas(self, commas: list[int]) -> None:
        """min(x, 0,25) would be a valid call with another meaning."""
        for comma in commas:
            column = self.columns[-comma]
            if re.search(r"(?<![\w.])[0-9]+,[0-9]\Z", self.text[max(column - 30, 0) : column + 2]):
                cause = "decimals take a point; if this comma parts arguments, add a space"
                self.refuse(cause, comma)

    def close(self) -> None:
        if self.pending[-1] != ")":
            self.refuse_after_operand("a ')' is missing")
        self.pending.pop()

    @cached_property
    def columns(self) -> list[int]:
        """Where each token starts."""
        return [*(found.start() for found in _TOKEN.finditer(self.plain)), len(self.text)]

    def refuse_after_operand(self, unbalanced: str) -> NoReturn:
        text = self.pending[-1]
        if text in (_END, ")"):
            self.refuse(unbalanced)
        if text == "(" or _OPERAND.fullmatch(text):
            self.refuse(f"an operator such as '*' is missing before '{text}'")
        self.refuse(f"unexpected '{text}'" + _SYMBOL_HINTS.get(text, ""))

    def refuse(self, cause: str, pending: int = 0) -> NoReturn:
        """At the next token, or at that which was next when so many were pending."""
        column = self.columns[-(pending or len(self.pending))]
        first, last = max(column - _EXCERPT, 0), column + _EXCERPT
        before, after = "…" if first > 0 else "", "…" if last < len(self.text) else ""
        excerpt = before + self.text[first:last] + after
        raise InputError(f'{cause}, at column {column + 1} of "{excerpt}"')


@lru_cache(maxsize=4096)
def _leaf(token: str) -> Name | Number | None:
    """None for a symbol, and for a number beyond the range of floating point."""
    if (found := _OPERAND.fullmatch(token)) is None:
        return None
    if found[1]:
        return Name(token)
    if not token.lower().partition("e")[0].strip("0."):
        return Number("0")
    return Number(token) if 0 < float(token) < math.inf else None


@lru_cache(maxsize=4096)
def parse(text: str) -> Node:
    """The syntax tree of an expression, whose names are not yet checked: `Scope` does that.

    Raises `InputError`, with the column, for text that is no expression.

    Examples
    --------
    >>> parse("-x^2")
    Negative(operand=Power(base=Name(name='x'), exponent=Number(text='2')))
    """
    return _Parser(text).whole()


def is_name(text: str) -> bool:
    """Whether it is letters, digits and '_', and starts with no digit."""
    return _IS_NAME.fullmatch(text) is not None


@lru_cache(maxsize=1024)
def parse_signature(text: str) -> tuple[str, tuple[str, ...]]:
    """The name and arguments of "p1(M)"; a named expression such as "beta" has no arguments."""
    found = _SIGNATURE.fullmatch(text)
    if found is None:
        raise InputError(f"'{text}' is neither a name nor a function such as 'p1(M)'")
    arguments = tuple(re.findall(_NAME, found[2] or ""))
    if len(set(arguments)) < len(arguments):
        raise InputError(f"'{text}' repeats an argument")
    return found[1], arguments
