"""What a derivation gives. Formulas are text, so none of this needs SymPy."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING, Any

from contlab.model.model import Model
from contlab.support.frozen import Frozen

if TYPE_CHECKING:
    from contlab.results import Claim, Diagram


@dataclass(frozen=True)
class Formula:
    """`name` = `formula`; or with no name, `formula` in this `relation` to zero."""

    name: str
    formula: str | None  # None where there is no closed form
    latex: str | None = None  # of the formula alone
    value: float | None = None  # at the model's values
    relation: str = "="

    def __str__(self) -> str:
        if not self.name:
            return f"{self.formula} {self.relation} 0"
        return f"{self.name} = {self.formula or self.number}"

    @property
    def number(self) -> str:
        """The value as it is shown, or nothing."""
        return f"{self.value:.10g}" if self.value is not None and math.isfinite(self.value) else ""


@dataclass(frozen=True)
class Condition:
    """A point of this type lies where `zero` vanishes and all of `positive` are positive."""

    type: str
    zero: Formula
    positive: tuple[Formula, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Equilibrium:
    """A family of equilibria, in closed form or in terms of the roots of one equation."""

    kind: str  # "disease-free", "endemic", or "equilibrium" if no state is infected
    state: Mapping[str, Formula]
    unknown: str | None = None
    equation: Formula | None = None
    values: tuple[Mapping[str, float], ...] = ()  # those inside the bounds, at the model's values
    coefficients: tuple[Formula, ...] = ()  # of the characteristic polynomial
    conditions: tuple[Condition, ...] = ()


@dataclass(frozen=True)
class Backward:
    """The centre-manifold coefficients where R0 = 1. The bifurcation is backward if a > 0."""

    critical: Formula
    a: Formula
    b: Formula
    condition: Formula | None  # None if the sign of a is the same for all positive parameters
    direction: str  # at the model's values: "backward", "forward" or "degenerate"


@dataclass(frozen=True)
class Locus:
    """A family of equilibria as the claims need it."""

    state: Mapping[str, str]
    unknown: str | None = None
    balance: str = ""
    slope: str = ""  # of the balance, in the unknown
    divided: bool = False  # the root 0 of the balance belongs to another family
    crossings: tuple[str, ...] = ()
    coefficients: tuple[Formula, ...] = ()
    conditions: tuple[Condition, ...] = ()
    kind: str = "equilibrium"


@dataclass(frozen=True, kw_only=True)
class Basis:
    """All from which the claims are computed."""

    functions: Mapping[str, str] = field(default_factory=Frozen)
    parameters: Mapping[str, float] = field(default_factory=Frozen)
    # By name: the general function, and the arguments in which it is differentiated.
    generals: Mapping[str, tuple[str, tuple[int, ...]]] = field(default_factory=Frozen)
    assumed: Mapping[str, str] = field(default_factory=Frozen)  # expressions taken to be equal
    invasion: Locus | None = None
    seasonal: tuple[str, str] | None = None  # the rates of gain and loss of the one infected state
    loci: tuple[Locus, ...] = ()
    # Why the list of a type is not whole, or that of "all"; or why "everything" is in doubt.
    gaps: Mapping[str, str] = field(default_factory=Frozen)

    @property
    def can_be_checked(self) -> bool:
        return bool(self.loci or self.invasion or self.seasonal) and "everything" not in self.gaps


Section = tuple[str, tuple[str | Formula, ...]]  # a heading, then sentences and formulas


@dataclass(frozen=True, kw_only=True, repr=False)
class Derivation:
    """A model's thresholds as formulas. Print it, or see docs/derive.md for its fields."""

    model: Model
    infected: tuple[str, ...] = ()
    inferred: bool = False
    new_infections: Mapping[str, str] = field(default_factory=Frozen)
    ambiguous: bool = False
    disease_free: Mapping[str, Formula] = field(default_factory=Frozen)
    R0: Formula | None = None
    backward: Backward | None = None
    equilibria: tuple[Equilibrium, ...] = ()
    definitions: Mapping[str, Formula] = field(default_factory=Frozen)
    notes: tuple[str, ...] = ()  # what was not derived, and why
    _sections: tuple[Section, ...] = ()
    _basis: Basis = field(default_factory=Basis)

    def compare(self, *diagrams: "Diagram") -> tuple["Claim", ...]:
        """The derived thresholds beside the points of a diagram of this model, with verdicts."""
        from contlab.epidemics.derivation.claims import compared

        return compared(self, diagrams)

    def latex(self) -> str:
        """All of it as the body of a LaTeX document."""
        from contlab.epidemics.derivation.latex import document

        return document(self._sections, self._basis.generals)

    def __repr__(self) -> str:
        lines = []
        for heading, items in self._sections:
            lines += ["", heading]
            lines += [f"  {x}" if isinstance(x, str) else f"    {with_value(x)}" for x in items]
        return "\n".join(lines[1:])

    def _repr_html_(self) -> str:
        from contlab.epidemics.derivation.latex import equation

        parts = []
        for heading, items in self._sections:
            parts.append(f"<h4>{escape(heading)}</h4>")
            for item in items:
                if isinstance(item, str):
                    parts.append(f'<p class="tex2jax_ignore mathjax_ignore">{escape(item)}</p>')
                else:
                    parts.append(f"<p>$${escape(equation(item, self._basis.generals))}$$</p>")
        return f"<div>{''.join(parts)}</div>"

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(repr(self))


def with_value(formula: Formula) -> str:
    is_plain = formula.formula in (None, formula.number) or not formula.number
    return str(formula) + ("" if is_plain else f"  = {formula.number}")
