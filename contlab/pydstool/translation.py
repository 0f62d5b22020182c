"""PyDSTool's expressions, rewritten in contlab's. Nothing is executed."""

import ast
import re
from collections.abc import Callable, Collection, Mapping, Sequence

from contlab.model.expression import FUNCTIONS
from contlab.model.scope import place
from contlab.support.errors import InputError

# Python's parser would stop at `if(...)` and at a parameter called lambda, so names are marked.
_MARK = "name_"
_NAME = re.compile(r"(?<![\w.])(?!(?:and|or|not)\b)[A-Za-z_]\w*")
_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}
_CONSTANTS = {"pi": "pi", "e": "exp(1)", "tau": "(2*pi)", "t": "t", "true": "1", "false": "0"}
_ARCSINE = "2*atan(({0})/(1 + sqrt(1 - ({0})^2)))"
# By name and number of arguments.
_EQUIVALENTS = {
    ("pow", 2): "({0})^({1})",
    ("asin", 1): _ARCSINE,
    ("acos", 1): f"pi/2 - {_ARCSINE}",
    ("asinh", 1): "log(({0}) + sqrt(({0})^2 + 1))",
    ("acosh", 1): "log(({0}) + sqrt(({0})^2 - 1))",
    ("atanh", 1): "(log(1 + ({0})) - log(1 - ({0})))/2",
    ("expm1", 1): "exp({0}) - 1",
    ("log1p", 1): "log(1 + ({0}))",
    ("hypot", 2): "sqrt(({0})^2 + ({1})^2)",
    ("globalindepvar", 1): "{0}",
    ("fabs", 1): "abs({0})",
    ("log", 2): "log({0})/log({1})",
    ("log2", 1): "log({0})/log(2)",
    ("log10", 1): "log({0})/log(10)",
    ("sign", 1): "heav({0}) - heav(-({0}))",
}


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
        plain = " ".join(self._expand_macros(text).replace("^", "**").split())
        marked = _NAME.sub(lambda name: _MARK + name[0], plain)
        try:
            tree = ast.parse(marked, mode="eval").body
        except SyntaxError:
            raise InputError(f'cannot read "{text}"') from None
        return self._text(tree, self._variables.union(arguments))

    def _text(self, node: ast.expr, known: set[str]) -> str:
        match node:
            case ast.Constant(value=bool()):
                pass
            case ast.Constant(value=int() | float() as number):
                return repr(number)
            case ast.Name(id=name):
                return self._value(name.removeprefix(_MARK), known)
            case ast.UnaryOp(op=ast.UAdd(), operand=operand):
                return self._operand(operand, known)
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return "-" + self._operand(operand, known)
            case ast.BinOp(op=ast.Pow(), left=base, right=exponent):
                return f"{self._operand(base, known)}^{self._operand(exponent, known)}"
            case ast.BinOp(op=operator) if type(operator) in _OPERATORS:
                return self._chain(node, known)
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                return self._call(name.removeprefix(_MARK), arguments, known)
            case ast.Compare() | ast.UnaryOp(op=ast.Not()):
                return f"({self._indicator(node, known)})"
        raise InputError(f'contlab has no equivalent of "{_as_written(node)}"')

    def _operand(self, node: ast.expr, known: set[str]) -> str:
        text = self._text(node, known)
        return text if isinstance(node, ast.Name | ast.Constant | ast.Call) else f"({text})"

    def _chain(self, node: ast.expr, known: set[str]) -> str:
        """A sum or a product, without a bracket for each of its terms."""
        is_sum = _is_operation(node, "+-")
        write = self._term if is_sum else self._operand
        tail = ""
        while isinstance(node, ast.BinOp) and _is_operation(node, "+-" if is_sum else "*/"):
            symbol = _OPERATORS[type(node.op)]
            tail = (f" {symbol} " if is_sum else symbol) + write(node.right, known) + tail
            node = node.left
        return write(node, known) + tail

    def _term(self, node: ast.expr, known: set[str]) -> str:
        return (self._text if _is_operation(node, "*/") else self._operand)(node, known)

    def _value(self, name: str, known: set[str]) -> str:
        if name in known:
            return name
        if name in self._defined:
            return self._use(name)
        if name.lower() in _CONSTANTS:
            return _CONSTANTS[name.lower()]
        raise InputError(f"contlab has no equivalent of '{name}'")

    def _call(self, name: str, arguments: list[ast.expr], known: set[str]) -> str:
        if name == "if" and len(arguments) == 3:
            return self._choice(arguments[0], arguments[1], arguments[2], known)
        if name == "initcond" and len(arguments) == 1:
            if (state := _as_written(arguments[0])) not in self._start:
                raise InputError(f"initcond({state}) needs an initial condition for {state}")
            return f"({self._start[state]!r})"
        # PyDSTool's symbolic classes print as Sin, Pow...
        builtin = re.sub("^arc", "a", name.lower())
        equivalent = _EQUIVALENTS.get((builtin, len(arguments)))
        if name not in self._defined and equivalent is None and builtin not in FUNCTIONS:
            raise InputError(f"contlab has no equivalent of the function '{name}'")
        texts = [self._text(argument, known) for argument in arguments]
        if name in self._defined:
            return self._use(name) + (f"({', '.join(texts)})" if texts else "")
        return f"({equivalent.format(*texts)})" if equivalent else f"{builtin}({', '.join(texts)})"

    def _use(self, name: str) -> str:
        if name in self._unread:
            arguments, body = self._unread.pop(name)
            signature = f"{name}({', '.join(arguments)})" if arguments else name
            with place(f"function {name}"):
                self.functions[signature] = self.translate(body, arguments)
        return name

    def _choice(self, test: ast.expr, yes: ast.expr, no: ast.expr, known: set[str]) -> str:
        outcomes = [self._text(yes, known), self._text(no, known)]
        match test:
            case ast.Compare(ops=[ast.Lt() | ast.LtE() | ast.Gt() | ast.GtE() as order]):
                sides = [self._text(side, known) for side in (test.left, *test.comparators)]
                if sides in (outcomes, outcomes[::-1]):
                    least = isinstance(order, ast.Lt | ast.LtE) == (sides == outcomes)
                    return f"{'min' if least else 'max'}({', '.join(outcomes)})"
        if isinstance(test, ast.BoolOp | ast.UnaryOp):
            holds = self._indicator(test, known)
            return f"(({holds})*({outcomes[0]}) + (1 - ({holds}))*({outcomes[1]}))"
        switch, if_positive = self._switch(test, known)
        return f"ifpos({switch}, {', '.join(outcomes if if_positive else outcomes[::-1])})"

    def _indicator(self, test: ast.expr, known: set[str]) -> str:
        """An expression that is 1 where the condition holds and 0 elsewhere; heav(0) is 0."""
        match test:
            case ast.BoolOp(op=operator, values=parts):
                function = "min" if isinstance(operator, ast.And) else "max"
                return f"{function}({', '.join(self._indicator(part, known) for part in parts)})"
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return f"1 - ({self._indicator(operand, known)})"
        switch, if_positive = self._switch(test, known)
        return f"heav({switch})" if if_positive else f"1 - heav({switch})"

    def _switch(self, test: ast.expr, known: set[str]) -> tuple[str, bool]:
        """An expression, and whether the condition holds where that is positive or elsewhere."""
        names = (node.id for node in ast.walk(test) if isinstance(node, ast.Name))
        is_flag = all(name.removeprefix(_MARK) in self._parameters for name in names)
        match test:
            case ast.Compare(ops=[ast.Eq()]) if is_flag:
                left, right = (self._term(side, known) for side in (test.left, *test.comparators))
                return f"abs({left} - {right})", False
            case ast.Name() | ast.Constant() if is_flag:
                return f"abs({self._text(test, known)})", True
            case ast.Compare(ops=[ast.Lt() | ast.LtE() | ast.Gt() | ast.GtE() as order]):
                left, right = (self._term(side, known) for side in (test.left, *test.comparators))
                if isinstance(order, ast.Lt | ast.GtE):
                    left, right = right, left
                return f"{left} - {right}", isinstance(order, ast.Lt | ast.Gt)
        raise InputError(f'the condition "{_as_written(test)}" must compare with <, <=, > or >=')


def _is_operation(node: ast.expr, symbols: str) -> bool:
    return isinstance(node, ast.BinOp) and _OPERATORS.get(type(node.op), "?") in symbols


def _as_written(node: ast.expr) -> str:
    return re.sub(rf"\b{_MARK}", "", ast.unparse(node))
