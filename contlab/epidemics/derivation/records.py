"""The parts of a `Derivation`. Formulas are text, so none of this needs SymPy."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from contlab.support.frozen import Frozen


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
