"""`contlab.coverage`: response functions analysed side by side."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

from contlab.epidemics.lab.analysis import Analysis, Window, analyse
from contlab.epidemics.lab.candidates import GAIN, candidates, with_gain
from contlab.epidemics.lab.files import COVERAGE, save
from contlab.epidemics.lab.reviewers import reviewer_of
from contlab.epidemics.lab.wording import paragraph
from contlab.formats.study.study import Study
from contlab.formats.targets import Target, find_study
from contlab.model.model import Model, interval, require_parameter, used_names
from contlab.model.scope import place
from contlab.report.folder import as_folder
from contlab.results.request import Vary
from contlab.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from contlab.epidemics.lab.fitting import Fits


@dataclass(frozen=True, repr=False)
class Coverage:
    """An `Analysis` for each function; those fitted to data come first."""

    functions: tuple[Analysis, ...]
    fits: "Fits | None" = None

    @property
    def window(self) -> Window:
        """That of the first function."""
        return self.functions[0].window

    @property
    def threshold_function(self) -> str | None:
        """That of the first function."""
        return self.functions[0].threshold_function

    def plot(self) -> "Figure":
        """The summary figure, as a new pyplot figure."""
        from matplotlib import pyplot

        from contlab.epidemics.lab.figure import fill

        figure = pyplot.figure(figsize=(10, 4), layout="constrained")
        fill(figure, self.functions, self.fits)
        return figure

    def __len__(self) -> int:
        return len(self.functions)

    def __iter__(self) -> Iterator[Analysis]:
        return iter(self.functions)

    def __getitem__(self, index: int) -> Analysis:
        return self.functions[index]

    def __repr__(self) -> str:
        return "\n\n".join(map(paragraph, self.functions))

    def _repr_html_(self) -> str:
        opening = '<pre class="tex2jax_ignore mathjax_ignore" style="white-space:pre-wrap">'
        return f"{opening}{escape(repr(self))}</pre>"


def coverage(
    *functions: str | Sequence[str],
    model: Model | Target = "sir-information",
    parameters: Mapping[str, float | str] | None = None,
    data: Target | None = None,
    kernel: str = "exponential",
    information: str = "prevalence",
    vary: Mapping[str, Sequence[float | str]] | None = None,
    cycles: bool = True,
    out: Target | None = None,
    **values: float | str,
) -> Coverage:
    """Can these response functions cause recurrent epidemics, when, and how large?

    Each is a formula such as "0.24*M^4/(K^4 + M^4)", a whole definition, or a registered name;
    `data` is a CSV file to which more are fitted. Values go in `parameters`, or as keywords.
    `vary` replaces the model's own range, which is otherwise widened to hold the whole window.
    """
    study = Study(name=model.name, model=model) if isinstance(model, Model) else find_study(model)
    base, reviewer = study.model, reviewer_of(study.model)
    if (kernel, information) != ("exponential", "prevalence"):
        if reviewer.with_memory is None:
            raise InputError(f"{study.name or 'the model'} offers no other kernel or information")
        base = reviewer.with_memory(base, kernel, information)
    texts: list[Any] = []
    for each in functions:
        texts += each if isinstance(each, list | tuple) else [each]
    values = {**(parameters or {}), **values}
    if out is not None:
        COVERAGE.check(as_folder(out))
    fits = None if data is None else _fitted(data, base, values)
    chosen = candidates(base, texts, values, fits.fits if fits else ())
    along = _range(study, vary)
    widen = vary is None and not study.vary
    if widen and any(along.name not in used_names(each.model) for each in chosen):
        chosen, along, widen = [*map(with_gain, chosen)], Vary(GAIN, 0.1, 10), False
    for candidate in chosen:
        with place(f"vary, with '{candidate.name}'"):
            require_parameter(candidate.model, along.name)
    analyses = tuple(analyse(each, reviewer, along, widen=widen, cycles=cycles) for each in chosen)
    if out is not None:
        save(analyses, fits, as_folder(out))
    return Coverage(analyses, fits)


def _fitted(data: Target, model: Model, values: Mapping[str, Any]) -> "Fits":
    from contlab.epidemics.lab.fitting import fit_file

    # The fits depend on the model's values, such as the coverage that is there without a response.
    known = {name: value for name, value in values.items() if name in model.parameters}
    return fit_file(os.fspath(data), model.set(None, **known))


def _range(study: Study, vary: Mapping[str, Sequence[float | str]] | None) -> Vary:
    if vary is None:
        if not study.ranges:
            raise InputError("the model has no range of its own; give --vary NAME=LOW:HIGH")
        return study.ranges[0]
    if not isinstance(vary, Mapping) or len(vary) != 1:
        raise InputError("vary: give one parameter and its range")
    ((name, ends),) = vary.items()
    with place(f"range of {name}"):
        low, high = interval(ends)
    return Vary(name, low, high)
