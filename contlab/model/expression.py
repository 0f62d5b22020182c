"""The syntax tree of an expression, and the walks over it."""

import math
import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

from contlab.model.functions import KINKED, SMOOTH


@dataclass(frozen=True, slots=True)
class Number:
    """A decimal with no sign."""

    text: str  # as written, so that a decimal can be taken exactly


@dataclass(frozen=True, slots=True)
class Name:
    """A state, a parameter, an argument, a named expression, pi or t."""

    name: str


@dataclass(frozen=True, slots=True)
class Call:
    """Of a built-in function, or of the model's own until `Scope` writes that out."""

    name: str
    arguments: tuple["Node", ...]


@dataclass(frozen=True, slots=True)
class Negative:
    """-operand."""

    operand: "Node"


@dataclass(frozen=True, slots=True)
class Power:
    """base^exponent."""

    base: "Node"
    exponent: "Node"


@dataclass(frozen=True, slots=True)
class Chain:
    """A sum or a product, kept flat so that a thousand terms do not nest a thousand deep."""

    operands: tuple["Node", ...]
    operators: str  # one of + - or one of * / between each two operands


Node = Number | Name | Call | Negative | Power | Chain

FUNCTIONS = (*SMOOTH, *KINKED)
RESERVED = (*FUNCTIONS, "pi", "t")

_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def is_sum(node: Node) -> bool:
    """Whether it is a `Chain` of + and -."""
    return isinstance(node, Chain) and node.operators[0] in "+-"


def factors_of(node: Node, inverted: bool = False) -> Iterator[tuple[str, Node]]:
    """Of a product and of the products in it, each with its * or /."""
    if isinstance(node, Chain) and not is_sum(node):
        for symbol, operand in zip("*" + node.operators, node.operands, strict=True):
            yield from factors_of(operand, inverted != (symbol == "/"))
    elif isinstance(node, Negative):
        yield "*", Negative(Number("1"))
        yield from factors_of(node.operand, inverted)
    else:
        yield "/" if inverted else "*", node


def children(node: Node) -> tuple[Node, ...]:
    """Its operands or arguments, in order; none for a number or a name."""
    if isinstance(node, Chain):
        return node.operands
    if isinstance(node, Power):
        return (node.base, node.exponent)
    if isinstance(node, Call):
        return node.arguments
    return (node.operand,) if isinstance(node, Negative) else ()


def with_children(node: Node, new: tuple[Node, ...]) -> Node:
    """The same operation on others, given as `children` gives them."""
    match node:
        case Call(name, _):
            return Call(name, new)
        case Chain(_, operators):
            return Chain(new, operators)
        case Negative():
            return Negative(*new)
        case Power():
            return Power(*new)
    return node


def rewritten(node: Node, rule: Callable[[Node], Node | None]) -> Node:
    """With the outermost parts for which the rule gives something replaced by that."""
    if (new := rule(node)) is not None:
        return new
    parts = tuple([rewritten(child, rule) for child in children(node)])
    return node if all(map(operator.is_, parts, children(node))) else with_children(node, parts)


def filled(template: Node, **trees: Node) -> Node:
    """The template with these trees in place of its names."""
    return rewritten(template, lambda node: trees.get(node.name) if type(node) is Name else None)


def walk(node: Node) -> Iterator[Node]:
    """The node and all below it, each before its children."""
    pending = [node]
    while pending:
        yield (node := pending.pop())
        pending.extend(children(node))


def names_in(node: Node) -> set[str]:
    """Those of its `Name`s, pi and t included; the functions that it calls are not."""
    return {part.name for part in walk(node) if isinstance(part, Name)}


Side = Callable[[], Any]  # computes one outcome of an ifpos, which may be undefined


def of_many(operation: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    """A min or max of any number of arguments, from that of two."""
    return lambda *terms: reduce(operation, terms)


def chosen_side(switch: Any, positive: Side, otherwise: Side) -> Any:
    return positive() if switch > 0 else otherwise()


@dataclass(frozen=True)
class Arithmetic:
    """What `evaluate` needs of a number type besides its own + - * and /.

    Attributes
    ----------
    number
        Makes one from a decimal as it was written.
    functions
        By name, all built-in functions but ifpos. `arithmetics.with_smooth_functions` adds the
        smooth ones.
    ifpos
        Takes the switch's value, and for each side a function that computes it.
    """

    number: Callable[[str], Any]
    pi: Any
    power: Callable[[Any, Any], Any]
    functions: Mapping[str, Callable[..., Any]]
    ifpos: Callable[[Any, Side, Side], Any] = chosen_side


FLOATS = Arithmetic(
    number=float,
    pi=math.pi,
    power=math.pow,
    functions={name: function.value for name, function in SMOOTH.items()}
    | {"abs": abs, "min": min, "max": max, "heav": lambda x: float(x > 0)},
)


def evaluate(node: Node, values: Mapping[str, Any], arithmetic: Arithmetic = FLOATS) -> Any:
    """The value of a tree whose calls are all to built-in functions.

    Parameters
    ----------
    values
        For each of its names but pi, a number of the arithmetic's type.
    arithmetic
        By default Python's floats, which raise `ArithmeticError` or `ValueError` for no value.

    Examples
    --------
    >>> from contlab.model.parser import parse
    >>> evaluate(parse("max(x, 0)^2"), {"x": 3.0})
    9.0
    """
    if isinstance(node, Name):
        return arithmetic.pi if node.name == "pi" else values[node.name]
    if isinstance(node, Number):
        return arithmetic.number(node.text)
    if isinstance(node, Call) and node.name == "ifpos":
        switch, *sides = (partial(evaluate, part, values, arithmetic) for part in node.arguments)
        return arithmetic.ifpos(switch(), *sides)
    parts = [evaluate(child, values, arithmetic) for child in children(node)]
    if isinstance(node, Call):
        return arithmetic.functions[node.name](*parts)
    if isinstance(node, Power):
        return arithmetic.power(*parts)
    if isinstance(node, Negative):
        return -parts[0]
    total = parts[0]
    for symbol, part in zip(node.operators, parts[1:], strict=True):
        total = _OPERATORS[symbol](total, part)
    return total
