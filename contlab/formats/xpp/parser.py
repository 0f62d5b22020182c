"""XPPAUT's formulas as syntax trees. Comparisons, logic and `if` become calls of those names.

From loose to tight: + - |, then * / & with a leading minus or `not`, then ^ and the
comparisons. Every level groups to the left.
"""

import re
from typing import NoReturn

from contlab.formats.xpp.declarations import NAME, NUMBER, key
from contlab.model.expression import Call, Chain, Name, Negative, Node, Power
from contlab.model.parser import parse
from contlab.support.errors import InputError

MAX_NESTING = 50  # each level takes several of Python's 1000 frames
COMPARISONS = ("<", ">", "<=", ">=", "==", "!=")

_TOKEN = re.compile(rf"{NUMBER}|{NAME}'?|\*\*|[<>=!]=|\S")
_TIGHT = ("^", "**", *COMPARISONS)


def parse_formula(text: str) -> Node:
    return _FormulaParser(text).whole()


class _FormulaParser:
    def __init__(self, text: str) -> None:
        self.pending = ["", *reversed(_TOKEN.findall(text))]
        self.previous = ""
        self.depth = 0

    def whole(self) -> Node:
        node = self.sum()
        if self.pending[-1]:
            self.refuse_after_operand("a ')' closes nothing")
        return node

    def sum(self) -> Node:
        return self.level(("+", "-"), "|")

    def level(self, symbols: tuple[str, str], logical: str) -> Node:
        def operand() -> Node:
            return self.level(("*", "/"), "&") if logical == "|" else self.signed()

        depth = self.depth
        operands, operators = [operand()], ""
        while symbol := self.take(*symbols, logical):
            if symbol == logical:
                self.descend()
                operands, operators = [Call(symbol, (_chain(operands, operators), operand()))], ""
            else:
                operators += symbol
                operands.append(operand())
        self.depth = depth
        return _chain(operands, operators)

    def signed(self) -> Node:
        depth, before = self.depth, self.previous
        self.descend()
        node: Node
        if sign := self.take("+", "-"):
            self.refuse_not()
            node = Negative(self.signed()) if sign == "-" else self.signed()
        elif before not in ("*", "/", "&") and self.take("not"):
            node = Call("not", (self.tight(),))
        else:
            node = self.tight()
        self.depth = depth
        return node

    def tight(self) -> Node:
        node = self.atom()
        while symbol := self.take(*_TIGHT):
            self.descend()
            sign = self.take("+", "-")
            right = Negative(self.atom()) if sign == "-" else self.atom()
            if sign and self.pending[-1] in _TIGHT:
                raise InputError(f"put brackets round what follows '{symbol}'")
            node = Call(symbol, (node, right)) if symbol in COMPARISONS else Power(node, right)
        return node

    def atom(self) -> Node:
        self.refuse_not()
        text = self.pending[-1]
        if self.take("if"):
            return Call("if", (self.bracketed(), self.after("then"), self.after("else")))
        if re.fullmatch(NUMBER, text):
            return parse(self.advance())
        if not re.match(NAME, text):
            return self.bracketed("a number, a name or '('")
        self.advance()
        if not self.take("("):
            return Name(text)
        arguments = [self.sum()]
        while self.take(","):
            arguments.append(self.sum())
        self.close()
        if key(text) == "sum" and key(self.pending[-1]) == "of":
            arguments.append(self.after("of"))
        return Call(text, tuple(arguments))

    def refuse_not(self) -> None:
        if key(self.pending[-1]) == "not":
            sign = self.previous
            raise InputError(f"XPPAUT miscomputes {sign}not(...); write {sign}(not(...))")

    def after(self, word: str) -> Node:
        if not self.take(word):
            raise InputError(f"'{word}' is missing from if(...)then(...)else(...)")
        return self.bracketed()

    def bracketed(self, wanted: str = "'('") -> Node:
        if not self.take("("):
            found = f"found '{self.pending[-1][:40]}'" if self.pending[-1] else "the formula ends"
            raise InputError(f"{found} where {wanted} should be")
        node = self.sum()
        self.close()
        return node

    def close(self) -> None:
        if not self.take(")"):
            self.refuse_after_operand("a ')' is missing")

    def take(self, *symbols: str) -> str:
        return self.advance() if key(self.pending[-1]) in symbols else ""

    def advance(self) -> str:
        self.previous = self.pending.pop()
        return self.previous

    def descend(self) -> None:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise InputError(f"the formula is nested more than {MAX_NESTING} deep")

    def refuse_after_operand(self, unbalanced: str) -> NoReturn:
        text = self.pending[-1][:40]
        if text in ("", ")"):
            raise InputError(unbalanced)
        if re.match(r"[\w(]|\.\d", text):
            raise InputError(
                f"an operator such as '*' is missing between '{self.previous[:40]}' and '{text}'"
            )
        hint = "; decimals take a point" if text == "," else ""
        raise InputError(f"unexpected '{text}'{hint}")


def _chain(operands: list[Node], operators: str) -> Node:
    return Chain(tuple(operands), operators) if operators else operands[0]
