"""PyDSTool's expressions, rewritten in contlab's. Nothing is executed."""

import ast
import re
from collections.abc import Callable, Collection, Mapping, Sequence

from contlab.model.expression import (
    FUNCTIONS,
    Call,
    Chain,
    Name,
    Negative,
    Node,
    Number,
    Power,
    filled,
)
from contlab.model.functions import SMOOTH
from contlab.model.parser import parse
from contlab.model.printing import Printer
from contlab.model.scope import place
from contlab.support.errors import InputError

# Python's parser would stop at `if(...)` and at a parameter called lambda, so names are marked.
_MARK = "name_"
_NAME = re.compile(r"(?<![\w.])(?!(?:and|or|not)\b)[A-Za-z_]\w*")
_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}
_CONSTANTS = {"pi": "pi", "e": "exp(1)", "tau": "2*pi", "t": "t", "true": "1", "false": "0"}
_ARCSINE = "2*atan(x/(1 + sqrt(1 - x^2)))"
# By name and number of arguments, for functions that are not built in.
_EQUIVALENTS = {
    ("pow", 2): "x^y",
    ("asin", 1): _ARCSINE,
    ("acos", 1): f"pi/2 - {_ARCSINE}",
    ("asinh", 1): "log(x + sqrt(x^2 + 1))",
    ("acosh", 1): "log(x + sqrt(x^2 - 1))",
    ("atanh", 1): "(log(1 + x) - log(1 - x))/2",
    ("expm1", 1): "exp(x) - 1",
    ("log1p", 1): "log(1 + x)",
    ("hypot", 2): "sqrt(x^2 + y^2)",
    ("globalindepvar", 1): "x",
    ("fabs", 1): "abs(x)",
    ("log", 2): "log(x)/log(y)",
    ("log2", 1): "log(x)/log(2)",
    ("log10", 1): "log(x)/log(10)",
    ("sign", 1): "heav(x) - heav(-x)",
} | {(name, 1): f"{name}(x)" for name in SMOOTH}


