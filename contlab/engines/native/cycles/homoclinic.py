"""Curves of homoclinic orbits, as cycles that linger at the saddle for a fixed number of e-folds.

The parameters of such a cycle differ from the homoclinic orbit's by about exp(-e-folds).
"""

import math
from dataclasses import replace

import numpy as np

from contlab.engines.native.atlas import Atlas, End, Site
from contlab.engines.native.cycles.births import Birth, Saddle, resting_at, saddle_beside
from contlab.engines.native.cycles.frame import Task
from contlab.engines.native.cycles.ledger import Half, Ledger
from contlab.engines.native.cycles.orbit import Heading, Orbit
from contlab.engines.native.cycles.row import Row
from contlab.engines.native.cycles.walk import CycleWalk
from contlab.engines.native.defining import with_eigenvectors
from contlab.engines.native.kernels.cycles.mesh import interpolated
from contlab.engines.native.kernels.derivatives import choose_sides
from contlab.engines.native.kernels.kinds import EQUILIBRIUM, PAIR, UNTESTED_CYCLE
from contlab.engines.native.kernels.layout import (
    FIRST,
    KAPPA,
    LOG_PERIOD,
    PARAMETERS,
    PLACE,
    SECOND,
)
from contlab.engines.native.kernels.spectrum import spectrum
from contlab.engines.native.workspace import Level, Solution, snapshot
from contlab.support.progress import announce

_E_FOLDS, _FEWEST_E_FOLDS, _MOST_E_FOLDS = 30.0, 25.0, 38.0
_DISTANCES_FROM_BT = (0.05, 0.01, 0.002)
_WEAKEST_SADDLE = 0.02  # its slowest rate over that on the other side


class HomoclinicCurves:
    def __init__(self, atlas: Atlas, ledger: Ledger) -> None:
        self.atlas, self.ledger, self.workspace = atlas, ledger, atlas.workspace
        levels = [*ledger.levels(2, None), Level(SECOND, self.workspace.held, "slice")]
        self.task = Task(UNTESTED_CYCLE, (LOG_PERIOD,), levels)
        self._slices: list[np.ndarray] = []  # where curves cross the first diagram

    def trace(self) -> None:
        ends = [
            row
            for track in self.ledger.tracks
            for row, end in zip((track.rows[0], track.rows[-1]), track.ends, strict=True)
            if "homoclinic" in end.reason and saddle_beside(self.workspace, row.profile)
        ]
        for site in self.atlas.sites:
            has_hopf_curve = any(condition.kind == PAIR for _, condition in site.curves)
            if site.type == "BT" and has_hopf_curve and "homoclinic" not in site.taken:
                site.taken.add("homoclinic")
                hopf_points = filter(None, (self._hopf_near(site, d) for d in _DISTANCES_FROM_BT))
                if not any(self._through(self._grown(hopf)) for hopf in hopf_points):
                    where = self.workspace.where(site.solution.place, 2)
                    self.atlas.warn(f"no homoclinic curve could be started from the BT at {where}")
        for row in ends:
            parameters = row.orbit.parameters
            done = any(self.ledger.distance(parameters, other) < 1e-2 for other in self._slices)
            if not done and not self._through(row):
                where = self.workspace.where(parameters, 2)
                self.atlas.warn(f"no homoclinic curve could be started at {where}")

    def _hopf_near(self, site: Site, distance: float) -> Solution | None:
        """The point of the Hopf curve about this far from the BT point at which it ends."""
        bt, n = site.solution, self.workspace.n
        for track in self.atlas.tracks:
            for rows in (track.rows, track.rows[::-1]) if track.kind == PAIR else ():
                away = np.abs((rows[:, PLACE] - bt.place) / bt.scale[: n + 2]).max(axis=1)
                if away[0] > 1e-5 or len(rows) < 3:
                    continue
                place = rows[max(int(np.append(away[:-1] > distance, True).argmax()) - 1, 1), PLACE]
                curve = self.workspace.curve(self.workspace.recast(bt, EQUILIBRIUM))
                choose_sides(curve.system, curve.sides, place := place.copy())
                values = spectrum(curve, place)[0]
                omega = np.abs(values[np.abs(values.real).argmin()].imag)
                return with_eigenvectors(self.workspace, snapshot(curve, place), PAIR, omega**2)
        return None

    def _grown(self, hopf: Solution) -> Row | None:
        """Follow the cycles from a Hopf point beside a BT point until they reach the saddle."""
        if not hopf.u[self.workspace.n + KAPPA] > 0:
            return None
        birth = Birth(self.workspace, hopf)
        for held in (SECOND, FIRST):
            walk = CycleWalk(self.workspace, Task(UNTESTED_CYCLE, (held,)))
            steps = walk.steps() if walk.begin(*birth.cycle(0.05)) else ()
            for _, row in zip(range(300), steps, strict=False):
                if row.orbit.period * birth.omega > 4 * math.pi:
                    saddle = saddle_beside(self.workspace, row.profile)
                    if saddle and saddle.distance < 1e-2:
                        return row
        return None

    def _through(self, near: Row | None) -> bool:
        saddle = near and saddle_beside(self.workspace, near.profile)
        if not (near and saddle):
            return False
        announce(
            f"Tracing the homoclinic curve through {self.workspace.where(near.orbit.parameters, 2)}"
        )
        orbit, _ = _retimed(near, _E_FOLDS / saddle.slowest_rate)
        walks = [CycleWalk(self.workspace, self.task) for _ in range(2)]
        for scalars in np.eye(3)[[SECOND, FIRST]]:
            start = walks[0].begin(orbit, Heading(np.zeros_like(orbit.nodes), scalars))
            if start and walks[1].begin(start.orbit, -start.heading):
                self._slices.append(start.orbit.parameters)
                forward = self._follow(walks[0], start)
                closed = forward[1].code == "closed"
                backward = ([], forward[1]) if closed else self._follow(walks[1], start)
                self.ledger.add_track("homoclinic", backward, _judged(start, saddle), forward)
                return True
        return False

    def _follow(self, walk: CycleWalk, start: Row) -> Half:
        rows: list[Row] = []
        largest = _extent(start)
        for row in walk.steps():
            saddle = saddle_beside(self.workspace, row.profile)
            if saddle is None or _balance(saddle) < _WEAKEST_SADDLE:
                return rows, End("LP", f"its saddle is about to be lost, at {walk.where(row)}")
            rows.append(row := _judged(row, saddle))
            if row.event == "mark":
                self.ledger.add_site("UZ", row, "on the homoclinic curve")
            elif row.event == "slice":
                parameters = row.orbit.parameters
                seen = any(self.ledger.distance(parameters, p) < 1e-5 for p in self._slices)
                if seen and len(rows) > 2:
                    return rows, End("closed", "the curve comes round to itself")
                self._slices.append(parameters)
            if row.event:
                continue
            largest = max(largest, _extent(row))
            if _extent(row) < largest / 10 and (site := self._bt_beside(row)):
                site.taken.add("homoclinic")
                rows.append(resting_at(site.solution.place, row))
                return rows, End(
                    "BT",
                    f"shrinks to the BT point at {self.workspace.where(site.solution.place, 2)}",
                )
            if _extent(row) < largest / 1e4:
                return rows, End("BT", f"shrinks to a point near {walk.where(row)}")
            walk.longest_step = 0.3 * _steps_per_swing(row)
            lingers = _FEWEST_E_FOLDS < saddle.slowest_rate * row.orbit.period < _MOST_E_FOLDS
            if not (lingers or walk.begin(*_retimed(row, _E_FOLDS / saddle.slowest_rate))):
                walk.fail(row)
                break
        return rows, walk.end or End("failure", "")

    def _bt_beside(self, row: Row) -> Site | None:
        for site in self.atlas.sites:
            apart = (
                np.abs(site.solution.place[PARAMETERS] - row.orbit.parameters)
                / self.workspace.ceilings
            )
            if site.type == "BT" and apart.max() < 2e-2:
                return site
        return None


