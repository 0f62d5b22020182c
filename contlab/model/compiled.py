"""A model's equations and their exact derivatives as machine code.

Three functions read one vector of inputs, laid out as

    states (n), varied parameters (2), directions a (n + 2), b (n), c (n), sides, t, fixed values

and, in a large model, the numbers in which its repeated equations differ and room for their calls.

`first` writes the equations, the switching functions, and the nonzero derivatives of both by the
states and varied parameters. `second` writes the derivative along a of each such derivative of
the equations. `third` writes the third derivative of the equations along a, b and c.
`first_with_exponents` is `first` for states that may underflow, as `exponents` describes it; their
exponents take the place of b.

A kink is not decided by its switching function but by its entry in `sides`, so each smooth piece
can be followed up to the kink and a little beyond.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import symengine
from numpy.typing import NDArray

from contlab.model.exponents import with_exponents
from contlab.model.expression import Node
from contlab.model.grouping import OTHER, STATE, VARIED, Block, Instance, blocks_of, instance_of
from contlab.model.machine import Indices, MachineCode, Routine
from contlab.model.model import Model, right_sides, used_parameters
from contlab.model.resolution import MAX_UNGROUPED
from contlab.model.scope import place
from contlab.model.shapes import Trees
from contlab.model.switches import Switches
from contlab.model.symbolic import Expression, symbols_for, to_symbolic

_STEP = symengine.Symbol("step")


class InputIndices(NamedTuple):
    """Where the parts of the input vector begin that follow the states and varied parameters."""

    directions: tuple[int, int, int]
    sides: int
    time: int


def _input_indices(n: int, switches: int) -> InputIndices:
    a = n + 2
    b = a + n + 2
    sides = b + 2 * n
    return InputIndices((a, b, b + n), sides, sides + switches)


@dataclass(frozen=True)
class CompiledModel:
    """What `compile_model` gives. The module's docstring says what its routines do."""

    at: InputIndices
    blank: NDArray[np.float64]  # an input vector that holds only the model's own numbers
    fixed: tuple[str, ...]  # the names of the fixed values
    fixed_at: slice
    # For each switching function: is it no kink, but the base of a power that must stay positive?
    limits: tuple[bool, ...]
    rows: Indices  # of the nonzero derivatives; those of the equations come first
    columns: Indices
    first: MachineCode
    second: MachineCode
    third: MachineCode
    n: int
    is_grouped: bool
    routines: Sequence[Routine]  # those of `first`

    @cached_property
    def first_with_exponents(self) -> MachineCode:
        """It needs its own `room` after the inputs, and twice the outputs."""
        outputs, b = sum(each.scatter.size for each in self.routines), self.at.directions[1]
        routines = [with_exponents(each, self.n, b, outputs) for each in self.routines]
        return MachineCode(routines, direct=not self.is_grouped)

    def inputs(self, parameters: Mapping[str, float]) -> NDArray[np.float64]:
        """A fresh input vector that holds the fixed parameters."""
        vector = self.blank.copy()
        vector[self.fixed_at] = [parameters[name] for name in self.fixed]
        return vector

    def rates(
        self, parameters: Mapping[str, float], points: NDArray[np.float64], times: Any = 0.0
    ) -> NDArray[np.float64]:
        """The equations at many rows of states and varied parameters, kinks decided by each."""
        return self.values(parameters, points, times)[:, : points.shape[1] - 2]

    def values(
        self, parameters: Mapping[str, float], points: NDArray[np.float64], times: Any
    ) -> NDArray[np.float64]:
        """As `rates`, followed by the switching functions."""
        n, switches = points.shape[1] - 2, len(self.limits)
        inputs = np.tile(self.inputs(parameters), (len(points), 1))
        inputs[:, : n + 2], inputs[:, self.at.time] = points, times
        sides = inputs[:, self.at.sides : self.at.time]
        for _ in range(switches + 1):
            outputs = self.first(inputs).reshape(len(points), -1)
            wanted = outputs[:, n : n + switches] > 0
            if (sides == wanted).all():
                break
            sides[:] = wanted
        return outputs[:, : n + switches]


