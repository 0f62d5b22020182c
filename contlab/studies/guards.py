"""Another package's code behind a guard, so that its faults are reported and stop nothing else."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from contlab.analytic.audit import Audit
from contlab.analytic.theory import Prediction, Threshold, Undecidable, Undecided
from contlab.model.model import Model
from contlab.model.parser import parse, parse_signature
from contlab.model.registry import Group, in_words
from contlab.model.response import Response
from contlab.model.scope import constant
from contlab.results import Diagram, Interrupted
from contlab.results.engine import Engine
from contlab.results.point_types import POINT_TYPES
from contlab.results.request import Request, Vary
from contlab.support.errors import InputError, is_closed_pipe, suggestion
from contlab.support.hooks import hook

_KINDS = {"models": Model, "coverage": Response, "audits": Audit}


def guarded(group: Group, name: str, entry: Any) -> Any:
    """What the entry point names, checked and under its registered name."""
    if group == "engines":
        if not callable(entry):
            raise InputError(f"it is of type {type(entry).__name__}, and must be a function")
        engine = entry if isinstance(entry, Engine) else Engine(entry)
        return replace(engine, trace=_GuardedTrace(name, engine.trace))
    if group == "reviewers":  # its types belong to the lab, a layer above
        return hook("guarded_reviewer")(name, entry)
    if not isinstance(entry, _KINDS[group]):
        wanted = _KINDS[group].__name__
        raise InputError(f"it is of type {type(entry).__name__}, and must be of type {wanted}")
    if isinstance(entry, Response):
        parse_signature(f"f({entry.argument})")
        parse(entry.formula)
        return replace(entry, parameters={k: constant(v) for k, v in entry.parameters.items()})
    if isinstance(entry, Model):
        return replace(entry, name=name, theory=entry.theory and _Theory(entry.theory))
    return entry


@dataclass(frozen=True)
class _GuardedTrace:
    name: str
    trace: Callable[[Request], Diagram]

    def __call__(self, request: Request) -> Diagram:
        try:
            diagram = self.trace(request)
        except Interrupted as stop:
            raise Interrupted(replace(stop.diagram, engine=self.name)) from None
        except (Exception, SystemExit) as error:
            if isinstance(error, InputError) or is_closed_pipe(error):
                raise
            raise InputError(f"the engine '{self.name}' stopped: {in_words(error)}") from error
        if not isinstance(diagram, Diagram):
            kind = type(diagram).__name__
            raise InputError(f"the engine '{self.name}' returned {kind}, not a Diagram")
        return replace(diagram, engine=self.name)


class _Theory:
    def __init__(self, theory: Callable[..., Any]) -> None:
        self.theory = theory
        self.__module__ = getattr(theory, "__module__", "")  # for `aliases.lab_module_beside`

    def __eq__(self, other: object) -> bool:
        return bool(self.theory == getattr(other, "theory", other))

    def __hash__(self) -> int:
        return hash(self.theory)

    def __call__(self, model: Model, vary: Sequence[Vary]) -> list[Prediction]:
        try:
            return [_checked(prediction, vary) for prediction in self.theory(model, vary)]
        except Undecidable:
            raise
        except (Exception, SystemExit) as error:
            raise Undecidable(f"its code stopped: {in_words(error)}") from error


def _checked(prediction: object, vary: Sequence[Vary]) -> Prediction:
    if not isinstance(prediction, Prediction):
        raise InputError(f"it gave {type(prediction).__name__}, not a Threshold or NoOther")
    if prediction.type not in (*POINT_TYPES, "all"):
        hint = suggestion(str(prediction.type), POINT_TYPES)
        raise InputError(f"unknown type of point '{prediction.type}'{hint}")
    if not isinstance(prediction, Threshold):
        return prediction
    varied = [each.name for each in vary]
    if {*prediction.parameters} not in ({varied[0]}, {*varied}):
        given = " and ".join(prediction.parameters)
        reason = f"the theory gives this threshold in {given}, not in {varied[0]}"
        return Undecided(prediction.type, reason, prediction.source)
    return replace(
        prediction, parameters={k: constant(v) for k, v in prediction.parameters.items()}
    )
