"""XPPAUT's built-in functions, comparisons and logic in contlab's own terms."""

from collections.abc import Mapping

from contlab.formats.xpp.declarations import key
from contlab.formats.xpp.parser import COMPARISONS
from contlab.model.expression import (
    Call,
    Chain,
    Name,
    Negative,
    Node,
    Number,
    children,
    filled,
    with_children,
)
from contlab.model.functions import SMOOTH
from contlab.model.parser import parse
from contlab.model.printing import Printer
from contlab.model.scope import MAX_DEPTH, wrong_count
from contlab.support.errors import InputError, suggestion

_ZERO, _ONE = Number("0"), Number("1")
_ARCSINE = "2*atan(x/(1 + sqrt(1 - x^2)))"
# XPPAUT's smooth functions of one argument. Those that contlab has too are read and written as is.
_ITS_SMOOTH = "exp log sqrt sin cos tan atan sinh cosh tanh ln log10 asin acos erf erfc lgamma"
SHARED_FUNCTIONS = [name for name in _ITS_SMOOTH.split() if name in SMOOTH]
_EQUIVALENTS = {
    "abs": "abs(x)",
    "ln": "log(x)",
    "log10": "log(x)/log(10)",
    "heav": "1 - heav(-x)",  # XPPAUT's step is 1 at zero
    "sign": "heav(x) - heav(-x)",
    "asin": _ARCSINE,
    "acos": f"pi/2 - {_ARCSINE}",
    "min": "min(x, y)",
    "max": "max(x, y)",
} | {name: f"{name}(x)" for name in SHARED_FUNCTIONS}
NOISE = ("ran", "normal", "poisson")
_REFUSED = {
    name: feature
    for feature, names in {
        "noise": " ".join(NOISE),
        "delays": "delay del_shft",
        "sums over an index": "sum",
        "computed subscripts": "shift ishift",
        "functions with endlessly many jumps": "mod flr ceil",
        "special functions": "atan2 erf erfc lgamma besselj bessely besseli",
        "boundary-value problems": "hom_bcs",
    }.items()
    for name in names.split()
    if name not in SHARED_FUNCTIONS
}
BUILT_IN = frozenset([*_EQUIVALENTS, *_REFUSED, "if", "then", "else", "not", "of", "t", "pi"])


class NoEquivalent(InputError):
    """Valid in XPPAUT, and harmless unless an equation needs it."""


class FormulaTranslator:
    """Translates one formula, and gathers in `used` the keys of the definitions that it names.

    `known` holds each definition's name in the model and its number of arguments, by key.
    """

    def __init__(self, known: Mapping[str, tuple[str, int]], arguments: Mapping[str, str]) -> None:
        self.used: set[str] = set()
        self._known, self._arguments = known, arguments

    def value(self, node: Node) -> Node:
        match node:
            case Name(name):
                return Name(self._name(name))
            case Call("if", (test, yes, no)):
                return self._choice(test, self.value(yes), self.value(no))
            case Call(name) if name in (*COMPARISONS, "&", "|", "not"):
                return self._choice(node, _ONE, _ZERO)
            case Call(name, arguments):
                return self._call(name, arguments)
        return with_children(node, tuple(map(self.value, children(node))))

    def _name(self, name: str) -> str:
        if key(name) in self._arguments:
            return self._arguments[key(name)]
        if key(name) in ("t", "pi"):
            return key(name)
        if key(name) not in self._known:
            if name.endswith("'"):
                raise InputError(f"a formula cannot use the derivative {name}")
            raise InputError(f"'{name[:40]}' is not defined{self._hint(name, is_call=False)}")
        return self._defined(name, 0)

    def _call(self, name: str, arguments: tuple[Node, ...]) -> Node:
        if key(name) in _REFUSED:
            raise NoEquivalent(f"contlab does not read {_REFUSED[key(name)]} ({name})")
        values = tuple(map(self.value, arguments))
        if key(name) in self._known:
            return Call(self._defined(name, len(values)), values)
        if key(name) not in _EQUIVALENTS:
            raise InputError(f"unknown function '{name[:40]}'{self._hint(name, is_call=True)}")
        _count(name, 2 if key(name) in ("min", "max") else 1, len(values))
        return filled(parse(_EQUIVALENTS[key(name)]), **dict(zip("xy", values, strict=False)))

    def _defined(self, name: str, given: int) -> str:
        spelling, wanted = self._known[key(name)]
        _count(name, wanted, given)
        self.used.add(key(name))
        return spelling

    def _hint(self, name: str, is_call: bool) -> str:
        names = [spelling for spelling, count in self._known.values() if bool(count) == is_call]
        return suggestion(name[:40], [*names, *(_EQUIVALENTS if is_call else self._arguments)])

    def _choice(self, test: Node, yes: Node, no: Node) -> Node:
        """Each comparison becomes a switch of its own, which the engines can locate."""
        match test:
            case Call("not", (operand,)):
                return self._choice(operand, no, yes)
            case Call("&", (first, second)):
                return self._choice(first, self._choice(second, yes, no), no)
            case Call("|", (first, second)):
                return self._choice(first, yes, self._choice(second, yes, no))
            case Call(symbol, (first, second)) if symbol in COMPARISONS:
                left, right = self.value(first), self.value(second)
                switch = _minus(right, left) if symbol in ("<", ">=") else _minus(left, right)
                if symbol in ("==", "!="):
                    switch = Call("abs", (switch,))
                is_strict = symbol in ("<", ">", "!=")
                return _by_sign(switch, yes, no) if is_strict else _by_sign(switch, no, yes)
        return _by_sign(Call("abs", (self.value(test),)), yes, no)


def _count(name: str, wanted: int, given: int) -> None:
    if not wanted and given:
        raise InputError(f"'{name}' is not a function; write {name}*(...) for a product")
    if given != wanted:
        raise InputError(wrong_count(name, wanted, given))


def _minus(left: Node, right: Node) -> Node:
    if _is(right, "0"):
        return left
    return Negative(right) if _is(left, "0") else Chain((left, right), "-")


def _by_sign(switch: Node, positive: Node, otherwise: Node) -> Node:
    if _is(positive, "1") and _is(otherwise, "0"):
        return Call("heav", (switch,))
    if _is(positive, "0") and _is(otherwise, "1"):
        return Chain((_ONE, Call("heav", (switch,))), "-")
    return Call("ifpos", (switch, positive, otherwise))


def _is(node: Node, digits: str) -> bool:
    return isinstance(node, Number) and node.text == digits


class LimitedPrinter(Printer):
    """Prints trees as contlab's expressions, up to a number of terms in all.

    A tree may name one branch twice, so its text can be exponentially longer than its formula.
    """

    def __init__(self, limit: int) -> None:
        self._limit, self._printed, self._depth = limit, 0, 0

    def text(self, node: Node) -> str:
        self._printed += 1
        if self._printed > self._limit:
            raise InputError(f"the formulas have more than {self._limit:,} terms once translated")
        if self._depth > MAX_DEPTH:
            raise InputError(f"the formula nests more than {MAX_DEPTH} deep once translated")
        self._depth += 1
        try:
            return super().text(node)
        finally:
            self._depth -= 1
