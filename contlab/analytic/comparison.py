"""Claims and their verdicts: what theory and formulas say, against what the engines found."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from contlab.analytic.formulas import formula_findings
from contlab.analytic.matching import Coordinates, distance, pair_up, relative_error, well_inside
from contlab.analytic.theory import NoOther, Prediction, Threshold, Undecidable, Undecided
from contlab.model.expression import names_in
from contlab.model.model import expand, kind_of
from contlab.proof.claims import with_enclosures
from contlab.results import Claim, Diagram, Point
from contlab.results.engine import abilities_of
from contlab.results.point_types import point_type
from contlab.results.request import Formula, Request
from contlab.support.errors import InputError

_CYCLE_TOLERANCE = 1e-6  # a mesh limits the accuracy of points on the cycles of a flow
_SAME_POINT = 1e-6  # two engines' points that are relatively closer are reported as one
_SAME_PERIOD = 1e-6  # relative; an orbit has the forcing's period or a whole multiple of it
_SAME_FORMULA = ".11e"  # formulas whose values agree in this format differ by rounding alone
_WORST_FIRST = ("disagrees", "missed", "agrees", "out-of-range")


def compare(*diagrams: Diagram) -> tuple[Claim, ...]:
    """Each analytic threshold beside the point found there, with the error and a verdict.

    Parameters
    ----------
    *diagrams : Diagram
        One diagram, or the same request traced by several engines.

    Returns
    -------
    tuple of Claim
        From the model's theory and the request's formulas; empty if there is neither.

    Examples
    --------
    >>> import contlab
    >>> diagram = contlab.trace(contlab.load("sir-information"), {"a": (1e-4, 1)})
    >>> [claim.verdict for claim in contlab.compare(diagram) if claim.type == "H"]
    ['agrees', 'agrees']
    """
    if not diagrams or not all(isinstance(diagram, Diagram) for diagram in diagrams):
        raise InputError("compare takes one diagram or more")
    request = diagrams[0].request
    if any((d.model, d.request.vary) != (request.model, request.vary) for d in diagrams):
        raise InputError("compare: the diagrams differ in their model or their ranges")
    if len({diagram.engine for diagram in diagrams}) < len(diagrams):
        raise InputError("compare: two of the diagrams come from the same engine")
    comparison = _Comparison(diagrams)
    claims = (*comparison.with_theory(), *comparison.with_formulas())
    proved = [diagram for diagram in diagrams if diagram.request.prove]
    return with_enclosures(claims, proved, proved) if proved else claims


class _Comparison:
    def __init__(self, diagrams: Sequence[Diagram]) -> None:
        self.diagrams, self.request = diagrams, diagrams[0].request
        self.ranges = {vary.name: vary for vary in self.request.vary}
        self.no_values: dict[str, float | None] = dict.fromkeys(d.engine for d in diagrams)
        self.abilities = {engine: abilities_of(engine) for engine in self.no_values}

    def with_theory(self) -> Iterator[Claim]:
        predictions = _theory_findings(self.request)
        claims: list[Claim] = []
        for type in dict.fromkeys(prediction.type for prediction in predictions):
            claims += self._of_type(type, [each for each in predictions if each.type == type])
        # The points come first, and then what is absent or in doubt.
        yield from sorted(claims, key=lambda claim: claim.analytic is None and not claim.failed)

    def with_formulas(self) -> Iterator[Claim]:
        groups: dict[tuple[str, str], list[Prediction]] = {}
        for formula in self.request.formulas:
            predictions = groups.setdefault((formula.type, formula.parameter), [])
            predictions += self._formula_findings(formula)
        for (type, name), predictions in groups.items():
            thresholds = [each for each in predictions if isinstance(each, Threshold)]
            if name in self._sought_along(type):
                yield from self._formula_claims(type, name, thresholds)
            else:
                yield from (self._claim_of(each, name, {}, "out-of-range") for each in thresholds)
            for doubt in (each for each in predictions if isinstance(each, Undecided)):
                yield replace(
                    self._claim_without_values(doubt, doubt.reason, "undecided"), parameter=name
                )

    def _formula_findings(self, formula: Formula) -> Iterable[Prediction]:
        others = set(self._sought_along(formula.type)) - {formula.parameter}
        used = others & names_in(expand(self.request.model, formula.value))
        if used and point_type(formula.type).codimension == 2:
            reason = f"the value of {formula.parameter} depends on {min(used)}, which varies too"
            return [Undecided(formula.type, reason, formula.source or "your formula")]
        return formula_findings(self.request, formula)

    def _formula_claims(self, type: str, name: str, formulas: list[Threshold]) -> Iterator[Claim]:
        # Two ways of writing one threshold do not compete for its point.
        keys = [f"{formula.parameters[name]:{_SAME_FORMULA}}" for formula in formulas]
        distinct = dict(zip(keys, formulas, strict=True))
        partners = self._matched(type, list(distinct.values()), any_period=True)[0]
        by_key = dict(zip(distinct, partners, strict=True))
        for key, formula in zip(keys, formulas, strict=True):
            yield from self._judged(formula, by_key[key])

    def _of_type(self, type: str, predictions: list[Prediction]) -> Iterator[Claim]:
        thresholds = [each for each in predictions if isinstance(each, Threshold)]
        thresholds.sort(key=lambda threshold: tuple(threshold.parameters.values()))
        partners, unpaired = self._matched(type, thresholds, any_period=False)
        claims = [c for pair in zip(thresholds, partners, strict=True) for c in self._judged(*pair)]
        yield from claims
        if doubts := [each for each in predictions if isinstance(each, Undecided)]:
            yield self._claim_without_values(doubts[0], doubts[0].reason, "undecided")
        elif whole := [each for each in predictions if isinstance(each, NoOther)]:
            any_in_range = any(claim.verdict != "out-of-range" for claim in claims)
            yield from self._nothing_else(whole[0], unpaired, any_in_range)

    def _nothing_else(
        self, prediction: NoOther, unpaired: Mapping[str, list[Coordinates]], other: bool
    ) -> Iterator[Claim]:
        statement = f"{'no other' if other else 'no'} {point_type(prediction.type).noun}"
        unfinished = [d.engine for d in self.diagrams if not d.complete or not d.branches]
        if any(unpaired.values()):
            claim = self._claim_without_values(prediction, statement, "unpredicted")
            for group in self._across_engines(unpaired):
                for name in self._sought_along(prediction.type):
                    numeric = {engine: place[name] for engine, place in group.items()}
                    yield replace(claim, parameter=name, numeric=self.no_values | numeric)
        elif unfinished:
            statement += f", but the {unfinished[0]} diagram is incomplete"
            yield self._claim_without_values(prediction, statement, "undecided")
        elif not other:
            # An engine that cannot locate such points is no witness to their absence.
            witnesses = dict.fromkeys(self._engines_seeking(prediction.type, ()) or self.no_values)
            claim = self._claim_without_values(prediction, statement, "agrees")
            yield replace(claim, numeric=witnesses, error=witnesses)

    def _matched(
        self, type: str, thresholds: Sequence[Threshold], any_period: bool
    ) -> tuple[list[dict[str, Coordinates]], dict[str, list[Coordinates]]]:
        """Each threshold's point by engine, and each engine's points that are left over."""
        partners: list[dict[str, Coordinates]] = [{} for _ in thresholds]
        unpaired = {}
        for diagram in self.diagrams:
            places = [
                point.parameters
                for point in diagram.points
                if point.type == type and (any_period or self._is_simplest(point))
            ]
            analytic = [threshold.parameters for threshold in thresholds]
            pairs = pair_up(analytic, places, self.ranges, self._tolerance(diagram.engine, type))
            for row, column in pairs.items():
                partners[row][diagram.engine] = places[column]
            unpaired[diagram.engine] = [p for i, p in enumerate(places) if i not in pairs.values()]
        return partners, unpaired

    def _judged(self, threshold: Threshold, found: Mapping[str, Coordinates]) -> Iterator[Claim]:
        def verdict(engine: str, name: str) -> str:
            if engine not in found:
                is_due = well_inside(
                    threshold.parameters, self.ranges, self._tolerance(engine, threshold.type)
                )
                return "missed" if is_due else "out-of-range"
            gap = distance({name: threshold.parameters[name]}, found[engine], self.ranges)
            return "agrees" if gap <= self._tolerance(engine, threshold.type) else "disagrees"

        engines = self._engines_seeking(threshold.type, found.values())
        for name in threshold.parameters:
            if not engines:
                statement = f"{threshold.statement}, but no such point was sought"
                yield replace(self._claim_of(threshold, name, {}, "undecided"), statement=statement)
                continue
            worst = min((verdict(engine, name) for engine in engines), key=_WORST_FIRST.index)
            claim = self._claim_of(threshold, name, found, worst)
            numeric, error = (
                {e: side[e] for e in engines} for side in (claim.numeric, claim.error)
            )
            yield replace(claim, numeric=numeric, error=error)

    def _engines_seeking(self, type: str, found: Collection[Coordinates]) -> list[str]:
        """The engines that seek points of this type, on orbits like those of the points found."""
        request = self.request
        if self._of_cycles(type) and not (request.cycles or request.forced):
            return []
        points = (point for diagram in self.diagrams for point in diagram.points)
        on_cycle = any(
            point.parameters is place and not self._is_simplest(point)
            for point in points
            for place in found
        )
        return [
            engine
            for engine, able in self.abilities.items()
            if able.seeks(type, request.model.kind) and (able.traces_cycles or not on_cycle)
        ]

    def _is_simplest(self, point: Point) -> bool:
        """Whether it is on an equilibrium, a fixed point, or an orbit with the forcing's period."""
        model = self.request.model
        if point.period is None:
            return True
        if kind_of(model).discrete:
            return point.period == 1
        return self.request.forced and math.isclose(
            point.period, model.period, rel_tol=_SAME_PERIOD
        )

    def _of_cycles(self, type: str) -> bool:
        return point_type(type).of_cycles and not kind_of(self.request.model).discrete

    def _tolerance(self, engine: str, type: str) -> float:
        if self._of_cycles(type):
            return _CYCLE_TOLERANCE
        return self.abilities[engine].accuracy

    def _claim_of(
        self, threshold: Threshold, name: str, found: Mapping[str, Coordinates], verdict: str
    ) -> Claim:
        analytic = threshold.parameters[name]
        numeric = {engine: place[name] for engine, place in found.items()}
        error = {e: relative_error(analytic, x, self.ranges[name]) for e, x in numeric.items()}
        return replace(
            self._claim_without_values(threshold, threshold.statement, verdict),
            parameter=name,
            analytic=analytic,
            numeric=self.no_values | numeric,
            error=self.no_values | error,
        )

    def _claim_without_values(self, prediction: Prediction, statement: str, verdict: str) -> Claim:
        return Claim(
            source=prediction.source,
            statement=statement,
            type=prediction.type,
            parameter=self.request.vary[0].name,
            analytic=None,
            numeric=self.no_values,
            error=self.no_values,
            verdict=verdict,
        )

    def _across_engines(
        self, unpaired: Mapping[str, list[Coordinates]]
    ) -> list[dict[str, Coordinates]]:
        """The left-over points, grouped where several engines found the same one."""
        groups: list[dict[str, Coordinates]] = []
        for engine, places in unpaired.items():
            for place in places:
                for group in groups:
                    first = next(iter(group.values()))
                    shared = {name: x for name, x in place.items() if name in first}
                    if engine not in group and distance(shared, first, self.ranges) <= _SAME_POINT:
                        group[engine] = place
                        break
                else:
                    groups.append({engine: place})
        return groups

    def _sought_along(self, type: str) -> list[str]:
        """The parameters along which points of this type were sought."""
        names = list(self.ranges)
        if point_type(type).codimension == 2:
            return names if len(names) == 2 else []
        return names[:1]


def _theory_findings(request: Request) -> list[Prediction]:
    model = request.model
    if model.theory is None:
        return []
    try:
        return list(model.theory(model, request.vary))
    except Undecidable as reason:
        return [Undecided("all", f"the theory does not apply: {reason}", model.name)]
