"""Expressions as contlab text: factored, and with each sum grouped so as to be short."""

import math
from collections.abc import Mapping
from functools import lru_cache

import sympy

from contlab.epidemics.derivation.functions import Raised, value
from contlab.epidemics.derivation.rational import Expr, Polynomial, Quotient, TooLarge

_WIDE_SEARCH = 10  # terms; a longer sum tries only its most promising grouping
_LONGEST_GROUPED = 150  # terms; grouping a longer sum takes too many factorisations
_GROUPINGS = 4  # tried in that wide search
_SHORT_TERM = 12  # characters; such terms come first in a sum

Signed = tuple[bool, str]  # whether it is subtracted, and its text

# A process derives one model, and writes each bracket so that it is positive at its values.
_VALUES: dict[Expr, float] = {}


def take_signs_from(values: Mapping[Expr, float]) -> None:
    _VALUES.update(values)
    written.cache_clear()


@lru_cache(maxsize=4096)
def written(expression: Expr) -> str:
    try:
        quotient = Quotient(expression)
    except TooLarge:
        if not expression.is_Add:
            raise
        return " + ".join(map(written, expression.args)).replace(" + -", " - ")
    if quotient.top.is_zero():
        return "0"
    writer = _PolynomialWriter(quotient.variables)
    text = _joined(writer.terms(quotient.top, quotient.bottom, alone=True))
    if expression.is_Add and not quotient.bottom.is_constant():
        # Over one denominator, a sum of fractions can be far longer.
        parts = [(written(term), written(-term)) for term in expression.args]
        apart = _joined(
            [(True, minus) if plus[0] == "-" else (False, plus) for plus, minus in parts]
        )
        if len(apart) < len(text) and not any(_is_sum(part) for pair in parts for part in pair):
            return apart
    return text


def bracketed(text: str) -> str:
    return f"({text})" if _is_sum(text) or text[0] == "-" else text


class _PolynomialWriter:
    def __init__(self, variables: list[Expr]) -> None:
        self._names = [_variable(x) for x in variables]
        self._values = [
            value(x, _VALUES) if x.free_symbols <= _VALUES.keys() else math.nan for x in variables
        ]
        self._sums: dict[str, list[Signed]] = {}

    def terms(
        self, top: Polynomial, bottom: Polynomial = None, alone: bool = False
    ) -> list[Signed]:
        """One product; or the terms of a sum, if it has no factors."""
        number, above = self._factored(top)
        divisor, below = (1, []) if bottom is None else self._factored(bottom)
        number /= divisor
        if abs(number) == 1 and not below and [k for _, k in above] == [1] and len(top) > 1:
            return self._sum(above[0][0] * number)
        mixed = [i for i, (part, k) in enumerate(above) if k == 1 and _is_mixed(part)]
        mixed.sort(key=lambda i: len(above[i][0]))
        if alone and number < 0 and mixed:
            number, above[mixed[-1]] = -number, (-above[mixed[-1]][0], 1)
        upper, lower = self._factors(abs(number.p), above), self._factors(number.q, below)
        text = "*".join(upper) or "1"
        if lower:
            text += f"/{lower[0]}" if len(lower) == 1 else f"/({'*'.join(lower)})"
        return [(number < 0, text)]

    def _factors(self, number: int, parts: list[tuple[Polynomial, int]]) -> list[str]:
        texts = []
        for part, power in parts:
            text = _joined(self._sum(part))
            text = f"({text})" if len(part) > 1 or (power > 1 and "^" in text) else text
            texts.append(f"{text}^{power}" if power > 1 else text)
        texts.sort(key=lambda text: (text[0] == "(", "(" in text, text[0].isupper(), text))
        return texts if number == 1 else [str(number), *texts]

    def _sum(self, polynomial: Polynomial) -> list[Signed]:
        if (key := str(polynomial)) in self._sums:
            return self._sums[key]
        options = [[self._monomial(*term) for term in polynomial.terms()]]
        if 2 < len(polynomial) <= _LONGEST_GROUPED:
            splits = []
            for variable in polynomial.context().gens():
                with_it = (polynomial // variable) * variable
                if 1 < len(with_it) < len(polynomial):
                    splits.append((with_it, polynomial - with_it))
            splits.sort(key=lambda parts: sum(map(_weight, parts)))
            for first, second in splits[: _GROUPINGS if len(polynomial) <= _WIDE_SEARCH else 1]:
                options.append(self.terms(first) + self.terms(second))
        return self._sums.setdefault(key, min(options, key=lambda terms: len(_joined(terms))))

    def _monomial(self, powers: tuple[int, ...], number: Polynomial) -> Signed:
        texts = [
            name if k == 1 else f"({name})^{k}" if "^" in name else f"{name}^{k}"
            for name, k in zip(self._names, powers, strict=False)
            if k
        ]
        texts.sort(key=lambda text: ("(" in text, text[0].isupper(), text))
        if abs(number) != 1:
            texts.insert(0, str(abs(number)))
        return number < 0, "*".join(texts) or "1"

    def _factored(self, polynomial: Polynomial) -> tuple[Polynomial, list[tuple[Polynomial, int]]]:
        number, parts = polynomial.factor()
        chosen = []
        for part, power in parts:
            if _is_mixed(part) and self._reads_better_negated(part):
                part, number = -part, number * (-1) ** int(power)
            chosen.append((part, int(power)))
        return number, chosen

    def _reads_better_negated(self, polynomial: Polynomial) -> bool:
        """By its value; with none, by the signs that people choose: 1 - p and N - S - I."""
        terms = [
            math.prod(
                [x for x, k in zip(self._values, powers, strict=True) for _ in range(min(k, 64))],
                start=float(number),
            )
            for powers, number in polynomial.terms()
        ]
        if abs(total := sum(terms)) > 0:
            return total < 0
        signs = [c > 0 for c in polynomial.coeffs()]
        return 2 * sum(signs) > len(signs) if any(polynomial.monoms()[-1]) else not signs[-1]


def _is_mixed(polynomial: Polynomial) -> bool:
    return len({c > 0 for c in polynomial.coeffs()}) > 1


def _weight(polynomial: Polynomial) -> int:
    return sum(1 + sum(powers) for part, _ in polynomial.factor()[1] for powers in part.monoms())


def _joined(terms: list[Signed]) -> str:
    ordered = sorted(terms, key=lambda term: (term[0], len(term[1]) > _SHORT_TERM))
    text = "".join(f" {'-' if minus else '+'} {body}" for minus, body in ordered)
    return f"-{text[3:]}" if ordered[0][0] else text[3:]


def _is_sum(text: str) -> bool:
    depth = 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character == " " and not depth:
            return True
    return False


def _variable(node: Expr) -> str:
    if node.is_Symbol:
        return str(node.name)
    if node in (sympy.pi, sympy.E):
        return "pi" if node == sympy.pi else "exp(1)"
    if node.is_Pow or isinstance(node, Raised):
        if node.args[1] == sympy.S.Half:
            return f"sqrt({written(node.base)})"
        base, exponent = (x if x.isalnum() else f"({x})" for x in map(written, node.args))
        return f"{base}^{exponent}"
    name = getattr(node, "label", type(node).__name__.lower())
    return f"{name}({', '.join(map(written, node.args))})"
