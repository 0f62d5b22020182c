"""The syntax tree of an expression, and the walks over it."""

import math
import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any


@dataclass(frozen=True, slots=True)
class Number:
    text: str  # as written, so that a decimal can be taken exactly


@dataclass(frozen=True, slots=True)
class Name:
    name: str


@dataclass(frozen=True, slots=True)
class Call:
    name: str
    arguments: tuple["Node", ...]


@dataclass(frozen=True, slots=True)
class Negative:
    operand: "Node"


@dataclass(frozen=True, slots=True)
class Power:
    base: "Node"
    exponent: "Node"


@dataclass(frozen=True, slots=True)
class Chain:
    """A sum or a product, kept flat so that a thousand terms do not nest a thousand deep."""

    operands: tuple["Node", ...]
    operators: str  # one of + - or one of * / between each two operands


Node = Number | Name | Call | Negative | Power | Chain

SMOOTH_FUNCTIONS = ("exp", "log", "sqrt", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh")
FUNCTIONS = (*SMOOTH_FUNCTIONS, "abs", "min", "max", "heav", "ifpos")
RESERVED = (*FUNCTIONS, "pi", "t")

_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def is_sum(node: Node) -> bool:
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
    if isinstance(node, Chain):
        return node.operands
    if isinstance(node, Power):
        return (node.base, node.exponent)
    if isinstance(node, Call):
        return node.arguments
    return (node.operand,) if isinstance(node, Negative) else ()


def with_children(node: Node, new: tuple[Node, ...]) -> Node:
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


def walk(node: Node) -> Iterator[Node]:
    pending = [node]
    while pending:
        yield (node := pending.pop())
        pending.extend(children(node))


def names_in(node: Node) -> set[str]:
    return {part.name for part in walk(node) if isinstance(part, Name)}


Side = Callable[[], Any]  # computes one outcome of an ifpos, which may be undefined


def chosen_side(switch: Any, positive: Side, otherwise: Side) -> Any:
    return positive() if switch > 0 else otherwise()


@dataclass(frozen=True)
class Arithmetic:
    """What `evaluate` needs of a number type besides its own + - * and /."""

    number: Callable[[str], Any]
    pi: Any
    power: Callable[[Any, Any], Any]
    functions: Mapping[str, Callable[..., Any]]
    ifpos: Callable[[Any, Side, Side], Any] = chosen_side


FLOATS = Arithmetic(
    number=float,
    pi=math.pi,
    power=math.pow,
    functions={name: getattr(math, name) for name in SMOOTH_FUNCTIONS}
    | {"abs": abs, "min": min, "max": max, "heav": lambda x: float(x > 0)},
)


def evaluate(node: Node, values: Mapping[str, Any], arithmetic: Arithmetic = FLOATS) -> Any:
    """The value of a tree whose calls are all to built-in functions."""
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