def compile_model(
    model: Model, varied: Sequence[str], trees: tuple[Node, ...] | None = None
) -> CompiledModel:
    """Compiled once for all values of the parameters; `trees` stand in for its equations."""
    trees = trees or right_sides(model)
    trees = trees if isinstance(trees, Trees) else Trees(trees)
    grouped = len(trees) > MAX_UNGROUPED
    return _compile(model.states, trees, tuple(varied), used_parameters(model), grouped)


@lru_cache(maxsize=32)
def _compile(
    states: tuple[str, ...],
    trees: Trees,
    varied: tuple[str, ...],
    parameters: tuple[str, ...],
    grouped: bool,
) -> CompiledModel:
    n = len(states)
    fixed = tuple(name for name in parameters if name not in varied)
    moving = (*states, *varied, "")[: n + 2]
    symbols = symbols_for((*moving, "t", *fixed))
    variables = [symbols[name] for name in moving]
    switches = Switches(set(variables[:n]), set(variables))
    role_of = dict.fromkeys(symbols.values(), OTHER)
    role_of.update(zip(variables, [STATE] * n + [VARIED] * 2, strict=True))

    if grouped:
        instances = _instances(states, trees, symbols, role_of, switches)
    else:
        functions = [
            _equation(*each, symbols, switches) for each in zip(states, trees, strict=True)
        ]
        functions += switches.functions
    role_of |= dict.fromkeys(switches.sides.values(), OTHER)
    others = [*switches.sides.values(), *(symbols[name] for name in ("t", *fixed))]
    if grouped:
        blocks = blocks_of(instances, n, role_of)
    else:
        everything = variables + others
        roles = [role_of[symbol] for symbol in everything]
        blocks = [Block(functions, everything, roles, [range(len(functions))], [everything])]

    at = _input_indices(n, len(switches.sides))
    end = at.sides + len(others)
    index_of = dict(zip(variables + others, [*range(n + 2), *range(at.sides, end)], strict=True))
    parts = [_differentiated(block, n, _places(block, index_of, n)) for block in blocks]
    numbers = list(islice(index_of, n + 2 + len(others), None))
    rows, columns, routines = _in_order(parts, n + len(switches.sides))
    # Optimising doubles LLVM's time, and only `first` is called often enough to repay it.
    first, second, third = (
        MachineCode(each, direct=not grouped, optimise=not (grouped or order))
        for order, each in enumerate(routines)
    )
    room = max(first.room, second.room, third.room)
    return CompiledModel(
        at=at,
        blank=np.concatenate((np.zeros(end), numbers, np.zeros(room))),
        fixed=fixed,
        fixed_at=slice(end - len(fixed), end),
        limits=tuple(is_limit for _, is_limit in switches.sides),
        rows=rows,
        columns=columns,
        first=first,
        second=second,
        third=third,
        n=n,
        is_grouped=grouped,
        routines=routines[0],
    )


def _equation(
    state: str, tree: Node, symbols: Mapping[str, Expression], switches: Switches
) -> Expression:
    with place(f"equation {state}"):
        return to_symbolic(tree, symbols, switches.choose, switches.raise_to)


def _instances(
    states: Sequence[str],
    trees: Trees,
    symbols: Mapping[str, Expression],
    role_of: Mapping[Expression, int],
    switches: Switches,
) -> list[Instance]:
    """The equations, then the switching functions. A shape that has none is translated once."""
    equations: list[Instance] = []
    switching: list[Instance] = []
    templates: dict[object, Expression] = {}
    for state, tree, (form, names) in zip(states, trees, trees.shapes, strict=True):
        arguments = [symbols[name] for name in names]
        key = form, tuple(map(role_of.__getitem__, arguments))
        if (template := templates.get(key)) is not None:
            equations.append(Instance(template, arguments))
            continue
        uses = switches.uses
        function = _equation(state, tree, symbols, switches)
        equations.append(instance_of(function, arguments + switches.sides_in(function)))
        if switches.uses == uses:
            templates[key] = equations[-1].template
        for switch in switches.functions[len(switching) :]:
            read = switch.free_symbols
            own = [symbol for symbol in arguments if symbol in read]
            switching.append(instance_of(switch, own + switches.sides_in(switch)))
    return equations + switching


