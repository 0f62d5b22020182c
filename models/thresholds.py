"""What the theories of the vaccination models share."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from contlab.plugin import Axis, Condition, Family, Prediction, Quantity, Search, Undecidable

# Endemic states; a lower prevalence cannot be told from the invasion threshold.
PREVALENCE = Axis(1e-18, 1, logarithmic=True, cells=24)
FRACTION = Axis(0, 1, cells=16, floor=1e-12)

_NARROWEST = 1e-6  # relative; rounding moves the ends of a narrower window by over 1e-10


@dataclass(frozen=True)
class Cubic:
    """The characteristic polynomial of an endemic state with a third, delaying variable.

    With a = rate*decay it is z^3 + (q2 + a) z^2 + (q1 + a q2) z + a q1 + rate*feedback.
    """

    q1: Quantity
    q2: Quantity
    feedback: Quantity
    decay: Quantity = 1.0

    def hopf(self, rate: Quantity) -> Condition:
        """The Routh-Hurwitz expression; the squared frequency must not be negative."""
        a = rate * self.decay
        squared_frequency = self.q1 + a * self.q2
        hurwitz = self.q2 * (squared_frequency + a**2) - rate * self.feedback
        return Condition(hurwitz, (squared_frequency,), closed_form=self._window)

    def _window(self) -> list[float]:
        """The two rates at which that expression vanishes, if they are real."""
        square, constant = self.q2 * self.decay**2, self.q1 * self.q2
        linear = self.feedback - self.q2**2 * self.decay
        discriminant = linear**2 - 4 * square * constant
        if not abs(discriminant) > (_NARROWEST * linear) ** 2:
            raise Undecidable("the Hopf window is too close to closing to tell whether it is open")
        if discriminant < 0:
            return []
        larger = (linear + np.copysign(np.sqrt(discriminant), linear)) / 2
        return [constant / larger, larger / square]


def hopf_points(
    search: Search, endemic: Family, rate: str, ends: tuple[str, str], place: str
) -> Iterator[Prediction]:
    """The ends of the window if its own rate is varied; otherwise where that rate meets one."""
    if search.parameter != rate or search.responses_use(rate):
        statement = f"an end of the Hopf window ({', '.join(ends)})"
        yield from search.locate("H", endemic, statement, place)
        return
    for prevalence in search.equilibria(endemic):
        with np.errstate(all="ignore"):
            steady = endemic.describe(search.values(), np.float64(prevalence))
            window = steady.conditions["H"].closed_form()
        for value, side, name in zip(window, ("lower", "upper"), ends, strict=False):
            if value > 0 and search.admits(endemic, "H", prevalence, value):
                yield search.threshold("H", value, f"{side} end {name} of the Hopf window", place)


def steady_state_thresholds(
    search: Search, disease_free: Family, endemic: Family, equations: tuple[str, str]
) -> Iterator[Prediction]:
    """The paper's `equations` are those of invasion and of the endemic state."""
    invasion, merging = equations
    yield from search.locate("BP", disease_free, "invasion: (1 - p0) R0 = 1", invasion)
    yield from search.folds(endemic, "two endemic states merge", merging)
    yield search.no_other("BP", invasion, fractions=("S", "I"))
    yield search.no_other("LP", merging, fractions=("S", "I"))


def assume_positive(search: Search, *names: str) -> None:
    for name in names:
        if search.extent(name)[0] <= 0:
            raise Undecidable(f"it needs {name} > 0")


def assume_not_negative(search: Search, *names: str) -> None:
    for name in names:
        if search.extent(name)[0] < 0:
            raise Undecidable(f"it needs {name} >= 0")


def assume_no_news_without_disease(search: Search) -> None:
    """The papers' assumption g(S, 0) = 0, checked at sample values."""
    shares = (1e-6, 0.003, 0.07, 0.31, 0.62, 1.0)
    if not search.vanishes(lambda at: sum(abs(at.response("g", S, 0.0)[0]) for S in shares)):
        raise Undecidable("it needs g(S, 0) = 0 for every S")
