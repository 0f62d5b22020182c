"""What the changes of sign over one step along a curve of periodic orbits mean."""

from dataclasses import dataclass, replace

import numpy as np

from contlab.engines.native.cycles.bvp import PeriodicBVP
from contlab.engines.native.cycles.row import CycleRow, row_at, touches_kink
from contlab.engines.native.kernels.curve import Position
from contlab.engines.native.kernels.cycles.floquet import multipliers
from contlab.engines.native.kernels.kinds import CYCLE
from contlab.engines.native.kernels.layout import ON_BOUNDARY
from contlab.engines.native.kernels.locating import locate
from contlab.engines.native.kernels.signs import changed_signs
from contlab.engines.native.special_points.defining import kappa_of
from contlab.engines.native.tracing.tracer import StepRejected
from contlab.jit.language import Floats

SHORTEST_STEP = 1e-7  # a step this short is not taken again, whatever it holds
# That is taken again to tell a fold from a pitchfork, or from another fold.
_SHORTEST_FOLD_STEP = 1e-4
_CROSSING_STEP = 0.04  # the longest over which a crossing is interpolated
_FLAT = 1e-5  # the parameter's share of the tangent, below which a branch may be turning
_PROPORTIONAL = 5  # the factor to which a fold's growth rate follows the parameter's pace
# A step ends on the tip of a pitchfork if that share is below the first, or has fallen by the
# second as a multiplier passed 1.
_ON_TIP, _SLOWING = _FLAT / 10, 4
_LEAP = 1e-3  # a growth rate that is larger at an end of the step may have jumped
_TOUCHING = 0.1  # a growth rate that may have touched zero, as one does at the tip of a pitchfork


@dataclass
class CycleStep:
    bvp: PeriodicBVP
    here: Position
    ahead: Position
    signs: Floats
    length: float

    def events(self) -> list[CycleRow]:
        """The step's events in order, or `StepRejected`."""
        n, bvp, ahead = self.bvp.problem.n, self.bvp, self.ahead
        flipped = changed_signs(self.signs, ahead).tolist()
        tests = bvp.curve.tests
        turning = tests.turning
        located: list[tuple[float, CycleRow]] = []
        through_one = []
        for test in flipped:
            if test >= turning or (test < n and bvp.formulation.kind != CYCLE):
                continue
            distance, exact, row, found = self._locate(test)
            if test >= tests.first_level:
                level = bvp.formulation.levels[test - tests.first_level]
                row = replace(row, event=level.role, level=level)
            else:
                value = complex(multipliers(bvp.curve, found.u)[0][test])
                paired = value.imag and (test - 1 in flipped or test + 1 in flipped)
                if value.real > 0 and not paired:
                    through_one.append((test, distance, exact, row))
                    continue
                if paired and located and located[-1][1].event == "NS" and test - 1 in flipped:
                    continue
                row.profile.orbit = replace(row.orbit, kappa=kappa_of(value, discrete=True))
                row = replace(row, event="NS" if paired else "PD", undecided=ON_BOUNDARY)
            if not exact:
                raise StepRejected
            located.append((distance, row))
        if bvp.formulation.kind == CYCLE and (through_one or turning in flipped):
            located += self._fold_or_crossing(through_one, turning in flipped)
        return [row for _, row in sorted(located, key=lambda pair: pair[0])]

    def _locate(self, test: int, corrected: bool = True) -> tuple[float, bool, CycleRow, Position]:
        bvp, tests = self.bvp, self.bvp.curve.tests
        found, distance, exact = locate(
            bvp.curve, self.here, self.ahead, self.length, test, corrected
        )
        if tests.first_level <= test < tests.turning:
            level = bvp.formulation.levels[test - tests.first_level]
            found.u[bvp.size + level.unknown] = level.value
        return distance, exact, row_at(bvp, found), found

    def _fold_or_crossing(
        self, through_one: list[tuple[int, float, bool, CycleRow]], turns: bool
    ) -> list[tuple[float, CycleRow]]:
        """As for equilibria, but in a canard or near a homoclinic orbit the parameter all but
        stands still, and only the multiplier can be trusted."""
        bvp, ends, step = self.bvp, (self.here, self.ahead), self.length
        shares = [abs(at.tangent[bvp.size]) / bvp.curve.scale[bvp.size] for at in ends]
        if len(through_one) > 1 and step > _SHORTEST_FOLD_STEP:
            raise StepRejected
        if through_one and (turns or max(shares) < _FLAT):
            test, distance, exact, row = through_one[0]
            # At a fold the growth rate is in proportion to the parameter's pace. It is not so
            # where a step ends on the tip of a pitchfork, which the mesh has unfolded.
            a, b = (
                abs(at.values[test]) * share for at, share in zip(ends, shares[::-1], strict=True)
            )
            is_uneven = max(shares) >= _FLAT and max(a, b) > _PROPORTIONAL * min(a, b)
            if is_uneven and step > _SHORTEST_FOLD_STEP:
                raise StepRejected
            if not exact:
                raise StepRejected
            return [(distance, replace(row, event="LPC", undecided=ON_BOUNDARY))]
        if max(shares) < _FLAT:
            return []
        ends_on_tip = shares[1] < _ON_TIP or (through_one and shares[1] < shares[0] / _SLOWING)
        if ends_on_tip and step > SHORTEST_STEP:
            raise StepRejected
        nearest = [np.nanmin(np.abs(at.values[: bvp.problem.n])) for at in ends]
        # Where orbits graze a kink a multiplier may leap past 1, and no branch crosses.
        if max(nearest) > _LEAP and touches_kink(bvp.problem, row_at(bvp, self.here)):
            raise StepRejected
        touching = nearest[1] < _TOUCHING
        if step > _CROSSING_STEP or not (through_one or touching):
            if step > SHORTEST_STEP:
                raise StepRejected
            return []
        # A mesh unfolds a crossing a little, so Newton's method is kept away from it.
        test = through_one[0][0] if through_one else bvp.curve.tests.turning
        distance, _, row, _ = self._locate(test, corrected=False)
        return [(distance, replace(row, event="BPC", undecided=ON_BOUNDARY))]