def _places(block: Block, index_of: dict[Any, int], n: int) -> Indices:
    """Where each repeat's arguments lie among the inputs. New numbers are given places."""
    at = _input_indices(n, 0)
    directions = at.sides - at.directions[0]
    return np.array(
        [
            [index_of.setdefault(argument, directions + len(index_of)) for argument in arguments]
            for arguments in block.arguments
        ],
        dtype=np.int64,
    )


class _Part(NamedTuple):
    """A block with its derivatives. Each array has a row for each repeat."""

    inputs: list[Expression]
    gather: Indices
    functions: Sequence[Expression]
    function_rows: Indices
    entries: list[Expression]
    rows: Indices
    columns: Indices
    curvatures: list[Expression]  # for the leading entries, which are those of equations
    thirds: list[Expression]  # for the leading functions, which are equations


def _differentiated(block: Block, n: int, places: Indices) -> _Part:
    states = block.roles.count(STATE)
    moving = states + block.roles.count(VARIED)
    variables = block.symbols[:moving]
    column_of = {variable: column for column, variable in enumerate(variables)}
    a, b, c = (
        [symengine.Symbol(f"{letter}{index}") for index in range(size)]
        for letter, size in (("a", moving), ("b", states), ("c", states))
    )

    def columns(function: Expression) -> list[int]:
        return sorted(column_of[symbol] for symbol in function.free_symbols if symbol in column_of)

    def along(function: Expression, direction: Sequence[Expression]) -> Expression:
        # One differentiation for the whole direction; one a variable would cost n times more.
        used = (column for column in columns(function) if column < len(direction))
        path = {variables[k]: variables[k] + _STEP * direction[k] for k in used}
        return function.xreplace(path).diff(_STEP).xreplace({_STEP: 0})

    functions, rows = block.functions, np.array(block.rows, dtype=np.int64)
    equations = functions[: int(np.count_nonzero(rows[0] < n))]
    pairs = [(k, column) for k, function in enumerate(functions) for column in columns(function)]
    moved = [along(equation, a) for equation in equations]
    own, own_states = places[:, :moving], places[:, :states]
    a_at, b_at, c_at = _input_indices(n, 0).directions
    directions = (a_at + own, b_at + own_states, c_at + own_states)
    return _Part(
        inputs=[*variables, *a, *b, *c, *block.symbols[moving:]],
        gather=np.hstack((own, *directions, places[:, moving:])),
        functions=functions,
        function_rows=rows,
        entries=[functions[k].diff(variables[column]) for k, column in pairs],
        rows=rows[:, [k for k, _ in pairs]],
        columns=places[:, [column for _, column in pairs]],
        curvatures=[moved[k].diff(variables[column]) for k, column in pairs if k < len(moved)],
        thirds=[along(along(along(f, a[:states]), b), c) for f in equations],
    )


def _in_order(
    parts: Sequence[_Part], functions: int
) -> tuple[Indices, Indices, tuple[list[Routine], ...]]:
    """The rows and columns of all entries, sorted, and the routines of each order to match."""
    rows = np.concatenate([part.rows.ravel() for part in parts])
    columns = np.concatenate([part.columns.ravel() for part in parts])
    order = np.lexsort((columns, rows))
    ranks = np.empty_like(order, dtype=np.int64)
    ranks[order] = np.arange(len(order))
    first, second, third, start = [], [], [], 0
    for part in parts:
        own = ranks[start : start + part.rows.size].reshape(part.rows.shape)
        start += own.size
        scatter = np.hstack((part.function_rows, functions + own))
        first.append(Routine(part.inputs, [*part.functions, *part.entries], part.gather, scatter))
        scatter = own[:, : len(part.curvatures)]
        second.append(Routine(part.inputs, part.curvatures, part.gather, scatter))
        scatter = part.function_rows[:, : len(part.thirds)]
        third.append(Routine(part.inputs, part.thirds, part.gather, scatter))
    return rows[order], columns[order], (first, second, third)