def _extent(row: Row) -> float:
    return float(((row.profile.extremes[1] - row.profile.extremes[0]) / row.orbit.sizes).max())


def _steps_per_swing(row: Row) -> float:
    """The length of step that would change the orbit by its own size."""
    change = (np.ptp(row.heading.nodes, axis=0) / 2 / row.orbit.units).max()
    return float(row.orbit.amplitude / change)


def _leading_rates(saddle: Saddle) -> tuple[float, float]:
    rates = saddle.eigenvalues.real
    return float(-rates[rates < 0].max()), float(rates[rates > 0].min())


def _balance(saddle: Saddle) -> float:
    return min(rates := _leading_rates(saddle)) / max(rates)


def _judged(row: Row, saddle: Saddle) -> Row:
    """The row, called stable if the cycle that the loop sheds is: Shilnikov's condition."""
    inward, outward = _leading_rates(saddle)
    attracts = inward > outward and (saddle.eigenvalues.real > 0).sum() == 1
    return replace(row, unstable=int(not attracts))


def _retimed(row: Row, period: float) -> tuple[Orbit, Heading]:
    """The orbit with time added or cut where it lingers, which becomes its first phase."""
    old, profile = row.orbit, row.profile
    slowest = profile.slowest_phase()
    margin = (period - old.period) / 2
    times = np.sort((old.mesh[:-1] - slowest) % 1) * old.period + margin
    spacing = max(np.diff(times).max(), abs(margin) / 200)
    lingering = np.arange(0, max(margin, 0), spacing)
    kept = times[(times > spacing / 4) & (times < period - spacing / 4)]
    times = np.unique(np.concatenate([[0], lingering, kept, period - lingering[1:]]))
    times = times[np.append(True, np.diff(times) > 1e-9 * period)]
    phases = (np.clip(times - margin, 0, old.period) / old.period + slowest) % 1
    nodes = interpolated(old.mesh, row.heading.nodes, phases)
    orbit = replace(
        old, mesh=np.append(times / period, 1.0), nodes=profile.at(phases), period=period
    )
    return orbit, Heading(nodes, row.heading.scalars * (1, 1, 0))
