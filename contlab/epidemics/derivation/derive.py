"""`contlab.derive`: checking its arguments, and running the algebra under a time limit."""

import io
import time
from collections.abc import Mapping, Sequence
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import replace
from typing import Any

from contlab.epidemics.derivation.limit import Clock, OutOfTime
from contlab.epidemics.derivation.results import Derivation
from contlab.model.model import Model, overridden, require_model, require_parameter
from contlab.model.scope import constant, place
from contlab.results.request import Vary
from contlab.support.errors import InputError
from contlab.support.frozen import Frozen
from contlab.support.workers import WorkerLost, WorkerNotStarted, Workers, send_partial

TIME_LIMIT = 15.0  # seconds
_GRACE = 2.0  # seconds after the limit, in which the steps that were cut short are reported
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

    Parameters
    ----------
    model : Model
        A flow or a map.
    infected : sequence of str, optional
        The infected states. By default the model's own, or else they are inferred.
    new_infections : mapping of str to str, optional
        For each infected state, the terms of its equation that are new infections, as in
        ``{"E": "beta*S*I"}``. By default the model's own, or else they are inferred.
    time_limit : float, default 15
        Seconds for the algebra. It runs in a second process, so the limit holds in any thread.
    vary : mapping of str to (low, high), optional
        The direction at R0 = 1 is that in the first of these parameters. By default it is that
        in the first of the model's own ranges.

    Returns
    -------
    Derivation
        With `R0`, `disease_free`, `backward`, `equilibria` and `definitions`. What could not be
        derived, or not in time, is None or empty, and `notes` says why.

    Raises
    ------
    InputError
        If an argument is bad, or does not fit the model.

    Examples
    --------
    >>> import contlab
    >>> sis = contlab.Model(
    ...     equations={"I": "beta*(1 - I)*I - gamma*I"}, parameters={"beta": 3, "gamma": 2}
    ... )
    >>> found = contlab.derive(sis)
    >>> found.R0.formula, found.R0.value
    ('beta/gamma', 1.5)
    """
    require_model(model)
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
    report, fault = _latest_report(task, seconds)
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


def _latest_report(model: Model, seconds: float) -> tuple[Derivation | None, str]:
    """The fullest result that the algebra reached, and why it stopped early if it did."""
    fault = ""
    # A fixed hash seed, so that the same model always gives the same text.
    with Workers(1, {"PYTHONHASHSEED": "0"}) as workers:
        try:
            future = workers.submit(_do_algebra, model, time.time() + seconds)
            workers.result(future, seconds + _GRACE)
        except InputError:
            raise
        except (TimeoutError, OutOfTime):
            fault = f"the time limit of {seconds:g} s was reached"
        except WorkerNotStarted as error:
            fault = f"the algebra could not be started ({error})"
        except WorkerLost as error:
            fault = f"the algebra failed ({error})"
        except Exception as error:
            fault = f"the algebra failed ({type(error).__name__}: {error})"
    return workers.partial_result(), fault


def _do_algebra(model: Model, end: float) -> None:
    """In the worker, which alone imports SymPy. Its warnings are not for the user."""
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        from contlab.epidemics.derivation.steps import reports

        for report in reports(model, Clock(end)):
            send_partial(report)
