"""The periodic orbits of a diagram: tracing them in order, and adding them to the result."""

from dataclasses import replace

import numpy as np

from contlab.engines.native.atlas import Atlas, same_place
from contlab.engines.native.cycles import forcing
from contlab.engines.native.cycles.branches import DEFAULT_TURNS, CycleBranches
from contlab.engines.native.cycles.curves import CycleCurves
from contlab.engines.native.cycles.homoclinic import HomoclinicCurves
from contlab.engines.native.cycles.ledger import Ledger
from contlab.engines.native.cycles.periodicity import check_period
from contlab.engines.native.cycles.subharmonics import candidates
from contlab.engines.native.first_diagram import FirstDiagram
from contlab.engines.native.kernels.kinds import EQUILIBRIUM, PAIR
from contlab.results import Diagram
from contlab.support.errors import InputError
from contlab.support.progress import announce

MOST_STATES = 60
_UNRELIABLE_MULTIPLIER = 1e-3


class CycleDiagram:
    def __init__(self, atlas: Atlas) -> None:
        self.atlas, self.workspace = atlas, atlas.workspace
        self.ledger = Ledger(self.workspace)
        self.branches = CycleBranches(atlas, self.ledger)
        if self.workspace.n > MOST_STATES:
            raise InputError(f"periodic orbits are traced for at most {MOST_STATES} states")

    def from_hopf_points(self, first: FirstDiagram) -> None:
        ends = self.branches.hopf_ends
        for site in self.atlas.sites:  # the list grows if cycles lead to new equilibria
            if site.type != "H" or site.solution.kind != PAIR:
                continue
            if not any(same_place(site.solution, end, 1e-6) for end in ends):
                self.branches.from_hopf(site.solution)
                first.extend(self.workspace.recast(end, EQUILIBRIUM) for end in ends)

    def from_forcing(self) -> None:
        check_period(self.workspace.model, self.workspace.trees, self.workspace.request.vary)
        means, remarks = forcing.mean_states(self.workspace)
        self.atlas.warnings += remarks
        for mean in means:
            if not self.branches.through(mean):
                response = forcing.slowed_down(self.workspace, mean)
                if not (response and self.branches.through(response)):
                    where = self.workspace.where(mean.parameters)
                    self.atlas.warn(f"no forced response was found about the mean state at {where}")
            self.branches.explore()
        if not self.ledger.tracks:
            raise InputError(
                "no periodic solution was found; check the start values and the period"
            )
        if self.workspace.request.search:
            self._search()

    def _search(self) -> None:
        announce("Searching for subharmonics")
        request, period = self.workspace.request, self.workspace.model.period
        most = (
            int(request.max_period / period * (1 + 1e-12)) if request.max_period else DEFAULT_TURNS
        )
        for track in list(self.ledger.tracks):
            for orbit in candidates(self.workspace, track.rows, min(most, 2 * DEFAULT_TURNS)):
                self.branches.through(orbit)
                self.branches.explore()

    def continue_in_both_parameters(self) -> None:
        CycleCurves(self.atlas, self.ledger).trace()
        HomoclinicCurves(self.atlas, self.ledger).trace()

    def added_to(self, diagram: Diagram) -> Diagram:
        ledger = self.ledger
        first = len(diagram.branches)
        self._warn_of_doubts(first)
        return replace(
            diagram,
            points=(*diagram.points, *ledger.points(first)),
            branches=(*diagram.branches, *map(ledger.branch, ledger.tracks)),
            warnings=tuple(self.atlas.warnings),
        )

    def _warn_of_doubts(self, first_branch: int) -> None:
        ledger, where = self.ledger, self.workspace.where
        explained = [site.row.orbit.parameters for site in ledger.sites]
        explained += [track.rows[k].orbit.parameters for track in ledger.tracks for k in (0, -1)]
        for doubt in ledger.doubts:
            parameters = doubt.orbit.parameters
            if all(ledger.distance(parameters, other) > 1e-3 for other in explained):
                explained.append(parameters)
                self.atlas.warn(
                    f"near {where(parameters)} the cycles change faster than can be resolved; "
                    "two special points may be hidden there"
                )
        for index, track in enumerate(ledger.tracks, first_branch):
            worst = max(track.rows, key=lambda row: row.error)
            if worst.error > _UNRELIABLE_MULTIPLIER:
                self.atlas.warn(
                    f"on branch {index} the trivial multiplier is off by up to {worst.error:.1g}, "
                    f"at {where(worst.orbit.parameters, 2)}; stability there is uncertain"
                )
            undecided = np.array([row.undecided > 0 for row in track.rows])
            if undecided.mean() > 0.5:
                self.atlas.warn(
                    f"on branch {index} a multiplier stays on the unit circle to within its error; "
                    "those cycles are not called stable"
                )
