"""`contlab.coverage`: response functions analysed side by side."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

from contlab.epidemics.lab.analysis import Analysis, Window, analyse
from contlab.epidemics.lab.candidates import GAIN, candidates, with_gain, with_response
from contlab.epidemics.lab.diagrams import Options
from contlab.epidemics.lab.files import COVERAGE, save
from contlab.epidemics.lab.population import population_size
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

_GAIN_RANGE = Vary(GAIN, 0.1, 10)  # a decade to each side of the function as it was given


@dataclass(frozen=True, repr=False)
class Coverage:
    """What `coverage` returns. It prints as sentences, and is a sequence of its `functions`.

    Attributes
    ----------
    functions : tuple of Analysis
        One for each response function; those fitted to data come first, the best leading.
    fits : Fits or None
        As from `fit_file`, if there were data.
    window, threshold_function
        Those of the first function.
    """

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
    search: bool | None = None,
    population: float | str | None = None,
    out: Target | None = None,
    **values: float | str,
) -> Coverage:
    """Can these response functions cause recurrent epidemics, when, and how large?

    Parameters
    ----------
    *functions : str or list of str
        Each is a formula such as "0.24*M^4/(K^4 + M^4)", a whole definition such as
        "p1(x) = c*x", or a registered name. With none and no `data`, the model's own is analysed.
    model : Model, str or path, default "sir-information"
        A model with a response function of one argument, or its name, or a study file.
    parameters : mapping, optional
        Values by name. Each goes to the functions that use it, or else to the model.
    data : str or path, optional
        A CSV file of information against coverage, to which more functions are fitted.
    kernel : str, default "exponential"
        The memory: also "erlang-N" or "two-rate", if the model's reviewer offers them.
    information : {"prevalence", "incidence"}, default "prevalence"
        What is remembered.
    vary : mapping, optional
        One parameter and its range, as ``{"a": (1e-4, 1)}``. By default it is the model's own
        range, widened to hold the whole window.
    cycles : bool, default True
        Whether to trace the cycles, which takes most of the time.
    search : bool, optional
        As in `contlab.trace`: True for a thorough search, and False for none.
    population : float, optional
        The number of people, to say where a trough is below one person.
    out : str or path, optional
        A folder for the JSON, the table and the figure.
    **values : float or str
        More `parameters`. So is a number for `search` or `population`, if the model or a function
        has a parameter of that name and `parameters` gives it no value.

    Returns
    -------
    Coverage

    Raises
    ------
    InputError
        If a function, a value or the data cannot be used. A broken assumption is only reported.

    Examples
    --------
    >>> result = coverage("min(c*M, 0.25)", "min(100*M, 0.25)", c=350, cycles=False)
    >>> [f"{a:.3g}" for a in result.window.numeric]
    ['0.00117', '0.00615']
    >>> result[1].window.numeric is None
    True
    """
    study = Study(name=model.name, model=model) if isinstance(model, Model) else find_study(model)
    texts: list[Any] = []
    for each in functions:
        texts += each if isinstance(each, list | tuple) else [each]
    # Both may be parameters' names too, and a number under such a name is that parameter's value.
    keywords: dict[str, Any] = {"search": search, "population": population}
    for name, value in [*keywords.items()]:
        is_value = value is not None and not isinstance(value, bool)
        if is_value and name not in (parameters or {}) and _uses(study.model, texts, name):
            values[name] = keywords.pop(name)
    return analysed_study(
        study,
        texts,
        {**(parameters or {}), **values},
        data=data,
        memory=(kernel, information),
        vary=vary,
        cycles=cycles,
        out=out,
        **keywords,
    )


def analysed_study(
    study: Study,
    texts: Sequence[str],
    values: Mapping[str, Any],
    *,
    data: Target | None,
    memory: tuple[str, str],
    vary: Mapping[str, Sequence[float | str]] | None,
    cycles: bool,
    out: Target | None,
    search: bool | None = None,
    population: float | str | None = None,
) -> Coverage:
    """`coverage`, with no keyword taken for a value. `memory` is the kernel and the information."""
    if not isinstance(search, bool | None):
        raise InputError(f"search: expected True, False or None, not {search!r}")
    size = None if population is None else population_size(population)
    base, reviewer = with_response(study.model), reviewer_of(study.model)
    if memory != ("exponential", "prevalence"):
        if reviewer.with_memory is None:
            raise InputError(f"{study.name or 'the model'} offers no other kernel or information")
        base = reviewer.with_memory(base, *memory)
    if out is not None:
        COVERAGE.check(as_folder(out))
    fits = None if data is None else _fitted(data, base, values)
    chosen = candidates(base, texts, values, fits.fits if fits else ())
    along = _range(study, vary)
    widen = vary is None and not study.vary
    if widen and any(along.name not in used_names(each.model) for each in chosen):
        chosen, along, widen = [*map(with_gain, chosen)], _GAIN_RANGE, False
    for candidate in chosen:
        with place(f"vary, with '{candidate.name}'"):
            require_parameter(candidate.model, along.name)
    options = Options(
        cycles=cycles,
        search=study.search if search is None else search,
        population=size,
        max_period=study.max_period,
        widen=widen,
    )
    analyses = tuple(analyse(each, reviewer, along, options) for each in chosen)
    if out is not None:
        save(analyses, fits, as_folder(out))
    return Coverage(analyses, fits)


def _uses(model: Model, texts: Sequence[Any], name: str) -> bool:
    return name in model.parameters or any(re.search(rf"\b{name}\b", str(x)) for x in texts)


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
