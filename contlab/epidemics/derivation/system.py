"""A model in SymPy, with its responses left general and its kinks named.

Symbols are built from the syntax tree, so no text of the user's is ever evaluated.
"""

import math
import random
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import count
from typing import Any

import sympy

from contlab.epidemics.derivation.functions import SYMBOLIC, General, Ifpos, Min, Raised, value
from contlab.epidemics.derivation.rational import Expr, Quotient, is_zero, tidy
from contlab.epidemics.derivation.writing import take_signs_from, written
from contlab.model.expression import RESERVED, Call, Name, Node, evaluate, walk
from contlab.model.model import Model, expand, kind_of
from contlab.model.parser import parse, parse_signature
from contlab.model.structure import Structure, structure_of

Assignment = dict[Expr, float]
TIME = sympy.Symbol("t")
_NEARBY = 0.9  # the least share of its own value that a parameter has near the model's
_CANCELLED = 1e-13  # of its terms; a sum so small may be zero, which is then checked exactly
_JUST_ABOVE = 1e-12  # the arguments at which the side of a kink at zero is read


class System:
    """A model's right `sides` in SymPy, with the functions named in `general` left unspecified."""

    def __init__(self, model: Model, general: Collection[str]) -> None:
        self.model, self.discrete = model, kind_of(model).discrete
        self.states = [sympy.Symbol(name) for name in model.states]
        self.values: Assignment = {sympy.Symbol(k): x for k, x in model.parameters.items()}
        self.parameters = list(self.values)
        self.constants: dict[Expr, Expr] = {}  # named expressions of parameters, written out
        self.generals: dict[tuple[str, tuple[int, ...]], Any] = {}
        self.added: dict[str, str] = {}  # the functions that formulas need beyond the model's
        self.assumed: dict[str, str] = {}  # expressions, and what was put in their place
        self.totals: dict[Expr, tuple[Expr, Expr]] = {}  # a state, its total's name and its sum
        self._definitions = {
            name: (arguments, parse(text))
            for signature, text in model.functions.items()
            for name, arguments in [parse_signature(signature)]
        }
        self._taken = {*RESERVED, *model.states, *model.parameters, *self._definitions}
        self._general = general
        self.plain_at_zero: set[str] = set()  # kinks whose slope at zero is written out
        self._kinks: dict[Expr, Expr] = {}
        self._short: dict[Expr, Expr] = {}
        self._named: dict[str, Expr] = {}
        self._symbols = {x.name: x for x in (*self.states, *self.parameters, TIME)}
        self.sides = {x: self.read(model.equations[x.name]) for x in self.states}
        take_signs_from(self.at())

    @cached_property
    def structure(self) -> Structure:
        """What holds for positive states near the model's values, and so is no coincidence."""
        model = self.model
        free = {
            k: (min(x, _NEARBY * x), max(x, _NEARBY * x)) for k, x in model.parameters.items() if x
        }
        return structure_of(model, dict.fromkeys(model.states, (0.0, math.inf)) | free)

    def read(self, text: str) -> Expr:
        return self._with_kinks_named(self._converted(parse(text), {}))

    def change(self, state: Expr) -> Expr:
        """What vanishes at an equilibrium or a fixed point."""
        return self.sides[state] - state if self.discrete else self.sides[state]

    def fresh(self, *wishes: str) -> str:
        """The first of these names that is free; failing that, the last with underscores."""
        name = next((wish for wish in wishes if wish not in self._taken), wishes[-1])
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def are_free(self, names: Iterable[str]) -> bool:
        return self._taken.isdisjoint(names)

    def new_parameter(self, number: float, *wishes: str) -> Expr:
        symbol = sympy.Symbol(self.fresh(*wishes))
        self.values[symbol] = number
        take_signs_from({symbol: number})
        return symbol

    def at(self, seed: int = 0, changes: Mapping[Expr, float] | None = None) -> Assignment:
        """The model's values; with a seed, nearby ones and positive states."""
        draw = random.Random(seed).uniform
        values = {x: v * draw(_NEARBY, 1) if seed else v for x, v in self.values.items()}
        values |= {x: draw(0.2, 0.9) / len(self.states) for x in (*self.states, TIME)}
        values |= changes or {}
        return values | {name: value(body, values) for name, body in self.constants.items()}

    def generic(self, seed: int) -> Assignment:
        """As `at`, and with no parameter zero."""
        draw = random.Random(-seed).uniform
        return self.at(seed, {x: draw(0.01, 0.02) for x, v in self.values.items() if not v})

    def put(self, expression: Expr, changes: Mapping[Expr, Expr]) -> Expr:
        """With these replacements, and without responses that vanish, as p1(0) mostly does."""
        changed = expression.xreplace(changes)
        for power in sorted(changed.atoms(Raised), key=sympy.default_sort_key):
            if power.args[0] == 0:
                if (number := value(power, self.at())) not in (0, 1):
                    raise ZeroDivisionError
                self.assumed[written(power)] = f"{number:g}"
                changed = changed.xreplace({power: sympy.Integer(int(number))})
        if not changed.has(General):
            return changed
        return changed.replace(lambda part: isinstance(part, General), self._dropped_if_zero)

    def drop_zeros(self, among: Iterable[Expr]) -> None:
        """Takes out of the equations each parameter of these expressions whose value is zero."""
        present = set().union(*(self.in_parameters(x).free_symbols for x in among))
        zeros = {p: sympy.S.Zero for p in self.parameters if p in present and not self.values[p]}
        self.assumed |= {p.name: "0" for p in zeros}
        changes = {
            k: body.xreplace(zeros) for k, body in self.constants.items() if body.has(*zeros)
        }
        self.sides = {x: side.xreplace(changes | zeros) for x, side in self.sides.items()}

    def in_parameters(self, expression: Expr) -> Expr:
        return expression.xreplace(self.constants)

    def in_own_names(self, expression: Expr) -> Expr:
        """Without the names made here. A total or a start value becomes its number."""

        def is_made(part: Expr) -> bool:
            return isinstance(part, General) and part.label not in self._definitions

        made = {k: body for k, body in self.constants.items() if k.name in self.added}
        made |= {
            k: sympy.Rational(repr(x)) for k, x in self.values.items() if k not in self.parameters
        }
        while expression.has(*made) or expression.find(is_made):
            expression = expression.replace(is_made, lambda x: x.written_out()).xreplace(made)
        return expression

    def smooth_written_out(self, expression: Expr) -> Expr:
        return expression.replace(
            lambda part: isinstance(part, General) and not part.body.has(Min, Ifpos),
            lambda part: part.written_out(),
        )

    def named(self, expression: Expr, *wishes: str) -> Expr:
        """A short name for an expression of the parameters; by default k1, k2 and so on."""
        if expression not in self._short:
            numbered = (f"k{number}" for number in count(1))
            name = self.fresh(*wishes or [next(k for k in numbered if k not in self._taken)])
            symbol = self._short[expression] = sympy.Symbol(name)
            self.added[name] = written(expression)
            self.constants[symbol] = self.in_parameters(expression)
            take_signs_from({symbol: value(expression, self.at())})
        return self._short[expression]

    def condensed(self, expression: Expr) -> Expr:
        """With a name for each long coefficient, which keeps later algebra small."""
        quotient, at = Quotient(expression), self.generic(1)

        def short(factor: Expr) -> Expr:
            terms = [value(term, at) for term in sympy.Add.make_args(factor)]
            # Names hide cancellation from the algebra, but not from the numbers.
            if len(terms) > 1 and abs(sum(terms)) < _CANCELLED * sum(map(abs, terms)):
                return sympy.S.Zero if is_zero(self.in_parameters(factor)) else factor
            sign = -1 if sum(terms) < 0 else 1
            return sign * self.named(sign * factor) if len(terms) > 2 else factor

        def collected(polynomial: Any) -> Expr:
            groups: dict[Expr, list[Expr]] = {}
            for term in sympy.Add.make_args(quotient.expression(polynomial)):
                constant, varying = term.as_independent(*self.states, as_Add=False)
                groups.setdefault(varying, []).append(constant)
            return sympy.Add(
                *(
                    x * _by_factors(Quotient(sympy.Add(*parts)), short)
                    for x, parts in groups.items()
                )
            )

        return tidy(collected(quotient.top) / collected(quotient.bottom))

    def steady(self) -> list[Expr]:
        """The equations of an equilibrium, with each total in place of one that it makes idle."""
        return [
            self.totals[x][1] - self.totals[x][0] if x in self.totals else self.change(x)
            for x in self.states
        ]

    def reduced(self) -> dict[Expr, Expr]:
        """The rate of change of each state that the totals leave independent."""
        gone = {x: x - (sum_ - name) / sum_.diff(x) for x, (name, sum_) in self.totals.items()}
        return {x: self.change(x).xreplace(gone) for x in self.states if x not in gone}

    def _dropped_if_zero(self, call: Any) -> Expr:
        call = call.func(*map(tidy, call.args))
        if call.orders and call.root in self.plain_at_zero and not any(x != 0 for x in call.args):
            piece = self._active_piece(call.written_out())
            self.assumed[written(call)] = written(piece)
            return piece
        if 0 not in call.args or any(call.args[index] == 0 for index in call.orders):
            return call
        if not self._vanishes(call):
            return call
        if not call.orders:
            # g(S, 0) = 0 says it once for every S.
            pairs = zip(call.args, call.arguments, strict=True)
            wider = call.func(*(x if x == 0 or own not in self.states else own for x, own in pairs))
            self.assumed[written(wider if self._vanishes(wider) else call)] = "0"
        return sympy.S.Zero

    def _vanishes(self, call: Expr) -> bool:
        text = written(self.in_own_names(_all_written_out(call)))
        return self.structure.vanishes(expand(self.model, text))

    def _active_piece(self, expression: Expr) -> Expr:
        at = self.at()

        def chosen(kink: Expr) -> Expr:
            if isinstance(kink, Ifpos):
                return kink.args[1 if value(kink.args[0], at) > 0 else 2]
            return kink.args[value(kink, at) != value(kink.args[0], at)]

        return expression.replace(lambda part: isinstance(part, Min | Ifpos), chosen)

    def _converted(self, tree: Node, bound: Mapping[str, Expr]) -> Expr:
        names, calls = dict(bound), dict(SYMBOLIC.functions)
        for node in walk(tree):
            if isinstance(node, Name) and node.name not in names and node.name != "pi":
                known = node.name in self._symbols
                names[node.name] = self._symbols[node.name] if known else self._name(node.name)
            elif isinstance(node, Call) and node.name in self._definitions:
                calls[node.name] = self._function(node.name)
        return evaluate(tree, names, replace(SYMBOLIC, functions=calls))

    def _name(self, name: str) -> Expr:
        if name not in self._named:
            body = self._converted(self._definitions[name][1], {})
            if body.free_symbols and not body.has(*self.states, TIME):
                whole = evaluate(expand(self.model, name), self._symbols, SYMBOLIC)
                self.constants[body := sympy.Symbol(name)] = whole
            self._named[name] = body
        return self._named[name]

    def _function(self, name: str) -> Any:
        arguments, tree = self._definitions[name]
        if name not in self._general:
            return lambda *given: self._converted(tree, dict(zip(arguments, given, strict=True)))
        if (name, ()) not in self.generals:
            # An argument may be named like a parameter that the body reaches by another function.
            own = [self.fresh(a) if a in self.model.parameters else a for a in arguments]
            symbols = tuple(map(sympy.Symbol, own))
            whole = expand(self.model, f"{name}({', '.join(own)})", own)
            body = evaluate(whole, self._symbols | dict(zip(own, symbols, strict=True)), SYMBOLIC)
            self._declare(name, name, (), symbols, body)
        return self.generals[name, ()]

    def _declare(
        self,
        label: str,
        root: str,
        orders: tuple[int, ...],
        arguments: tuple[Expr, ...],
        body: Expr,
    ) -> Any:
        def slope(index: int) -> Any:
            more = tuple(sorted((*orders, index)))
            if (root, more) not in self.generals:
                tail = ""
                if len(arguments) > 1:
                    tail = "".join(f"_d{arguments[i].name}" for i in more)
                name = self.fresh(f"d{len(more) if orders else ''}{root}{tail}")
                derivative = self._from_above(body.diff(arguments[index]), arguments)
                self._declare(name, root, more, arguments, derivative)
            return self.generals[root, more]

        members: dict[str, Any] = {
            "label": label,
            "root": root,
            "orders": orders,
            "arguments": arguments,
        }
        members |= {"body": body, "slope": staticmethod(slope)}
        self.generals[root, orders] = type(
            f"General{id(self)}_{len(self.generals)}", (General,), members
        )
        if label not in self._definitions:
            self.added[f"{label}({', '.join(x.name for x in arguments)})"] = written(body)
        return self.generals[root, orders]

    def _from_above(self, slope: Expr, arguments: Iterable[Expr]) -> Expr:
        """On a kink, the slope on the side of larger arguments, where an infection grows."""
        near = self.at(0, dict.fromkeys(arguments, _JUST_ABOVE))

        def turned(switch: Expr, positive: Expr, otherwise: Expr) -> Expr:
            if sum(value(switch.diff(x), near) for x in arguments) > 0:
                return Ifpos(-switch, otherwise, positive)
            return Ifpos(switch, positive, otherwise)

        return slope.replace(Ifpos, turned)

    def _with_kinks_named(self, node: Expr) -> Expr:
        if not node.has(Min, Ifpos):
            return node
        if not isinstance(node, Min | Ifpos):
            return node.func(*map(self._with_kinks_named, node.args))
        if node not in self._kinks:
            body = _all_written_out(self.in_parameters(node))
            name = self.fresh(f"h{len(self._kinks) + 1}")
            if arguments := tuple(x for x in (*self.states, TIME) if body.has(x)):
                self.plain_at_zero.add(name)
                self._kinks[node] = self._declare(name, name, (), arguments, body)(*arguments)
            else:
                self._kinks[node], self.added[name] = sympy.Symbol(name), written(body)
                self.constants[self._kinks[node]] = body
        return self._kinks[node]


def _all_written_out(expression: Expr) -> Expr:
    while expression.has(General):
        expression = expression.replace(lambda x: isinstance(x, General), lambda x: x.written_out())
    return expression


def _by_factors(quotient: Quotient, change: Callable[[Expr], Expr]) -> Expr:
    number, parts = quotient.top.factor()
    changed = (change(quotient.expression(part)) ** int(power) for part, power in parts)
    whole = sympy.Mul(sympy.Rational(int(number.p), int(number.q)), *changed)
    return whole / quotient.expression(quotient.bottom)
