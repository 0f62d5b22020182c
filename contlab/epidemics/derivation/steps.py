"""The order of the work. A step that fails says why, and the later ones go on without it."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import sympy

from contlab.epidemics.derivation import (
    backward,
    disease_free,
    equilibria,
    infection,
    reproduction,
    stability,
    totals,
)
from contlab.epidemics.derivation.checking import NotDerived, mp
from contlab.epidemics.derivation.draft import Draft
from contlab.epidemics.derivation.limit import Clock, OutOfTime
from contlab.epidemics.derivation.rational import TooLarge
from contlab.epidemics.derivation.responses import calls_in, responses_of
from contlab.epidemics.derivation.results import Derivation
from contlab.epidemics.derivation.seasonal import seasonal
from contlab.epidemics.derivation.system import System
from contlab.epidemics.derivation.writing import written
from contlab.model.model import Model, kind_of
from contlab.model.totals import abridged
from contlab.support.errors import InputError

_MOST_ELIMINATED = 60  # states
# A step's share of the time that is left. Most leave room for those that follow.
_MINOR, _MAJOR, _EQUILIBRIA = 0.3, 0.4, 0.5
_VALUE_OF_R0 = 0.7  # the result that is wanted most
_LAST = 0.9
_MODEL = "Model"
_CONDITIONS = "Conditions for bifurcations"


def reports(model: Model, clock: Clock) -> Iterator[Derivation]:
    """Ever fuller results, so that the last stands if the process has to be ended."""
    work = _Deriver(model, clock)
    for _ in work.steps():
        yield work.draft.report()
    yield work.draft.report()


class _Deriver:
    def __init__(self, model: Model, clock: Clock) -> None:
        self.model, self.clock = model, clock
        self.forced = kind_of(model).forced
        if self.forced and kind_of(model).discrete:
            raise InputError("the equations of a map cannot contain the time t")
        if self.forced and model.period is None:
            raise InputError("the equations contain the time t, so the model needs its period")
        names, self.doubt = list(model.infected), ""
        if not names:
            found, self.doubt = self._tried(_MINOR, lambda: infection.inferred(System(model, ())))
            names = [x.name for x in found or ()]
            if strays := [name for name in model.new_infections if name not in names]:
                raise InputError(
                    f"new_infections: '{strays[0]}' is not known to be infected; "
                    "name the infected states too"
                )
        system = System(model, responses_of(model, names))
        system.plain_at_zero |= calls_in(model.equations[x] for x in names) - {*model.responses}
        self.draft = Draft(system, [sympy.Symbol(name) for name in names])
        self.draft.fields["inferred"] = bool(names) and not model.infected

    def steps(self) -> Iterator[None]:
        draft = self.draft
        self._introduce()
        yield
        if draft.infected and self._step(
            _MINOR, disease_free.HEADING, "The disease-free state", self._stays_free
        ):
            yield from self._invasion()
        yield
        if self.forced:
            draft.gaps["all"] = (
                "in a forced model only the invasion of one infected state is derived"
            )
            draft.note_missing(
                _CONDITIONS,
                "The forcing leaves no equilibria but the disease-free, so no more is derived.",
            )
        else:
            yield from self._equilibria()

    def _introduce(self) -> None:
        draft, system = self.draft, self.draft.system
        names = list(draft.fields["infected"])
        if names:
            listed = ", ".join(abridged(names))
            if draft.fields["inferred"]:
                listed += " (inferred; set infected = [...] under [model] to choose)"
            draft.say(_MODEL, f"Infected states: {listed}.")
        else:
            cause = self.doubt or "no set of states looks like an infection that can be absent"
            draft.note_missing(
                _MODEL,
                f"No disease-free state and no R0 are derived: {cause}. If this is an epidemic "
                "model, name its infected states with infected = [...] under [model].",
            )
        is_whole = self._step(
            _MINOR,
            _MODEL,
            "The list of totals",
            partial(totals.name_totals, system, draft.infected),
        )
        for name, total in system.totals.values():
            draft.say(
                _MODEL,
                f"{written(total)} is conserved. It is called {name.name}, and the start values "
                f"make it {system.values[name]:.10g}.",
            )
        if is_whole is False:
            draft.gaps["everything"] = "a total is conserved that the formulas do not hold fixed"
            draft.note_missing(_MODEL, f"At these values {draft.gaps['everything']}.")
        if general := [root for root, orders in system.generals if not orders]:
            draft.say(_MODEL, f"Left general: {', '.join(general)}. Values use the model's own.")

    def _stays_free(self) -> bool:
        draft, system = self.draft, self.draft.system
        inflows = infection.sources(system, draft.infected)
        empty = dict.fromkeys(draft.fields["infected"], 0.0)
        if inflows and system.structure.invariant_face(empty) == empty:
            system.drop_zeros(inflows.values())
            inflows = infection.sources(system, draft.infected)
        if inflows:
            x, inflow = next(iter(inflows.items()))
            draft.note_missing(
                disease_free.HEADING,
                "With these infected states there is no disease-free state, and so no R0: while "
                f"they are empty, {x.name} still gains {written(inflow)}.",
            )
        return not inflows

    def _invasion(self) -> Iterator[None]:
        draft, heading = self.draft, reproduction.HEADING
        free = self._step(
            _MAJOR,
            disease_free.HEADING,
            "The disease-free state, and so R0,",
            partial(disease_free.disease_free, draft),
        )
        if free is None:
            return
        yield
        if draft.R0_name != "R0":
            draft.say(
                heading,
                f"The model uses the name R0, so the derived number is called {draft.R0_name}.",
            )
        generations = self._step(
            _MAJOR, heading, "R0", partial(reproduction.linearised, draft, free)
        )
        if generations is None:
            return
        self._step(
            _VALUE_OF_R0,
            heading,
            "R0",
            partial(seasonal if self.forced else reproduction.numeric, draft, free, generations),
        )
        if self.forced or "R0" not in draft.fields:
            return
        yield
        if fault := self._tried(_MAJOR, partial(reproduction.symbolic, draft, free, generations))[
            1
        ]:
            reproduction.implicit(draft, generations, fault)
        yield
        self._direction(partial(backward.backward, draft, free, generations))

    def _direction(self, work: Callable[[], None]) -> None:
        try:
            self._step(_MINOR, backward.HEADING, "The direction", work)
        except backward.NotApplicable as reason:
            sentence = f"The direction is not derived: {reason}, so the theorem does not apply."
            self.draft.note_missing(backward.HEADING, sentence)
        else:
            if "backward" not in self.draft.fields:
                self.draft.say(backward.HEADING, backward.IMPLICIT)

    def _equilibria(self) -> Iterator[None]:
        draft, system = self.draft, self.draft.system
        heading = "Endemic state" if draft.infected else "Equilibrium"
        found, fault = None, f"there are more than {_MOST_ELIMINATED} states"
        if len(system.states) <= _MOST_ELIMINATED:
            found, fault = self._tried(_EQUILIBRIA, partial(equilibria.families, draft, heading))
        if fault:
            draft.gaps["all"] = f"the equilibria are not derived: {fault}"
            equation = "f(x) = x" if system.discrete else "f(x) = 0"
            draft.note_missing(
                heading,
                f"The equilibria are left implicit, as the solutions of {equation}: {fault}.",
            )
        count = len(system.states) - len(system.totals)
        paired = ("PD", "NS") if system.discrete else ("H",)
        if not 0 < count <= stability.MOST_STATES:
            cause = f"there are {count} independent states, not 1 to {stability.MOST_STATES}"
            draft.gaps |= dict.fromkeys(paired, f"the condition is left implicit: {cause}")
            draft.note_missing(
                _CONDITIONS,
                f"The conditions are left implicit: {cause}. {_implicit(system.discrete)}",
            )
            return
        choices = [[f"{stem}{k}" for k in range(1, count + 1)] for stem in "aqAQ"]
        names = next(filter(system.are_free, choices), choices[0])
        names = [system.fresh(name) for name in names]
        for family in sorted(found or (), key=lambda each: each.shown is None):
            yield
            if cause := self._tried(
                _EQUILIBRIA, partial(equilibria.add_conditions, draft, found or [], family, names)
            )[1]:
                draft.gaps |= dict.fromkeys(paired, f"a condition is not derived: {cause}")
                if family.shown:
                    draft.note_missing(
                        family.heading,
                        f"Its conditions are left implicit: {cause}. {_implicit(system.discrete)}",
                    )
        if "all" in draft.gaps and "everything" not in draft.gaps:
            yield
            self._step(
                _LAST,
                _CONDITIONS,
                "The characteristic polynomial",
                partial(self._at_any_state, names),
            )

    def _at_any_state(self, names: list[str]) -> None:
        draft, system = self.draft, self.draft.system
        at = draft.checker.values | {x.name: mp.mpf(system.at(1)[x]) for x in system.states}
        for x, (name, total) in system.totals.items():
            at[x.name] = 0
            at[x.name] = draft.checker.value(written((name - total) / total.diff(x)), at)
        found = stability.conditions(draft, None, names, [at])
        draft.say(_CONDITIONS, "These hold at any equilibrium.", *equilibria.described(*found))

    def _step(self, share: float, heading: str, subject: str, work: Callable[[], Any]) -> Any:
        result, fault = self._tried(share, work)
        if fault:
            self.draft.note_missing(heading, f"{subject} is not derived: {fault}.")
        return result

    def _tried(self, share: float, work: Callable[[], Any]) -> tuple[Any, str]:
        """The result, or why there is none. `share` is its part of the time that is left."""
        try:
            with self.clock.share(share):
                return work(), ""
        except NotDerived as reason:
            return None, str(reason)
        except OutOfTime:
            return None, "the algebra ran out of time"
        except (TooLarge, RecursionError, MemoryError):
            return None, "the algebra grew too large"
        except ZeroDivisionError:
            return None, "a formula is undefined there"
        except (InputError, backward.NotApplicable):
            raise
        except Exception as error:  # SymPy has many ways to give up
            return None, f"the algebra failed ({type(error).__name__}: {error})"


def _implicit(discrete: bool) -> str:
    if discrete:
        return (
            "With the Jacobian J, a fold has det(J - 1) = 0, a flip det(J + 1) = 0, and a "
            "Neimark-Sacker point two complex multipliers whose product is 1."
        )
    return (
        "With the Jacobian J, a fold has det J = 0, and a Hopf point two complex eigenvalues "
        "whose sum is 0."
    )
