"""`contlab.derive`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from contlab.epidemics.derivation.limit import latest_report
from contlab.epidemics.derivation.results import Derivation
from contlab.model.model import Model, overridden, require_parameter
from contlab.model.scope import constant, place
from contlab.results.request import Vary
from contlab.support.errors import InputError
from contlab.support.frozen import Frozen

TIME_LIMIT = 15.0
_LONGEST = 1e6  # seconds; a timer cannot wait for ever


def derive(
    model: Model,
    *,
    infected: Sequence[str] | None = None,
    new_infections: Mapping[str, str] | None = None,
    time_limit: float = TIME_LIMIT,
    vary: Mapping[str, Sequence[Any]] | None = None,
) -> Derivation:
    """A model's disease-free state, R0, equilibria and bifurcation conditions, as formulas.

    `infected` and `new_infections` replace the model's own; what neither gives is inferred. The
    algebra stops after `time_limit` seconds, and `notes` then says what is missing. The direction
    at R0 = 1 is that in the first parameter of `vary`, or else of the model's own ranges.
    """
    if not isinstance(model, Model):
        raise InputError(
            f"expected a Model, not {type(model).__name__}; "
            "contlab.load gives the Model of a name or a file"
        )
    with place("time limit"):
        if not 0 < (seconds := constant(time_limit)) <= _LONGEST:
            raise InputError(f"must be above 0 and at most {_LONGEST:g} seconds, not {seconds:g}")
    if infected is not None:
        model = overridden(model, infected=infected)
    if new_infections is not None:
        if not isinstance(new_infections, Mapping):
            raise InputError('new_infections: give terms by state, as in {"E": "beta*S*I"}')
        model = replace(model, new_infections=new_infections)
    if vary is not None and not isinstance(vary, Mapping):
        raise InputError('vary: give a range by name, as in {"beta": (0.1, 2)}')
    task = replace(model, theory=None, ranges=vary or model.ranges)
    with place("vary"):
        for name in vary or ():
            require_parameter(model, name)
            Vary(name, *task.ranges[name])  # it checks the ends
    report, fault = latest_report(task, seconds)
    if isinstance(report, InputError):
        raise report
    result: Derivation = replace(report or Derivation(model=model), model=model)
    if not fault:
        return result
    note = f"The derivation is unfinished: {fault}."
    basis = result._basis
    return replace(
        result,
        notes=(*result.notes, note),
        _sections=(*result._sections, ("Unfinished", (note,))),
        _basis=basis if basis.loci else replace(basis, gaps=Frozen({"all": fault})),
    )
