"""Running kernels as plain Python, with the meaning that they have as machine code.

A kernel's syntax tree is compiled anew with a few operators taken from `arithmetic`. It keeps its
file and line numbers, so a debugger or a coverage tool shows the kernel's own source.
"""

import ast
import copy
import inspect
import math
import operator
from collections.abc import Callable
from functools import cache
from types import CodeType, FunctionType, SimpleNamespace
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numpy as np

from contlab.jit import arithmetic
from contlab.jit.kernel import Kernel, is_named_tuple

_Conversion = Callable[[Any], Any]

_ARITHMETIC = "@arithmetic"  # that module in a rewritten kernel; no name in a source can clash
_OPERATORS = {
    ast.Div: "divide",
    ast.FloorDiv: "floor_divide",
    ast.Mod: "remainder",
    ast.Pow: "power",
}


def interpreted_entry(kernel: Kernel) -> Callable[..., Any]:
    """The function by which Python calls the kernel. It takes, refuses and returns what the entry
    of the machine code does."""
    function = _interpreted(kernel)
    hints = get_type_hints(kernel.function, include_extras=True)
    returned = _conversion(hints.pop("return"), _new_array)
    given = _tuple_conversion(list(hints.values()), _same_array)

    def entry(*arguments: Any) -> Any:
        try:
            converted = given(arguments)
        except (TypeError, ValueError, OverflowError):
            names = ", ".join(hints)
            raise TypeError(f"{kernel.name}: takes ({names}), with contiguous arrays") from None
        with np.errstate(all="ignore"):
            return returned(function(*converted))

    return entry


@cache
def _interpreted(kernel: Kernel) -> Callable[..., Any]:
    source = kernel.function
    lines, first = inspect.getsourcelines(source)
    tree = ast.increment_lineno(ast.parse("".join(lines)), first - 1)
    tree = ast.fix_missing_locations(_Rewriter().visit(tree))
    module = compile(tree, source.__code__.co_filename, "exec", dont_inherit=True)
    codes = (each for each in module.co_consts if isinstance(each, CodeType))
    code = next(each for each in codes if each.co_name == source.__name__)
    names = {_ARITHMETIC: arithmetic, **arithmetic.BUILTINS, **source.__globals__}
    variables = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    for name in variables.intersection(code.co_names):
        if isinstance(names.get(name), Kernel):
            names[name] = _interpreted(names[name])
        elif names.get(name) is math:
            names[name] = arithmetic.MATH
    return FunctionType(code, names)


class _Rewriter(ast.NodeTransformer):
    def __init__(self) -> None:
        self._conditions: set[ast.AST] = set()  # whose kind of boolean does not matter

    def visit(self, node: ast.AST) -> Any:
        if isinstance(node, ast.If | ast.IfExp | ast.While):
            self._conditions.add(node.test)
        elif isinstance(node, ast.BoolOp) and node in self._conditions:
            self._conditions.update(node.values)
        return super().visit(node)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        name = _OPERATORS.get(type(node.op))
        return _call(name, node, node.left, node.right) if name else node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        """`Lanes` are values, so `a += b` must not change an array that another name holds."""
        if not isinstance(node.target, ast.Name) and type(node.op) not in _OPERATORS:
            return self.generic_visit(node)
        old = copy.deepcopy(node.target)
        old.ctx = ast.Load()
        new = ast.copy_location(ast.BinOp(old, node.op, node.value), node)
        return self.generic_visit(ast.copy_location(ast.Assign([node.target], new), node))

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        self.generic_visit(node)
        if node in self._conditions:
            return node
        if [type(each) for each in node.ops] == [ast.NotEq]:
            return _call("differs", node, node.left, *node.comparators)
        return _call("truth", node, node)


def _call(name: str, place: ast.AST, *arguments: ast.expr) -> ast.AST:
    function = ast.Attribute(ast.Name(_ARITHMETIC, ast.Load()), name, ast.Load())
    return ast.copy_location(ast.Call(function, list(arguments), []), place)


def _conversion(hint: Any, of_array: Callable[[Any, Any, int], Any]) -> _Conversion:
    """What turns a value into exactly the annotated type."""
    if get_origin(hint) is Annotated:
        _, element, axes = get_args(hint)
        kind = getattr(np, element)
        return lambda array: of_array(array, kind, axes)
    if get_origin(hint) is tuple:
        return _tuple_conversion(get_args(hint), of_array)
    if is_named_tuple(hint):
        hints = get_type_hints(hint, include_extras=True)
        fields = _tuple_conversion(list(hints.values()), of_array)
        return lambda value: hint._make(fields(value))
    scalars: dict[Any, _Conversion] = {int: operator.index, type(None): lambda _: None}
    return scalars.get(hint, hint)


def _tuple_conversion(hints: Any, of_array: Callable[[Any, Any, int], Any]) -> _Conversion:
    parts = [_conversion(hint, of_array) for hint in hints]

    def convert(values: Any) -> tuple[Any, ...]:
        if not isinstance(values, tuple):
            raise TypeError
        return tuple([part(value) for part, value in zip(parts, values, strict=True)])

    return convert


def _same_array(array: Any, element: Any, axes: int) -> Any:
    if type(array) is not np.ndarray or not array.flags.c_contiguous:
        raise TypeError
    if array.dtype.type is not element or array.ndim != axes:
        raise TypeError
    if array.flags.writeable:
        return array
    # Machine code does not heed that flag.
    interface = array.__array_interface__ | {"data": (array.ctypes.data, False)}
    return np.asarray(SimpleNamespace(__array_interface__=interface, owner=array))


def _new_array(array: Any, element: Any, _: int) -> Any:
    return np.array(array, element)
