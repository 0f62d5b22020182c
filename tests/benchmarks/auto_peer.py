"""AUTO-07p, compiled and run directly, since its Python front end would only add time."""

import os
import shutil
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from judging import Drawing, Found
from machine import Failed, execute
from symbolic import System, printed
from workloads import Leg

TOLERANCE = float(os.environ.get("AUTO_TOLERANCE", "1e-7"))
_TOLERANCES = dict.fromkeys(("EPSL", "EPSU", "EPSS"), TOLERANCE)
_BEST = {"JAC": 1, "IID": 0, "IIS": 0, "DSMIN": 1e-6, **_TOLERANCES}
_MOST_ROWS = 4000
_PERIOD = 11  # its place in PAR
# The type codes of fort.7. On a two-parameter curve, the tens say which kind of curve it is.
_ON_EQUILIBRIA = {1: "BP", 2: "LP", 3: "H", -4: "UZ"}
_ON_CYCLES = {5: "LPC", 6: "BPC", 7: "PD", 8: "NS", -4: "UZ"}
_ON_CURVES = {-21: "BT", -31: "BT", -22: "CP", -32: "GH", -23: "ZH", -33: "ZH", 23: "ZH", 33: "ZH"}

_SOURCE = """\
subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)
  integer, intent(in) :: ndim, icp(*), ijac
  double precision, intent(in) :: u(ndim), par(*)
  double precision, intent(out) :: f(ndim)
  double precision, intent(inout) :: dfdu(ndim, ndim), dfdp(ndim, *)
{rates}
  if (ijac == 0) return
  dfdu = 0
{by_state}
  if (ijac == 1) return
  dfdp(:, 1:{varied}) = 0
{by_parameter}
end subroutine
subroutine stpnt(ndim, u, par, t)
  integer, intent(in) :: ndim
  double precision, intent(inout) :: u(ndim), par(*)
  double precision, intent(in) :: t
{start}
end subroutine
""" + "".join(f"subroutine {name}\nend subroutine\n" for name in ("bcnd", "icnd", "fopt", "pvls"))


@dataclass
class Run:
    drawing: Drawing
    folder: Path  # holds the input, so that the run can be repeated
    # For each point of the drawing: its label, and the first six states there.
    labels: list[tuple[int, np.ndarray]] = field(default_factory=list)
    solutions: str = ""  # fort.8


def library() -> list[Path]:
    """AUTO's object files."""
    home = Path(os.environ.get("AUTO_DIR", "/usr/lib/auto-07p"))
    if not (objects := sorted(home.glob("lib/*.o"))):
        raise Failed(f"AUTO-07p is not in {home}: install Debian's auto-07p, or set AUTO_DIR")
    if not shutil.which("gfortran"):
        raise Failed("AUTO-07p needs gfortran, which is not on the PATH")
    return objects


def fortran(system: System) -> str:
    def number(value: float) -> str:
        return f"{value:.17e}".replace("e", "d")

    def symbol(name: str) -> str:
        return f"{'u' if name[0] == 'u' else 'par'}({int(name[1:]) + 1})"

    def filled(array: str, entries: dict) -> str:
        return "\n".join(
            f"  {array}({', '.join(str(i + 1) for i in place)}) = {printed(value, number, symbol)}"
            for place, value in entries.items()
        )

    start = zip(system.u + system.p, system.u_start + system.p_start, strict=True)
    return _SOURCE.format(
        rates=filled("f", {(i,): rate for i, rate in enumerate(system.rates)}),
        by_state=filled("dfdu", system.derivatives(system.u)),
        by_parameter=filled("dfdp", system.derivatives(system.p)),
        varied=len(system.p),
        start="\n".join(f"  {symbol(name.name)} = {number(value)}" for name, value in start),
    )


