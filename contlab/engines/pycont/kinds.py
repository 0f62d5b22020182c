"""The kinds of branch and curve that this engine traces, each with all in which it differs."""

from dataclasses import dataclass, replace

from contlab.engines.pycont.continuers import Continuer, Equilibria, FixedPoints, Folds, HopfPoints
from contlab.engines.pycont.locate import BranchLocator, CurveLocator, Locator
from contlab.engines.pycont.stepping import BranchStepControl, StepControl


@dataclass(frozen=True, kw_only=True)
class ContinuationKind:
    name: str  # as in `Branch.kind`
    continuer: type[Continuer]
    step_control: type[StepControl]
    locator: type[Locator]
    marked_parameter: int  # the index of the one whose marks it meets
    passes_kinks: bool
    # Whether its ends and marks are remembered, so that no second one starts from a point there.
    covers_ends_and_marks: bool


EQUILIBRIA = ContinuationKind(
    name="equilibrium",
    continuer=Equilibria,
    step_control=BranchStepControl,
    locator=BranchLocator,
    marked_parameter=0,
    passes_kinks=True,
    covers_ends_and_marks=False,
)
FIXED_POINTS = replace(EQUILIBRIA, continuer=FixedPoints)
FOLD_CURVE = ContinuationKind(
    name="fold",
    continuer=Folds,
    step_control=StepControl,
    locator=CurveLocator,
    marked_parameter=1,
    passes_kinks=False,
    covers_ends_and_marks=True,
)
HOPF_CURVE = replace(FOLD_CURVE, name="hopf", continuer=HopfPoints)

# By the type of a special point of a flow.
CURVES_THROUGH = {"LP": (FOLD_CURVE,), "H": (HOPF_CURVE,), "BT": (FOLD_CURVE, HOPF_CURVE)}