class Translator:
    """Translates expressions, and gathers in `functions` the definitions that they use."""

    def __init__(
        self,
        states: Collection[str],
        parameters: Collection[str],
        definitions: Mapping[str, tuple[Sequence[str], str]],
        start: Mapping[str, float],
        expand_macros: Callable[[str], str],
    ) -> None:
        self.functions: dict[str, str] = {}
        self._variables, self._parameters = {*states, *parameters}, set(parameters)
        self._start, self._expand_macros = start, expand_macros
        self._unread = dict(definitions)
        self._defined = set(definitions)

    def translate(self, text: str, arguments: Sequence[str] = ()) -> str:
        """contlab's text for an expression, or for the body of a function of these arguments."""
        plain = " ".join(self._expand_macros(text).replace("^", "**").split())
        marked = _NAME.sub(lambda name: _MARK + name[0], plain)
        try:
            tree = ast.parse(marked, mode="eval").body
        except SyntaxError:
            raise InputError(f'cannot read "{text}"') from None
        return Printer().text(self._tree(tree, self._variables.union(arguments)))

    def _tree(self, node: ast.expr, known: set[str]) -> Node:
        match node:
            case ast.Constant(value=bool()):
                pass
            case ast.Constant(value=int() | float() as number):
                return Number(repr(number))
            case ast.Name(id=name):
                return self._value(name.removeprefix(_MARK), known)
            case ast.UnaryOp(op=ast.UAdd(), operand=operand):
                return self._tree(operand, known)
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return Negative(self._tree(operand, known))
            case ast.BinOp(op=ast.Pow(), left=base, right=exponent):
                return Power(self._tree(base, known), self._tree(exponent, known))
            case ast.BinOp(op=operator) if type(operator) in _OPERATORS:
                return self._chain(node, known)
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                return self._call(name.removeprefix(_MARK), arguments, known)
            case ast.Compare() | ast.UnaryOp(op=ast.Not()):
                return self._indicator(node, known)
        raise InputError(f'contlab has no equivalent of "{_as_written(node)}"')

    def _chain(self, node: ast.expr, known: set[str]) -> Node:
        """A sum or a product, which Python nests to the left."""
        symbols = "+-" if _is_operation(node, "+-") else "*/"
        operands, operators = [], ""
        while isinstance(node, ast.BinOp) and _is_operation(node, symbols):
            operands.append(self._tree(node.right, known))
            operators += _OPERATORS[type(node.op)]
            node = node.left
        return Chain((self._tree(node, known), *reversed(operands)), operators[::-1])

    def _value(self, name: str, known: set[str]) -> Node:
        if name in known:
            return Name(name)
        if name in self._defined:
            return Name(self._use(name))
        if name.lower() in _CONSTANTS:
            return parse(_CONSTANTS[name.lower()])
        raise InputError(f"contlab has no equivalent of '{name}'")

    def _call(self, name: str, arguments: list[ast.expr], known: set[str]) -> Node:
        if name == "if" and len(arguments) == 3:
            return self._choice(arguments[0], arguments[1], arguments[2], known)
        if name == "initcond" and len(arguments) == 1:
            if (state := _as_written(arguments[0])) not in self._start:
                raise InputError(f"initcond({state}) needs an initial condition for {state}")
            return parse(repr(self._start[state]))
        # PyDSTool's symbolic classes print as Sin, Pow...
        builtin = re.sub("^arc", "a", name.lower())
        equivalent = _EQUIVALENTS.get((builtin, len(arguments)))
        if name not in self._defined and equivalent is None and builtin not in FUNCTIONS:
            raise InputError(f"contlab has no equivalent of the function '{name}'")
        trees = tuple(self._tree(argument, known) for argument in arguments)
        if name in self._defined:
            return Call(self._use(name), trees) if trees else Name(self._use(name))
        return _formula(equivalent, *trees) if equivalent else Call(builtin, trees)

    def _use(self, name: str) -> str:
        if name in self._unread:
            arguments, body = self._unread.pop(name)
            signature = f"{name}({', '.join(arguments)})" if arguments else name
            with place(f"function {name}"):
                self.functions[signature] = self.translate(body, arguments)
        return name

    def _choice(self, test: ast.expr, yes: ast.expr, no: ast.expr, known: set[str]) -> Node:
        outcomes = self._tree(yes, known), self._tree(no, known)
        match test:
            case ast.Compare(ops=[ast.Lt() | ast.LtE() | ast.Gt() | ast.GtE() as order]):
                sides = self._sides(test, known)
                if sides in (outcomes, outcomes[::-1]):
                    least = isinstance(order, ast.Lt | ast.LtE) == (sides == outcomes)
                    return Call("min" if least else "max", outcomes)
        if isinstance(test, ast.BoolOp | ast.UnaryOp):
            return _formula("x*y + (1 - x)*z", self._indicator(test, known), *outcomes)
        switch, if_positive = self._switch(test, known)
        return _formula("ifpos(x, y, z)" if if_positive else "ifpos(x, z, y)", switch, *outcomes)

    def _indicator(self, test: ast.expr, known: set[str]) -> Node:
        """An expression that is 1 where the condition holds and 0 elsewhere; heav(0) is 0."""
        match test:
            case ast.BoolOp(op=operator, values=parts):
                function = "min" if isinstance(operator, ast.And) else "max"
                return Call(function, tuple(self._indicator(part, known) for part in parts))
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return _formula("1 - x", self._indicator(operand, known))
        switch, if_positive = self._switch(test, known)
        return _formula("heav(x)" if if_positive else "1 - heav(x)", switch)

    def _switch(self, test: ast.expr, known: set[str]) -> tuple[Node, bool]:
        """An expression, and whether the condition holds where that is positive or elsewhere."""
        names = (node.id for node in ast.walk(test) if isinstance(node, ast.Name))
        is_flag = all(name.removeprefix(_MARK) in self._parameters for name in names)
        match test:
            case ast.Compare(ops=[ast.Eq()]) if is_flag:
                return _formula("abs(x - y)", *self._sides(test, known)), False
            case ast.Name() | ast.Constant() if is_flag:
                return _formula("abs(x)", self._tree(test, known)), True
            case ast.Compare(ops=[ast.Lt() | ast.LtE() | ast.Gt() | ast.GtE() as order]):
                difference = "y - x" if isinstance(order, ast.Lt | ast.GtE) else "x - y"
                is_strict = isinstance(order, ast.Lt | ast.Gt)
                return _formula(difference, *self._sides(test, known)), is_strict
        raise InputError(f'the condition "{_as_written(test)}" must compare with <, <=, > or >=')

    def _sides(self, test: ast.Compare, known: set[str]) -> tuple[Node, Node]:
        return self._tree(test.left, known), self._tree(test.comparators[0], known)


def _formula(text: str, *arguments: Node) -> Node:
    """With the arguments in place of x, y and z."""
    return filled(parse(text), **dict(zip("xyz", arguments, strict=False)))


def _is_operation(node: ast.expr, symbols: str) -> bool:
    return isinstance(node, ast.BinOp) and _OPERATORS.get(type(node.op), "?") in symbols


def _as_written(node: ast.expr) -> str:
    return re.sub(rf"\b{_MARK}", "", ast.unparse(node))
