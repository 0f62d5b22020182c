"""The shape of an equation: what is left when its names are numbered as they appear.

Age-structured and spatial models repeat a few shapes, and work on a shape is done once.
"""

from functools import cached_property
from typing import NamedTuple

from contlab.model.expression import Call, Chain, Name, Negative, Node, Number, Power


class Shape(NamedTuple):
    form: tuple[object, ...]  # equal for trees that differ only by a renaming
    names: tuple[str, ...]  # by number; pi is part of the form


def shape_of(tree: Node) -> Shape:
    form: list[object] = []
    numbers: dict[str, int] = {}
    pending = [tree]
    for node in pending:  # breadth first; each entry of the form tells how many children follow
        if type(node) is Name:
            form.append("pi" if node.name == "pi" else numbers.setdefault(node.name, len(numbers)))
        elif type(node) is Chain:
            form.append(node.operators)
            pending += node.operands
        elif type(node) is Number:
            form.append(node.text)
        elif type(node) is Power:
            form.append("^")
            pending += node.base, node.exponent
        elif type(node) is Call:
            form.append((node.name, len(node.arguments)))
            pending += node.arguments
        elif type(node) is Negative:
            form.append("negative")
            pending.append(node.operand)
    return Shape(tuple(form), tuple(numbers))


class Trees(tuple[Node, ...]):
    """Equations that remember their shapes and hash, since compiled code is looked up by them."""

    @cached_property
    def shapes(self) -> tuple[Shape, ...]:
        return tuple(map(shape_of, self))

    @cached_property
    def _hash(self) -> int:
        return hash(self.shapes)

    def __hash__(self) -> int:
        return self._hash
