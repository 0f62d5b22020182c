"""A study's equations as the peers are given them. None of contlab's code is used."""

import math
from collections.abc import Callable

import numpy as np
import symengine
from scipy.optimize import root
from workloads import Workload

_FUNCTIONS = {name: getattr(symengine, name) for name in ("exp", "log", "sqrt", "tanh")}
_INSIDE = 1e-9  # a start exactly on the end of its range would stop there at once


def parse(text, names: dict) -> symengine.Basic:
    """For the benchmark's own formulas only, since it evaluates them."""
    source = str(text).replace("^", "**")
    return symengine.sympify(eval(source, {"__builtins__": {}, **_FUNCTIONS}, names))


class System:
    """Rates in the symbols u0, u1, ... and p0, p1, with an equilibrium to start from.

    If `tuned`, it has the workload's logarithms and unit of time, and starts at the range's end.
    """

    def __init__(self, workload: Workload, *, tuned: bool = True) -> None:
        model = workload.study["model"]
        self.workload = workload
        self.logarithmic = workload.logarithmic if tuned else ()
        self.time_unit = workload.time_unit if tuned else 1.0
        self.states, self.varied = list(model["equations"]), list(workload.ranges)
        self.u = [symengine.Symbol(f"u{i}") for i in range(len(self.states))]
        self.p = [symengine.Symbol(f"p{i}") for i in range(len(self.varied))]
        self.rates = self._rates(model)
        self.ranges = [[self.inward(n, end) for end in workload.ranges[n]] for n in self.varied]
        self.marks = [self.inward(self.varied[0], mark) for mark in workload.marks]
        values = model["parameters"] | model["start"] | (workload.start if tuned else {})
        self.p_start = [
            self.inside(i, self.inward(name, values[name])) for i, name in enumerate(self.varied)
        ]
        self.u_start = self._settled([self.inward(name, values[name]) for name in self.states])

    def inside(self, index: int, value: float) -> float:
        low, high = self.ranges[index]
        return min(max(value, low + _INSIDE), high - _INSIDE)

    def inward(self, name: str, value: float) -> float:
        return math.log(value) if name in self.logarithmic else float(value)

    def outward(self, name: str, value):
        return np.exp(value) if name in self.logarithmic else value

    def parameters(self, values) -> dict:
        """The varied parameters in the study's units; those left out are at their start."""
        values = [*values, *self.p_start[len(values) :]]
        return {n: self.outward(n, v) for n, v in zip(self.varied, values, strict=True)}

    def derivatives(self, symbols: list) -> dict[tuple[int, int], symengine.Basic]:
        """Those that are not zero, by row and column."""
        column = {symbol: j for j, symbol in enumerate(symbols)}
        return {
            (i, column[symbol]): rate.diff(symbol)
            for i, rate in enumerate(self.rates)
            for symbol in sorted(rate.free_symbols & column.keys(), key=column.get)
        }

    def _rates(self, model: dict) -> list:
        names = {name: parse(value, {}) for name, value in model["parameters"].items()}
        for name, symbol in zip(self.states + self.varied, self.u + self.p, strict=True):
            names[name] = symengine.exp(symbol) if name in self.logarithmic else symbol
        for head, body in model.get("functions", {}).items():
            name, _, argument = head.rstrip(")").partition("(")
            names[name] = _function(argument, body, names) if argument else parse(body, names)
        return [
            self.time_unit * parse(text, names) / names[state].diff(symbol)
            for (state, text), symbol in zip(model["equations"].items(), self.u, strict=True)
        ]

    def _settled(self, guess: list[float]) -> list[float]:
        rates = symengine.Lambdify(self.u + self.p, self.rates, backend="lambda")
        solution = root(lambda u: rates([*u, *self.p_start]), guess, method="lm", tol=1e-15)
        return solution.x.tolist()


def _function(argument: str, body: str, names: dict) -> Callable:
    return lambda value: parse(body, names | {argument: value})


def printed(expression, number: Callable[[float], str], symbol: Callable[[str], str] = str) -> str:
    """Text that is both Fortran and Python, given how each writes numbers and names."""

    def text(node) -> str:
        if node.is_Symbol:
            return symbol(node.name)
        if not node.free_symbols:
            return f"({number(float(node))})"
        if node.is_Add:
            return f"({' + '.join(map(text, node.args))})"
        if node.is_Mul:
            factors = (factor for factor in node.args if factor != 1.0)
            return f"({'*'.join(map(text, factors))})"
        if not node.is_Pow:
            return f"{type(node).__name__}({text(node.args[0])})"
        base, power = node.args
        if base == symengine.E:
            return f"exp({text(power)})"
        if power == -1:
            return f"({number(1.0)}/{text(base)})"
        return f"({text(base)}**({power if power.is_Integer else text(power)}))"

    return text(expression)
