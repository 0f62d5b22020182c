"""A study: a model, what to trace of it, and how to show the result."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from msgspec import structs

from contlab.formats.study.overrides import refuse_idle
from contlab.formats.study.schema import SeriesTable
from contlab.formats.study.seeds import seeded
from contlab.formats.study.sweep_plan import SweepPlan
from contlab.model.model import Model, redefined, require_parameter
from contlab.model.parser import parse_signature
from contlab.model.scope import place
from contlab.results.figure_table import FIGURE_KINDS, Figures, FigureTable
from contlab.results.request import Formula, Request, Vary
from contlab.support.errors import InputError, suggestion
from contlab.support.frozen import Frozen


@dataclass(frozen=True, kw_only=True)
class Study:
    """What a study file says, checked. It is frozen: the methods return changed copies.

    Attributes
    ----------
    name : str
        The stem of its file, or the name of a registered model.
    model : Model
    title : str
    vary : tuple of Vary
        At most two. If there are none, `ranges` has the model's own.
    cycles, max_period, search, prove, engine
        The keys of [trace], which mean what the arguments of `contlab.trace` do.
    formulas : tuple of Formula
        The [[claim]] tables.
    figure : Figures
        The [[figure]] tables.
    series : tuple of SeriesTable
    definitions : mapping of str to str
        Functions that the series may use, and the model does not see.
    sweep : SweepPlan or None
        Only a sweep reads it.
    """

    name: str
    model: Model
    title: str = ""
    vary: tuple[Vary, ...] = ()
    cycles: bool = False
    max_period: float | None = None
    search: bool | None = None
    simulations: tuple[Any, ...] = ()  # time series, whose ends are further starts
    prove: bool = False
    engine: str = "native"
    formulas: tuple[Formula, ...] = ()
    figure: Figures = Figures()  # noqa: RUF009 (it is frozen)
    series: tuple[SeriesTable, ...] = ()
    definitions: Mapping[str, Any] = field(default_factory=Frozen)
    sweep: SweepPlan | None = None

    @property
    def has_claims(self) -> bool:
        return bool(self.formulas) or self.model.theory is not None

    @property
    def paper(self) -> str:
        """The model's source without its equation numbers, so that a paper's models share it."""
        return re.split(r", eqs?\. ", self.model.source)[0]

    @property
    def ranges(self) -> tuple[Vary, ...]:
        return self.vary or tuple(Vary(name, *ends) for name, ends in self.model.ranges.items())

    def request(self) -> Request:
        """What an engine takes. Raises `InputError` if the ranges do not suit the model."""
        if not self.ranges:
            raise InputError(
                f"{self.name}: nothing to vary; add a [[vary]] table or give --vary NAME=LOW:HIGH"
            )
        request = Request(
            self.model,
            self.ranges,
            cycles=self.cycles,
            max_period=self.max_period,
            search=self.search,
            formulas=self.formulas,
        )
        return seeded(request, self.simulations)

    def redefining(self, definitions: Sequence[str], values: Mapping[str, str]) -> "Study":
        """The study with functions replaced and parameters set, each of which must matter."""
        model = redefined(self.model, definitions, values)
        for definition in definitions:
            signature, equals, _ = definition.partition("=")
            if equals:
                refuse_idle(self.model, model, parse_signature(signature)[0], self.formulas)
        return replace(self, model=model)

    def marking(self, name: str, value: str) -> "Study":
        """The study with one more value at which every solution is reported."""
        if name not in (names := [vary.name for vary in self.ranges]):
            raise InputError(f"marks: '{name}' is not varied{suggestion(name, names)}")
        ranges = (replace(v, marks=(*v.marks, value)) if v.name == name else v for v in self.ranges)
        return replace(self, vary=tuple(ranges))

    def varying(self, ranges: Sequence[tuple[str, Sequence[str] | None]]) -> "Study":
        """The study over other ranges. A name alone keeps the range it already has."""
        known = {name: Vary(name, *ends) for name, ends in self.model.ranges.items()}
        known |= {vary.name: vary for vary in self.vary}
        chosen = []
        for name, ends in ranges:
            with place("vary"):
                require_parameter(self.model, name)
                if ends is None and name not in known:
                    raise InputError(f"'{name}' needs a range, as in {name}=0:1")
            vary = known[name] if ends is None else Vary(name, ends[0], ends[1])
            marks = known[name].marks if name in known else ()
            chosen.append(replace(vary, marks=[m for m in marks if vary.low <= m <= vary.high]))
        return self._showing(chosen)

    def _showing(self, ranges: Sequence[Vary]) -> "Study":
        """The study over these ranges, without what its figures assumed of the old ones."""
        study = replace(self, vary=tuple(ranges))
        if study.ranges == self.ranges:
            return study
        if [vary.name for vary in ranges] != [vary.name for vary in self.ranges]:
            plain = [FigureTable(state=self.figure.state)] if self.figure.state else []
            return replace(study, figure=Figures(plain), series=())
        return replace(study, figure=Figures(map(_refitted, self.figure)))


def _refitted(figure: FigureTable) -> FigureTable:
    if not FIGURE_KINDS[figure.kind].parameters:
        return figure
    insets = bool(figure.insets)
    return structs.replace(figure, x_limits=None, y_limits=None, x_scale=None, insets=insets)
