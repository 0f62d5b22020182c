"""What a paper says of a response function. Like a theory, a review never sees a diagram."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from contlab.model.model import Model, expand
from contlab.model.parser import parse_signature
from contlab.results import Series
from contlab.support.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Assumption:
    """Something that the paper assumes of the response, and whether it is so.

    Attributes
    ----------
    statement : str
        Such as "non-decreasing".
    holds : bool
    fails_at : float, optional
        The least argument at which it fails.
    fault : str, optional
        How it fails, to end the sentence "It breaks the assumption ...:".
    """

    statement: str
    holds: bool
    fails_at: float | None = None
    fault: str = ""


@dataclass(frozen=True, kw_only=True)
class Slope:
    """The response at one endemic state, by the paper's formulas.

    Attributes
    ----------
    argument, value, slope : float
        The response's argument there, its value and its derivative.
    critical : float or None
        The slope beyond which the state can oscillate; None if there is none.
    consequence : str
        In words, what follows from the slope being on its side of the critical one.
    """

    argument: float
    value: float
    slope: float
    critical: float | None
    consequence: str


@dataclass(frozen=True, kw_only=True)
class Review:
    """A paper's checks of one model's main response. Every field is optional.

    Attributes
    ----------
    state : str
        The state that measures the epidemic; by default the one that a figure would show.
    assumptions : tuple of Assumption
    slopes : tuple of Slope
        One for each endemic state.
    threshold_function : {"below", "above", "crosses"}
        Where the response lies beside the paper's threshold function.
    threshold_curve : Series
        That function, for the figure.
    remarks, warnings : tuple of str
        Printed as they are; remarks are whole sentences.
    """

    state: str | None = None
    assumptions: tuple[Assumption, ...] = ()
    slopes: tuple[Slope, ...] = ()
    threshold_function: str | None = None
    threshold_curve: Series | None = None
    remarks: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Reviewer:
    """A paper's part in `contlab.coverage`: what an entry point of `contlab.reviewers` names.

    Attributes
    ----------
    theories : collection of functions
        It serves each model whose `theory` is one of these, whatever its name and values.
    review : function, optional
        ``review(model) -> Review``, called for each response function, which the model then has.
    with_memory : function, optional
        ``with_memory(model, kernel, information) -> Model``, called if the user asks for another
        kernel or kind of information. It raises `InputError` for one that it does not know.
    """

    theories: Collection[Callable[..., object]]
    review: Callable[[Model], Review] | None = None
    with_memory: Callable[[Model, str, str], Model] | None = None


def response_signature(model: Model) -> str:
    """That of the main response, such as "p1(M)"."""
    if not model.responses:
        raise InputError(f"{model.name or 'the model'} has no response function to replace")
    return next(key for key in model.functions if parse_signature(key)[0] == model.responses[0])


def response_argument(model: Model) -> str:
    """The name of the argument of the model's main response, the first of `model.responses`.

    Raises
    ------
    InputError
        If the model has no response, or that has not exactly one argument.

    Examples
    --------
    >>> import contlab
    >>> response_argument(contlab.load("sir-information"))
    'M'
    """
    signature = response_signature(model)
    arguments = parse_signature(signature)[1]
    if len(arguments) != 1:
        raise InputError(f"the response {signature} must have one argument")
    return arguments[0]


def response_values(model: Model, arguments: ArrayLike) -> NDArray[np.float64]:
    """The model's main response, with the model's own values of the parameters.

    Parameters
    ----------
    model : Model
    arguments : array_like

    Returns
    -------
    ndarray
        Of the shape of `arguments`, and NaN where the response is not defined.

    Examples
    --------
    >>> import contlab
    >>> model = contlab.load("sir-information").define("p1(M) = M/(1 + M)")
    >>> response_values(model, [0.0, 1.0]).tolist()
    [0.0, 0.5]
    """
    from contlab.analytic.seasons import at_times  # late: every plugin imports this module

    tree = expand(model, f"{model.responses[0]}(t)")
    return at_times(tree, model.parameters, np.asarray(arguments, dtype=float))