class Auto:
    """One model's executable. A setting is a dictionary of AUTO's constants."""

    name = "AUTO"

    def __init__(self, system: System, folder: Path) -> None:
        self.system, self.folder = system, Path(tempfile.mkdtemp(dir=folder))
        self._shown = system.workload.shown[0]
        (self.folder / "model.f90").write_text(fortran(system))
        self.compile_seconds = self.compile()

    def compile(self) -> float:
        flags = ["-O2", "-ffree-line-length-none", "-fopenmp"]
        command = ["gfortran", *flags, "model.f90", *library(), "-o", "model"]
        return execute(command, self.folder).seconds

    def run(self, leg: Leg, setting: dict | None, earlier: list[Run]) -> Run:
        """With no setting, the constants are AUTO's defaults."""
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        constants = self._constants(leg, setting)
        if leg.origin:
            source = earlier[leg.origin[0]]
            constants["IRS"], state = source.labels[source.drawing.nearest(*leg.origin[1:])]
            if leg.mirror:
                i = self.system.states.index(leg.mirror[0])
                constants["U"] = {i + 1: -float(state[i])}
                constants["PAR"] = {2: self.system.inside(1, -self.system.p_start[1])}
            (folder / "fort.3").write_text(_solution(source.solutions, constants["IRS"]))
        (folder / "idle").mkdir()
        if leg.origin:
            shutil.copy(folder / "fort.3", folder / "idle")
        for place, more in ((folder, {}), (folder / "idle", {"NMX": 1})):
            lines = (f"{name} = {value}\n" for name, value in (constants | more).items())
            (place / "fort.2").write_text("".join(lines))
        # After an overflow AUTO can loop for ever, filling the disk with notes about pivots.
        file_bytes = 50_000_000 if setting is None else 1_500_000
        limit = (5 if leg.kind == "cycle" else 2) + len(self.system.u) ** 3 / 1e6
        self._execute(folder, limit=limit, file_bytes=file_bytes)
        run = self._read(leg, folder)
        if leg.to is not None:
            self._close(run.drawing, leg, earlier[leg.origin[0]])
        return run

    def whole_seconds(self, runs: list[Run]) -> float:
        return sum(self._execute(run.folder) for run in runs)

    def solver_seconds(self, runs: list[Run]) -> float:
        """Less the time of the same runs with no steps: process start, input and the first row."""
        return self.whole_seconds(runs) - sum(self._execute(run.folder / "idle") for run in runs)

    def _execute(self, folder: Path, **limits) -> float:
        for name in ("fort.7", "fort.8", "fort.9"):  # truncating them would be charged to AUTO
            (folder / name).unlink(missing_ok=True)
        return execute([self.folder / "model"], folder, **limits).seconds

    def _constants(self, leg: Leg, setting: dict | None) -> dict:
        system = self.system
        constants = {"NDIM": len(system.u), "IPS": 1, "ICP": [1], "ILP": 1, "ISP": 2, "MXBF": 0}
        low, high = system.ranges[0]
        # AUTO can step over UZSTOP, and would then run on for ever.
        constants |= {"UZSTOP": {1: [low, high]}, "RL0": low - 1e-3, "RL1": high + 1e-3}
        if leg.kind in ("fold", "hopf"):
            constants |= {"ISW": 2, "ICP": [1, 2], "ILP": 0}
            constants["UZSTOP"] = dict(enumerate(system.ranges, 1))
        elif system.marks:
            constants["UZR"] = {1: system.marks}
        if leg.kind == "cycle":
            trough = -1 - system.states.index(self._shown)
            constants |= {"IPS": 2, "ICP": [1, _PERIOD], "IPLT": trough}
        if setting is None:
            return constants | {
                "DS": 0.01 * leg.direction,
                "NMX": 200 if leg.kind == "cycle" else 1000,
            }
        if leg.kind == "hopf":
            constants["STOP"] = ["BT1"]
        first_step = leg.direction * setting["DSMAX"]
        return constants | _BEST | {"DS": first_step, "NMX": _MOST_ROWS} | setting

    def _read(self, leg: Leg, folder: Path) -> Run:
        """The columns of fort.7: branch, row, type, label, PAR(1), a norm, six states, others."""
        system = self.system
        lines = [line.split() for line in (folder / "fort.7").read_text().splitlines()]
        try:
            table = np.array([line for line in lines if line and line[0] != "0"], dtype=float)
        except ValueError as error:
            raise Failed(f"AUTO's output is not a table of numbers: {error}") from None
        if not len(table):
            raise Failed(f"AUTO computed no {leg.kind}")
        first = system.outward(system.varied[0], table[:, 4])
        state = system.outward(self._shown, table[:, 6 + system.states.index(self._shown)])
        other = table[:, min(6 + len(system.u), table.shape[1] - 1)]
        run = Run(Drawing(rows=len(table)), folder, solutions=(folder / "fort.8").read_text())
        is_cycle, is_curve = leg.kind == "cycle", leg.kind in ("fold", "hopf")
        if is_cycle:
            trough = system.outward(self._shown, table[:, 5])
            run.drawing.lines = [("peak", first, state), ("trough", first, trough)]
        else:
            second = system.outward(system.varied[1], other) if is_curve else state
            run.drawing.lines = [(leg.kind, first, second)]
        types = _ON_CYCLES if is_cycle else _ON_CURVES if is_curve else _ON_EQUILIBRIA
        for i, (code, label, value) in enumerate(table[:, 2:5]):
            is_end = code == -4 and np.isclose(value, system.ranges[0], atol=1e-6).any()
            if code in types and not is_end:
                where = system.parameters([value, other[i]] if is_curve else [value])
                period = other[i] * system.time_unit if is_cycle else None
                run.drawing.points.append(Found(types[code], where, period))
                run.labels.append((int(label), table[i, 6:]))
        return run

    def _close(self, drawing: Drawing, leg: Leg, source: Run) -> None:
        """AUTO does not stop at a Hopf point, so its last row is joined to the one it had found."""
        index = source.drawing.nearest("H", leg.to)
        value = source.drawing.points[index].parameters[self.system.varied[0]]
        state = source.labels[index][1][self.system.states.index(self._shown)]
        height = self.system.outward(self._shown, state)
        drawing.lines = [
            (k, np.append(x, value), np.append(y, height)) for k, x, y in drawing.lines
        ]


def _solution(solutions: str, label: int) -> str:
    """One entry of fort.8, so that a restart has no others to read past."""
    lines = solutions.splitlines(keepends=True)
    while lines:
        header = lines[0].split()
        length = 1 + int(header[8])
        if int(header[3]) == label:
            return "".join(lines[:length])
        del lines[:length]
    raise Failed(f"AUTO stored no solution with the label {label}")
