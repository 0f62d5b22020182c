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
from contlab.epidemics.derivation.limit import Clock, OutOfTime
from contlab.epidemics.derivation.rational import TooLarge
from contlab.epidemics.derivation.results import Derivation
from contlab.epidemics.derivation.seasonal import seasonal
from contlab.epidemics.derivation.sheet import Sheet
from contlab.epidemics.derivation.system import System, calls_in, responses_of
from contlab.epidemics.derivation.writing import written
from contlab.model.model import Model, used_names
from contlab.model.totals import abridged
from contlab.support.errors import InputError

_MOST_ELIMINATED = 60  # states
_MODEL = "Model"
_CONDITIONS = "Conditions for bifurcations"


def reports(model: Model, clock: Clock) -> Iterator[Derivation | InputError]:
    """Ever fuller results, so that the last stands if the process has to be ended."""
    try:
        work = _Work(model, clock)
        for _ in work.steps():
            yield work.sheet.report()
        yield work.sheet.report()
    except InputError as error:
        yield error


class _Work:
    def __init__(self, model: Model, clock: Clock) -> None:
        self.model, self.clock = model, clock
        self.forced = "t" in used_names(model)
        if self.forced and model.kind == "map":
            raise InputError("the equations of a map cannot contain the time t")
        if self.forced and model.period is None:
            raise InputError("the equations contain the time t, so the model needs its period")
        names, self.doubt = list(model.infected), ""
        if not names:
            found, self.doubt = self._tried(0.3, lambda: infection.inferred(System(model, ())))
            names = [x.name for x in found or ()]
            for stray in (name for name in model.new_infections if name not in names):
                raise InputError(
                    f"new_infections: '{stray}' is not known to be infected; "
                    "name the infected states too"
                )
        system = System(model, responses_of(model, names))
        system.plain_at_zero |= calls_in(model.equations[x] for x in names) - {*model.responses}
        self.sheet = Sheet(system, [sympy.Symbol(name) for name in names])
        self.sheet.fields["inferred"] = bool(names) and not model.infected

    def steps(self) -> Iterator[None]:
        sheet = self.sheet
        self._introduce()
        yield
        if sheet.infected and self._step(
            0.3, disease_free.HEADING, "The disease-free state", self._stays_free
        ):
            yield from self._invasion()
        yield
        if self.forced:
            sheet.gaps["all"] = (
                "in a forced model only the invasion of one infected state is derived"
            )
            sheet.lack(
                _CONDITIONS,
                "The forcing leaves no equilibria but the disease-free, so no more is derived.",
            )
        else:
            yield from self._equilibria()

    def _introduce(self) -> None:
        sheet, system = self.sheet, self.sheet.system
        names = list(sheet.fields["infected"])
        if names:
            listed = ", ".join(abridged(names))
            how = (
                " (inferred; set infected = [...] under [model] to choose)"
                * sheet.fields["inferred"]
            )
            sheet.say(_MODEL, f"Infected states: {listed}{how}.")
        else:
            cause = self.doubt or "no set of states looks like an infection that can be absent"
            sheet.lack(
                _MODEL,
                f"No disease-free state and no R0 are derived: {cause}. If this is an epidemic "
                "model, name its infected states with infected = [...] under [model].",
            )
        is_whole = self._step(
            0.3, _MODEL, "The list of totals", partial(totals.name_totals, system, sheet.infected)
        )
        for name, total in system.totals.values():
            sheet.say(
                _MODEL,
                f"{written(total)} is conserved. It is called {name.name}, and the start values "
                f"make it {system.values[name]:.10g}.",
            )
        if is_whole is False:
            sheet.gaps["everything"] = "a total is conserved that the formulas do not hold fixed"
            sheet.lack(_MODEL, f"At these values {sheet.gaps['everything']}.")
        if general := [root for root, orders in system.generals if not orders]:
            sheet.say(_MODEL, f"Left general: {', '.join(general)}. Values use the model's own.")

    def _stays_free(self) -> bool:
        sheet, system = self.sheet, self.sheet.system
        inflows = infection.sources(system, sheet.infected)
        empty = dict.fromkeys(sheet.fields["infected"], 0.0)
        if inflows and system.structure.invariant_face(empty) == empty:
            system.drop_zeros(inflows.values())
            inflows = infection.sources(system, sheet.infected)
        for x, inflow in list(inflows.items())[:1]:
            sheet.lack(
                disease_free.HEADING,
                "With these infected states there is no disease-free state, and so no R0: while "
                f"they are empty, {x.name} still gains {written(inflow)}.",
            )
        return not inflows

    def _invasion(self) -> Iterator[None]:
        sheet, heading = self.sheet, reproduction.HEADING
        free = self._step(
            0.4,
            disease_free.HEADING,
            "The disease-free state, and so R0,",
            partial(disease_free.disease_free, sheet),
        )
        if free is None:
            return
        yield
        if sheet.R0_name != "R0":
            sheet.say(
                heading,
                f"The model uses the name R0, so the derived number is called {sheet.R0_name}.",
            )
        generations = self._step(0.4, heading, "R0", partial(reproduction.linearised, sheet, free))
        if generations is None:
            return
        self._step(
            0.7,
            heading,
            "R0",
            partial(seasonal if self.forced else reproduction.numeric, sheet, free, generations),
        )
        if self.forced or "R0" not in sheet.fields:
            return
        yield
        if fault := self._tried(0.4, partial(reproduction.symbolic, sheet, free, generations))[1]:
            reproduction.implicit(sheet, generations, fault)
        yield
        self._step(
            0.3,
            backward.HEADING,
            "The direction",
            partial(backward.backward, sheet, free, generations),
        )
        if "backward" not in sheet.fields and "does not apply" not in sheet.notes[-1]:
            sheet.say(backward.HEADING, backward.IMPLICIT)

    def _equilibria(self) -> Iterator[None]:
        sheet, system = self.sheet, self.sheet.system
        heading = "Endemic state" if sheet.infected else "Equilibrium"
        found, fault = None, f"there are more than {_MOST_ELIMINATED} states"
        if len(system.states) <= _MOST_ELIMINATED:
            found, fault = self._tried(0.5, partial(equilibria.families, sheet, heading))
        if fault:
            sheet.gaps["all"] = f"the equilibria are not derived: {fault}"
            equation = "f(x) = x" if system.discrete else "f(x) = 0"
            sheet.lack(
                heading,
                f"The equilibria are left implicit, as the solutions of {equation}: {fault}.",
            )
        count = len(system.states) - len(system.totals)
        paired = ("PD", "NS") if system.discrete else ("H",)
        if not 0 < count <= stability.MOST_STATES:
            cause = f"there are {count} independent states, not 1 to {stability.MOST_STATES}"
            sheet.gaps |= dict.fromkeys(paired, f"the condition is left implicit: {cause}")
            sheet.lack(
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
                0.5, partial(equilibria.add_conditions, sheet, found or [], family, names)
            )[1]:
                sheet.gaps |= dict.fromkeys(paired, f"a condition is not derived: {cause}")
                if family.shown:
                    sheet.lack(
                        family.heading,
                        f"Its conditions are left implicit: {cause}. {_implicit(system.discrete)}",
                    )
        if "all" in sheet.gaps and "everything" not in sheet.gaps:
            yield
            self._step(
                0.9,
                _CONDITIONS,
                "The characteristic polynomial",
                partial(self._at_any_state, names),
            )

    def _at_any_state(self, names: list[str]) -> None:
        sheet, system = self.sheet, self.sheet.system
        at = sheet.checker.values | {x.name: mp.mpf(system.at(1)[x]) for x in system.states}
        for x, (name, total) in system.totals.items():
            at[x.name] = 0
            at[x.name] = sheet.checker.value(written((name - total) / total.diff(x)), at)
        found = stability.conditions(sheet, None, names, [at])
        sheet.say(_CONDITIONS, "These hold at any equilibrium.", *equilibria.described(*found))

    def _step(self, share: float, heading: str, subject: str, work: Callable[[], Any]) -> Any:
        result, fault = self._tried(share, work)
        if fault:
            self.sheet.lack(heading, f"{subject} is not derived: {fault}.")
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
        except InputError:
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
