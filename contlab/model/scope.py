"""Resolving the names in an expression: a model's definitions are checked and written out."""

import math
import operator
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from typing import NamedTuple

from contlab.model.effort import Effort
from contlab.model.expression import (
    FUNCTIONS,
    Call,
    Name,
    Node,
    Number,
    children,
    evaluate,
    names_in,
    walk,
    with_children,
)
from contlab.model.functions import SMOOTH
from contlab.model.parser import parse, parse_signature
from contlab.support.errors import InputError, suggestion

MAX_TERMS = 200_000  # of one expression; nested calls can multiply its length exponentially
MAX_DEPTH = 150  # walks over a tree recurse, with up to five of Python's 1000 frames a level
MAX_CHOICES = 100  # arguments of min or max
# Writing out can take exponentially long and yet leave little, as when arguments go unused.
MAX_STEPS = 400_000
STEPS_PER_EQUATION = 200  # more, so that the number of states alone never reaches that limit


class place:
    """Put the place in front of the message of an `InputError` raised inside."""

    # A class, since this is entered for every number checked and a generator takes far longer.
    __slots__ = ("_where",)

    def __init__(self, where: str) -> None:
        self._where = where

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, InputError):
            raise InputError(f"{self._where}: {error}") from None


def constant(value: object) -> float:
    """A finite number, given as one or as an expression of numbers such as "1/7"."""
    if type(value) is float and math.isfinite(value):
        return value
    if type(value) is int and abs(value) < 2**53:
        return float(value)
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise InputError(f"expected a number or a constant expression, not {value!r}")
    if isinstance(value, str) and (names := names_in(parse(value)) - {"pi"}):
        raise InputError(
            f"\"{value}\" is not constant: it uses '{min(names)}'. "
            "A quantity that depends on others is defined among the functions"
        )
    try:
        number = float(
            evaluate(Scope({}, ()).expanded(value).node, {}) if isinstance(value, str) else value
        )
    except InputError:
        raise
    except (ArithmeticError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        shown = "a whole number so long" if isinstance(value, int) else value
        raise InputError(f"{shown} is not a finite real number")
    return number


class _Expanded(NamedTuple):
    node: Node
    terms: int = 1
    depth: int = 1


class Scope:
    """A model's functions and named expressions, over its states and parameters."""

    def __init__(self, functions: Mapping[str, str], variables: Collection[str]) -> None:
        self.variables = {*variables, "pi", "t"}
        self._definitions: dict[str, tuple[tuple[str, ...], Node]] = {}
        self._expanded: dict[str, _Expanded] = {}
        self._steps, self._budget, self._shared = 0, MAX_STEPS, False
        for signature, text in functions.items():
            with place(f"function {signature}"):
                name, arguments = parse_signature(signature)
                self._definitions[name] = arguments, parse(text)
        for signature, (arguments, body) in zip(functions, self._definitions.values(), strict=True):
            with place(f"function {signature}"):
                self._check(body, arguments)
        for signature, (name, (arguments, body)) in zip(
            functions, self._definitions.items(), strict=True
        ):
            with place(f"function {signature}"):
                bound = {argument: _Expanded(Name(argument)) for argument in arguments}
                self._inline(body, bound, (name,), 0)

    def expand(self, text: str, extra: Collection[str] = ()) -> Node:
        """The tree of `text` in states, parameters, `extra` names and built-in functions alone."""
        node = self.expanded(text, extra).node
        Effort(()).work(node)
        return node

    def expanded(self, text: str, extra: Collection[str] = ()) -> _Expanded:
        node = parse(text)
        self._check(node, extra)
        if not self._shared:
            self._steps = 0
        return self._inline(node, {name: _Expanded(Name(name)) for name in extra}, (), 0)

    @contextmanager
    def sharing_one_budget(self, equations: int) -> Iterator[None]:
        """Count the steps of all that is expanded inside against one limit."""
        self._steps, self._shared = 0, True
        self._budget = MAX_STEPS + STEPS_PER_EQUATION * equations
        try:
            yield
        finally:
            self._budget, self._shared = MAX_STEPS, False

    def _check(self, node: Node, local: Collection[str]) -> None:
        for part in walk(node):
            if isinstance(part, Call):
                self._check_call(part, local)
            elif isinstance(part, Name) and not self._is_value(part.name, local):
                if part.name in self._definitions or part.name in FUNCTIONS:
                    raise InputError(f"'{part.name}' is a function and needs its arguments")
                known = sorted({*local, *self.variables, *self._definitions} - {"pi", "t"})
                raise InputError(
                    f"'{part.name}' is not a state, a parameter with a value or a function"
                    + _name_hint(part.name, known)
                )

    def _is_value(self, name: str, local: Collection[str]) -> bool:
        is_named_expression = name in self._definitions and not self._definitions[name][0]
        return name in local or name in self.variables or is_named_expression

    def _check_call(self, call: Call, local: Collection[str]) -> None:
        name, given = call.name, len(call.arguments)
        if name in ("min", "max"):
            if given < 2:
                raise InputError(f"'{name}' takes two or more arguments")
            if given > MAX_CHOICES:
                raise InputError(f"'{name}' takes at most {MAX_CHOICES} arguments")
            return
        if name in FUNCTIONS:
            wanted = 3 if name == "ifpos" else 1
        elif name in self._definitions and self._definitions[name][0]:
            wanted = len(self._definitions[name][0])
        elif self._is_value(name, local):
            raise InputError(f"'{name}' is not a function; write {name}*(...) for a product")
        else:
            known = [*self._definitions, *FUNCTIONS]
            raise InputError(f"unknown function '{name}'{suggestion(name, known)}")
        if given != wanted:
            numbers = given > wanted and any(isinstance(part, Number) for part in call.arguments)
            hint = "; decimals take a point, not a comma" if numbers else ""
            raise InputError(wrong_count(name, wanted, given) + hint)

    def _inline(
        self, node: Node, bound: Mapping[str, _Expanded], calling: tuple[str, ...], level: int
    ) -> _Expanded:
        self._steps += bool(calling)
        if self._steps > self._budget:
            raise InputError(f"writing out the functions takes more than {self._budget:,} steps")
        if isinstance(node, Name) and node.name in bound:
            return bound[node.name]
        _check_size(0, level)
        old = children(node)
        parts = [self._inline(child, bound, calling, level + 1) for child in old]
        if isinstance(node, Call) and node.name in SMOOTH and SMOOTH[node.name].is_shorthand:
            formula = parse(SMOOTH[node.name].formula)
            return self._inline(formula, {"x": parts[0]}, (*calling, node.name), level + 1)
        if not isinstance(node, Name | Call) or node.name not in self._definitions:
            if not parts:
                return _Expanded(node)
            new, counts, depths = zip(*parts, strict=True)
            terms, depth = 1 + sum(counts), 1 + max(depths)
            _check_size(terms, depth)
            same = all(map(operator.is_, new, old))
            return _Expanded(node if same else with_children(node, new), terms, depth)
        if node.name in self._expanded:
            return self._expanded[node.name]
        path = (*calling, node.name)
        if node.name in calling:
            raise InputError(f"'{node.name}' is defined through itself: {' → '.join(path)}")
        arguments, body = self._definitions[node.name]
        result = self._inline(body, dict(zip(arguments, parts, strict=True)), path, level + 1)
        if not arguments:
            self._expanded[node.name] = result
        return result


def wrong_count(function: str, wanted: int, given: int) -> str:
    """The message for a call with too many arguments, or too few."""
    return f"'{function}' takes {wanted} {'arguments' if wanted > 1 else 'argument'}, not {given}"


def _name_hint(name: str, known: Collection[str]) -> str:
    if re.search("[⁰¹²³⁴-⁹]", name):
        return "; write a power with ^, as in x^2"
    for twin in known:
        # The micro sign and the letter mu, for one, cannot be told apart by eye.
        if unicodedata.normalize("NFKC", twin) == unicodedata.normalize("NFKC", name):
            return f"; it is spelt {name!a}, with other characters than '{twin}', {twin!a}"
    return suggestion(name, known)


def _check_size(terms: int, depth: int) -> None:
    if terms > MAX_TERMS:
        raise InputError(f"has more than {MAX_TERMS:,} terms once its functions are written out")
    if depth > MAX_DEPTH:
        raise InputError(f"nests more than {MAX_DEPTH} deep once its functions are written out")
