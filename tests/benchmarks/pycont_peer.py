"""PyDSTool's own PyCont, driven as a script would drive it. It is not contlab's pycont engine.

contlab's import hook is needed to load it at all. The hook also makes the Hopf test repeatable.
"""

import contextlib
import io
import time
import warnings
from dataclasses import dataclass, field, replace

import numpy as np
from judging import Drawing, Found
from machine import Failed
from symbolic import System, printed
from workloads import Leg

HOW = (
    "stock PyDSTool 0.91.0 ContClass curves (EP-C, LP-C, H-C1 or H-C2) under contlab's import "
    "hook, on the rescaled equations with an analytic Jacobian and tuned steps; "
    "building the generator is not timed"
)
_BEST = {"VarTol": 1e-7, "FuncTol": 1e-7, "TestTol": 1e-7, "MinStepSize": 1e-6}
_BEST |= {"MaxCorrIters": 8, "MaxTestIters": 30, "MaxNumPoints": 600}
_CURVES = {"equilibrium": "EP-C", "fold": "LP-C", "hopf": "H-C2"}
_POINTS = {"EP-C": ("LP", "BP", "H"), "LP-C": ("BT", "ZH", "CP")}
_POINTS |= {"H-C1": ("BT", "ZH", "GH", "DH"), "H-C2": ("BT", "ZH", "GH")}
_OUR_TYPES = {"DH": "HH", "SP": "UZ"}


@dataclass
class Run:
    drawing: Drawing
    curve: dict  # PyCont's arguments, so that the run can be repeated
    starts: list[dict] = field(default_factory=list)  # for each point of the drawing
    seconds: float = 0.0


def _library():
    try:
        import contlab.pydstool  # noqa: F401

        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
            return __import__("PyDSTool")
    except ImportError as error:
        raise Failed(f"PyDSTool cannot be imported: {error}") from None


class PyCont:
    """One model's generator. A setting is a dictionary of a curve's arguments."""

    name = "PyCont"

    def __init__(self, system: System, *, jacobian: bool = True) -> None:
        self.system, self._tool = system, _library()
        self._u, self._p = [str(u) for u in system.u], [str(p) for p in system.p]
        model = self._tool.args(
            name="model",
            varspecs={u: printed(f, repr) for u, f in zip(self._u, system.rates, strict=True)},
            pars=dict(zip(self._p, system.p_start, strict=True)),
            pdomain=dict(zip(self._p, system.ranges, strict=True)),
            ics=dict(zip(self._u, system.u_start, strict=True)),
        )
        if jacobian:
            rows = (", ".join(printed(f.diff(u), repr) for u in system.u) for f in system.rates)
            model.fnspecs = {"Jacobian": (["t", *self._u], f"[[{'], ['.join(rows)}]]")}
        self._generator = self._tool.Generator.Vode_ODEsystem(model)

    def run(self, leg: Leg, setting: dict | None, earlier: list[Run]) -> Run:
        """With no setting, only the points to look for and the ranges are given."""
        system = self.system
        start = dict(zip(self._u + self._p, system.u_start + system.p_start, strict=True))
        if leg.origin:
            source = earlier[leg.origin[0]]
            start |= source.starts[source.drawing.nearest(*leg.origin[1:])]
        if leg.mirror:
            start[self._u[system.states.index(leg.mirror[0])]] *= -1
            start["p1"] = system.inside(1, -start["p1"])
        free = self._p[: 2 if leg.origin else 1]
        curve = {"name": "curve", "type": _CURVES[leg.kind], "freepars": free, "initpoint": start}
        if setting is not None:
            curve |= _BEST | {"StepSize": setting["MaxStepSize"]} | setting
        curve["LocBifPoints"] = [*_POINTS[curve["type"]], "B"]
        curve["StopAtPoints"] = ["B", "BT"] if leg.kind == "hopf" else ["B"]
        curve["SaveEigen"] = not leg.origin  # for the stability of the equilibria
        curve["initdirec"] = leg.direction
        if system.marks and not leg.origin:
            curve["SPOut"] = {"p0": system.marks}
        began = time.process_time()
        solution = self._trace(curve)
        seconds = time.process_time() - began
        return replace(self._read(leg, curve, solution), seconds=seconds)

    def solver_seconds(self, runs: list[Run]) -> float:
        start = time.process_time()
        for run in runs:
            self._trace(run.curve)
        return time.process_time() - start

    def _trace(self, curve: dict):
        arguments = {**curve, "initpoint": dict(curve["initpoint"]), "verbosity": 0}
        sign = arguments.pop("initdirec")
        np.random.seed(0)  # PyCont draws its borders from the global generator
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
            try:
                self._generator.set(pars={name: curve["initpoint"][name] for name in self._p})
                continuation = self._tool.ContClass(self._generator)
                continuation.newCurve(self._tool.args(**arguments))
                traced = continuation["curve"]
                traced.initdirec = sign * np.eye(traced.dim)[len(self._u)]
                traced.forward()
            except Exception as error:  # PyCont has no exception class of its own for failing
                raise Failed(f"PyCont raised {type(error).__name__}: {error}") from None
        return traced.sol

    def _read(self, leg: Leg, curve: dict, solution) -> Run:
        system, free = self.system, curve["freepars"]
        shown = system.workload.shown[0]
        first, *others = system.parameters([solution[name] for name in free]).values()
        state = system.outward(shown, solution[self._u[system.states.index(shown)]])
        line = (leg.kind, first, others[0] if leg.origin else state)
        run = Run(Drawing(lines=[line], rows=len(solution)), curve)
        for label in (*_POINTS[curve["type"]], "SP"):
            for point in solution.bylabel(label) or ():
                where = system.parameters([point[name] for name in free])
                run.drawing.points.append(Found(_OUR_TYPES.get(label, label), where))
                run.starts.append({name: float(point[name]) for name in self._u + free})
        return run
