"""The derivation as it grows: what is known of the model, and what has been written down."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy

from contlab.epidemics.derivation.checking import Checker, Numbers, mp
from contlab.epidemics.derivation.latex import Generals, latex
from contlab.epidemics.derivation.rational import Expr
from contlab.epidemics.derivation.records import Basis, Formula
from contlab.epidemics.derivation.results import Derivation
from contlab.epidemics.derivation.system import System
from contlab.epidemics.derivation.writing import take_signs_from, written
from contlab.model.expression import Call, Name, walk
from contlab.model.parser import parse, parse_signature
from contlab.support.frozen import Frozen

LONG = 110  # characters; a longer formula gets abbreviations
_ROUNDING = 1e-60  # of the checker's high precision; a smaller value is shown as zero


class Draft:
    """What each step reads and adds to; `report` makes a `Derivation` of it at any time.

    Attributes
    ----------
    fields, basis : dict
        The keywords of the `Derivation` and of its `Basis`, as far as they are known.
    gaps : dict
        As `Basis.gaps`.
    sections : dict
        The sentences and formulas under each heading.
    """

    def __init__(self, system: System, infected: list[Expr]) -> None:
        self.system, self.infected = system, infected
        self.fields: dict[str, Any] = {"infected": tuple(x.name for x in infected)}
        self.basis: dict[str, Any] = {}
        self.gaps: dict[str, str] = {}
        self.sections: dict[str, list[str | Formula]] = {}
        self.notes: list[str] = []
        self.R0_name = system.fresh("R0", "R_c", "R_eff")
        take_signs_from({sympy.Symbol(self.R0_name): 2})  # R0 - 1, and not 1 - R0
        self.R0: tuple[Expr, int] | None = None  # a power of R0 that is rational, and which
        self._checker: tuple[int, Checker] | None = None

    @property
    def checker(self) -> Checker:
        """One that knows every name made so far."""
        count = len(self.system.added) + len(self.system.values)
        if self._checker is None or self._checker[0] != count:
            self._checker = count, Checker(self.system.model, self.system.added, self._extra())
        return self._checker[1]

    def directions(self) -> dict[str, Numbers]:
        """How each independent state moves while the totals stay as they are."""
        totals, moves = self.system.totals, {}
        for x in (x for x in self.system.states if x not in totals):
            shares = {y.name: -total.diff(x) / total.diff(y) for y, (_, total) in totals.items()}
            moves[x.name] = {x.name: 1} | {y: mp.mpf(r.p) / r.q for y, r in shares.items()}
        return moves

    def formula(
        self, name: str, body: Expr, at: Numbers | None = None, relation: str = "="
    ) -> Formula:
        """`body` is an expression or its text. The value is that of the text, at `at`."""
        text = body if isinstance(body, str) else written(body)
        number = mp.nan if at is None else self.checker.value(text, at)
        shown = float(number) if abs(number) > _ROUNDING else 0.0
        value = shown if mp.isfinite(number) else None
        return Formula(name, text, latex(text, self._generals()), value, relation)

    def say(self, heading: str, *items: str | Formula) -> None:
        self.sections.setdefault(heading, []).extend(items)

    def note_missing(self, heading: str, sentence: str) -> None:
        self.say(heading, sentence)
        self.notes.append(sentence)

    def report(self) -> Derivation:
        system, definitions = self.system, self._definitions()
        sections = {heading: tuple(items) for heading, items in self.sections.items()}
        shown = {x.name for items in sections.values() for x in items if isinstance(x, Formula)}
        if where := [each for name, each in definitions.items() if name not in shown]:
            slopes = any(
                self._generals().get(parse_signature(x.name)[0], ("", ()))[1] for x in where
            )
            hint = "A d before a function's name marks its derivative, and d2 the second."
            sections["Definitions"] = (hint, *where) if slopes else tuple(where)
        if system.assumed:
            zeros = ", ".join(f"{text} = {same}" for text, same in system.assumed.items())
            sentence = f"The formulas use {zeros}, as in this model."
            sections["Definitions"] = (*sections.get("Definitions", ()), sentence)
        basis = Basis(
            functions=Frozen(system.added),
            parameters=Frozen(self._extra()),
            generals=Frozen(self._generals()),
            assumed=Frozen(system.assumed),
            gaps=Frozen(self.gaps),
        )
        return Derivation(
            model=system.model,
            definitions=Frozen(definitions),
            notes=tuple(self.notes),
            _sections=tuple(sections.items()),
            _basis=replace(basis, **self.basis),
            **self.fields,
        )

    def _definitions(self) -> dict[str, Formula]:
        """The names made here that the formulas reach."""
        made = {
            name: repr(number).removesuffix(".0") for name, number in self._extra().items()
        } | self.system.added
        signatures = {parse_signature(signature)[0]: signature for signature in made}
        items = [item for items in self.sections.values() for item in items]
        pending = [x.formula for x in items if isinstance(x, Formula) and x.formula]
        reached: set[str] = set()
        while pending:
            names = {x.name for x in walk(parse(pending.pop())) if isinstance(x, Name | Call)}
            new = {signatures[name] for name in names & signatures.keys()} - reached
            reached |= new
            pending += [made[signature] for signature in new]
        values = self.checker.values
        shown = {(x.name, x.formula): x for x in items if isinstance(x, Formula)}
        return {
            name: shown.get((name, text))
            or self.formula(name, text, None if "(" in name else values)
            for name, text in made.items()
            if name in reached
        }

    def _extra(self) -> Mapping[str, float]:
        own = self.system.model.parameters
        return {x.name: number for x, number in self.system.values.items() if x.name not in own}

    def _generals(self) -> Generals:
        return {function.label: key for key, function in self.system.generals.items()}
