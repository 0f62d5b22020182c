"""Sorting a large model's functions into blocks, each differentiated and compiled once.

Functions that are equal but for their symbols and numbers share a block. Numbers are compared after
SymEngine has combined them exactly; only those that differ within a block become inputs.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import symengine

from contlab.model.symbolic import Expression

STATE, VARIED, OTHER = range(3)  # the roles of symbols
_MIN_REPEATS = 8  # fewer equal functions do not repay a routine of their own
_NAMED_NUMBERS = {symengine.pi, symengine.E}
# LLVM's time grows faster than a routine's length, so unrepeated functions are cut into blocks.
_MAX_FUNCTIONS = 100


class Instance(NamedTuple):
    """A function, as a template and the symbols that fill its numbered slots."""

    template: Expression
    arguments: Sequence[Expression]

    def written_out(self) -> Expression:
        return self.template.xreplace({slot(k): s for k, s in enumerate(self.arguments)})


class Block(NamedTuple):
    """Functions that are evaluated together, once for each repeat."""

    functions: Sequence[Expression]
    symbols: Sequence[Expression]  # those of the functions, in the order of their roles
    roles: Sequence[int]
    rows: Sequence[Sequence[int]]  # for each repeat, which of the model's functions they are
    arguments: Sequence[Sequence[Expression | float]]  # and what the symbols stand for


@cache
def slot(number: int) -> Expression:
    return symengine.Symbol(f"slot{number}")


def instance_of(function: Expression, arguments: Sequence[Expression]) -> Instance:
    return Instance(function.xreplace({s: slot(k) for k, s in enumerate(arguments)}), arguments)


def blocks_of(
    instances: Sequence[Instance], equations: int, role_of: Mapping[Expression, int]
) -> list[Block]:
    """The first `equations` functions share no repeated block with the rest."""
    # By identity: SymEngine's hashes of expressions that differ only in a decimal can collide.
    templates = {id(template): template for template, _ in instances}
    patterns = {key: _pattern(template) for key, template in templates.items()}
    groups = defaultdict(list)
    for row, (template, arguments) in enumerate(instances):
        roles = tuple(map(role_of.__getitem__, arguments))
        groups[patterns[id(template)].text, roles, row < equations].append(row)
    blocks, single = [], []
    for (_, roles, _), rows in groups.items():
        if len(rows) < _MIN_REPEATS or not roles:
            single += rows
            continue
        numbers = [patterns[id(instances[row].template)].numbers for row in rows]
        blocks.append(_repeated(rows, [instances[row] for row in rows], roles, numbers))
    single.sort()
    for start in range(0, len(single), _MAX_FUNCTIONS):
        rows = single[start : start + _MAX_FUNCTIONS]
        functions = [instances[row].written_out() for row in rows]
        used = dict.fromkeys(symbol for row in rows for symbol in instances[row].arguments)
        symbols = sorted(used or [next(iter(role_of))], key=role_of.__getitem__)
        blocks.append(Block(functions, symbols, [role_of[s] for s in symbols], [rows], [symbols]))
    return blocks


def _repeated(
    rows: Sequence[int],
    instances: Sequence[Instance],
    roles: Sequence[int],
    numbers: Sequence[Sequence[Expression]],
) -> Block:
    function, shared = instances[0].template, [*numbers[0]]
    varying = [k for k, column in enumerate(zip(*numbers, strict=True)) if len({*column}) > 1]
    for k in varying:
        shared[k] = symengine.Symbol(f"number{k}")
    if varying:
        function = _with_numbers(function, iter(shared))
    order = sorted(range(len(roles)), key=roles.__getitem__)
    return Block(
        functions=[function],
        symbols=[*map(slot, order), *(shared[k] for k in varying)],
        roles=sorted(roles) + [OTHER] * len(varying),
        rows=[(row,) for row in rows],
        arguments=[
            [instance.arguments[k] for k in order] + [float(own[k]) for k in varying]
            for instance, own in zip(instances, numbers, strict=True)
        ],
    )


class _Outline(NamedTuple):
    text: str  # of an expression, with # for each constant that could be an input
    numbers: list[Expression]


def _pattern(expression: Expression) -> _Outline:
    if expression.is_Number or expression in _NAMED_NUMBERS:
        return _Outline("#", [expression])
    if not (parts := [pattern for _, pattern in _parts(expression)]):
        return _Outline(str(expression), [])
    if all(part.text.startswith("#") for part in parts):  # such as exp(-3/2), to be kept whole
        return _Outline("#", [expression])
    text = f"{type(expression).__name__}({','.join([part.text for part in parts])})"
    return _Outline(text, [number for part in parts for number in part.numbers])


def _parts(expression: Expression) -> list[tuple[Expression, _Outline]]:
    """The arguments with their patterns, in an order that does not depend on the numbers."""
    parts = [(part, _pattern(part)) for part in expression.args]
    if expression.is_Add or expression.is_Mul:
        parts.sort(key=lambda part: part[1].text)
    elif expression.is_Pow:  # its numbers decide how it is differentiated and compiled
        parts = [(p, _verbatim(p) if pattern.text == "#" else pattern) for p, pattern in parts]
    return parts


def _verbatim(constant: Expression) -> _Outline:
    """It stays in the text, in full: SymEngine prints only 15 digits."""
    return _Outline(f"#{constant}={float(constant)!r}", [])


def _with_numbers(expression: Expression, numbers: Iterator[Expression]) -> Expression:
    """The expression with these in the places of its pattern's numbers."""
    if _pattern(expression).text == "#":
        return next(numbers)
    parts = [
        _with_numbers(part, numbers) if pattern.numbers else part
        for part, pattern in _parts(expression)
    ]
    if isinstance(expression, symengine.Piecewise):
        return symengine.Piecewise(*zip(parts[::2], parts[1::2], strict=True))
    return expression.func(*parts)
