"""Rewriting M^n/(K^n + M^n), whose powers leave floating point long before the quotient does."""

from contlab.model.expression import (
    Call,
    Chain,
    Node,
    Number,
    Power,
    children,
    factors_of,
    is_sum,
    with_children,
)

_HARMLESS = 4  # the third derivative of a power no higher holds only the 16th of a base
_ONE = Number("1")

Factors = list[tuple[str, Node]]  # each with its * or /


def with_hill_calls(node: Node) -> Node:
    """The tree with each a^n/(a^n + b^n) as hill(a, b, n), however its factors are arranged."""
    node = with_children(node, tuple(map(with_hill_calls, children(node))))
    if not isinstance(node, Chain) or is_sum(node):
        return node
    factors, changed = [*factors_of(node)], False
    for divisor in [factor for factor in factors if factor[0] == "/"]:
        if bases := _bases(divisor[1]):
            others = [*factors]
            others.remove(divisor)
            if (divided := _divided(others, *bases)) is not None:
                factors, changed = divided, True
    return _product(factors) if changed else node


def _product(factors: Factors) -> Node:
    return Chain((_ONE, *(node for _, node in factors)), "".join(sign for sign, _ in factors))


def _bases(divisor: Node) -> tuple[Node, Node, Node] | None:
    """a, b and n of a^n + b^n, where b may be 1 and written so."""
    if not (isinstance(divisor, Chain) and divisor.operators == "+"):
        return None
    first, second = sorted(divisor.operands, key=lambda term: not isinstance(term, Power))
    if not isinstance(first, Power):
        return None
    n = first.exponent
    if isinstance(n, Number) and float(n.text) <= _HARMLESS:
        return None
    if isinstance(second, Power) and second.exponent == n:
        return first.base, second.base, n
    return (first.base, _ONE, n) if isinstance(second, Number) and float(second.text) == 1 else None


def _divided(factors: Factors, a: Node, b: Node, n: Node) -> Factors | None:
    """The product over a^n + b^n, if one of those powers is a factor of it or of all its terms."""
    for k, (operator, factor) in enumerate(factors):
        if operator == "/":
            continue
        if factor in (Power(a, n), Power(b, n)):
            own, other = (a, b) if factor == Power(a, n) else (b, a)
            return [*factors[:k], ("*", Call("hill", (own, other, n))), *factors[k + 1 :]]
    for k, (operator, factor) in enumerate(factors):
        if operator == "*" and isinstance(factor, Chain) and Power(a, n) in _powers(factor):
            terms = [_divided([*factors_of(term)], a, b, n) for term in factor.operands]
            if all(terms):
                total = Chain(tuple(_product(term) for term in terms if term), factor.operators)
                return [*factors[:k], ("*", total), *factors[k + 1 :]]
    return [*factors, ("*", Call("hill", (b, a, n)))] if b == _ONE else None


def _powers(total: Chain) -> list[Node]:
    return [factor for term in total.operands for _, factor in factors_of(term)]
