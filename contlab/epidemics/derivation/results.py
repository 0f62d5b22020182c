"""What `contlab.derive` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING, Any

from contlab.epidemics.derivation.latex import document, equation
from contlab.epidemics.derivation.records import (
    Backward,
    Basis,
    Condition,
    Equilibrium,
    Formula,
    Locus,
    Section,
)
from contlab.model.model import Model
from contlab.support.frozen import Frozen

if TYPE_CHECKING:
    from contlab.results import Claim, Diagram


# Pickles of release 0.1.0 look for all of these here.
__all__ = ["Backward", "Basis", "Condition", "Derivation", "Equilibrium", "Formula", "Locus"]


@dataclass(frozen=True, kw_only=True, repr=False)
class Derivation:
    """A model's thresholds as formulas. It prints as `contlab derive` does, and can be pickled.

    Each `Formula` has `name`, `formula` (text; None if there is no closed form), `latex`, `value`
    (at the model's values) and `relation`. One with no name stands in that relation to zero.

    Attributes
    ----------
    model : Model
    infected : tuple of str
    inferred : bool
        Whether the infected states were inferred, and not given.
    new_infections : mapping of str to str
        The terms, by the state that they enter.
    ambiguous : bool
        Whether other terms could have been counted, which would change R0 but not where it is 1.
    disease_free : mapping of str to Formula
        By state.
    R0 : Formula or None
    backward : Backward or None
        The direction of the bifurcation at R0 = 1.
    equilibria : tuple of Equilibrium
        The endemic families, with their conditions for bifurcations.
    definitions : mapping of str to Formula
        The names that the formulas use beyond the model's.
    notes : tuple of str
        What was not derived, and why.

    Examples
    --------
    >>> import contlab
    >>> sis = contlab.Model(
    ...     equations={"I": "beta*I*(1 - I) - gamma*I"},
    ...     parameters={"beta": 0.5, "gamma": 0.25},
    ...     bounds={"I": (0, 1)},
    ... )
    >>> found = contlab.derive(sis)
    >>> found.R0.formula, found.R0.value
    ('beta/gamma', 2.0)
    >>> [(c.type, c.verdict) for c in found.compare(contlab.trace(sis, {"beta": (0.1, 1)}))]
    [('BP', 'agrees'), ('LP', 'agrees'), ('H', 'agrees')]
    """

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
    notes: tuple[str, ...] = ()
    _sections: tuple[Section, ...] = ()
    _basis: Basis = field(default_factory=Basis)

    def compare(self, *diagrams: "Diagram") -> tuple["Claim", ...]:
        """The derived thresholds beside the points of a diagram of this model, with verdicts.

        Parameters
        ----------
        *diagrams : Diagram
            One or more, as from several engines. The parameters' values may differ from the
            derivation's, but not the equations.

        Returns
        -------
        tuple of Claim
        """
        from contlab.epidemics.derivation.claims import compared

        states = [each.value or 0 for each in self.disease_free.values()]
        states += [x for family in self.equilibria for at in family.values for x in at.values()]
        largest = max(map(abs, states), default=0)
        return compared(
            self.model, self._basis, self.R0.name if self.R0 else "R0", largest, diagrams
        )

    def latex(self) -> str:
        """All of it as the body of a LaTeX document."""
        return document(self._sections, self._basis.generals)

    def __repr__(self) -> str:
        lines = []
        for heading, items in self._sections:
            lines += ["", heading]
            lines += [f"  {x}" if isinstance(x, str) else f"    {with_value(x)}" for x in items]
        return "\n".join(lines[1:])

    def _repr_html_(self) -> str:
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
