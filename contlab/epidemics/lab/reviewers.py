"""Finding the `Reviewer` of a model in the registry, and guarding another package's."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from typing import Any

from contlab.epidemics.lab.review import Assumption, Review, Reviewer, Slope
from contlab.model import registry
from contlab.model.model import Model
from contlab.results import Series
from contlab.support.aliases import lab_module_beside
from contlab.support.errors import InputError

_ITEMS = {"assumptions": Assumption, "slopes": Slope, "remarks": str, "warnings": str}


def reviewer_of(model: Model) -> Reviewer:
    """The first reviewer that lists the model's theory; contlab's own come first.

    One that fails to load may have been meant, so if no other is found its fault is a warning.
    """
    if model.theory is None:
        return Reviewer(theories=())
    faults = []
    for name in registry.by_precedence("reviewers"):
        try:
            reviewer: Reviewer = registry.load("reviewers", name)
        except InputError as error:
            faults.append(str(error))
            continue
        if model.theory in reviewer.theories:
            return reviewer
    try:
        if module := lab_module_beside(model.theory):
            functions = {key: getattr(module, key, None) for key in ("review", "with_memory")}
            return guarded(module.__name__, Reviewer(theories=(model.theory,), **functions))
    except (Exception, SystemExit) as error:  # a plugin's import can raise anything
        faults.append(f"the theory's module 'lab' failed to load: {registry.in_words(error)}")
    return Reviewer(theories=(), review=lambda _: Review(warnings=tuple(faults)))


def guarded(name: str, entry: Any) -> Reviewer:
    """What the entry point names, checked, with functions whose faults are reported."""
    _require(entry, Reviewer, "it")
    if not isinstance(entry.theories, Collection) or not all(map(callable, entry.theories)):
        raise InputError("its theories must be a list of functions")
    return Reviewer(
        theories=tuple(entry.theories),
        review=entry.review and partial(_review, name, entry.review),
        with_memory=entry.with_memory and partial(_with_memory, name, entry.with_memory),
    )


def _review(name: str, review: Callable[[Model], Review], model: Model) -> Review:
    try:
        found = review(model)
        _require(found, Review, "its result")
        if found.threshold_curve is not None:
            _require(found.threshold_curve, Series, "its threshold_curve")
        lists: dict[str, Any] = {field: tuple(getattr(found, field)) for field in _ITEMS}
        for field, items in lists.items():
            for item in items:
                _require(item, _ITEMS[field], f"one of its {field}")
        return replace(found, **lists)
    except (Exception, SystemExit) as error:
        return Review(warnings=(f"the reviewer '{name}' stopped: {registry.in_words(error)}",))


def _with_memory(
    name: str, with_memory: Callable[..., Model], model: Model, kernel: str, information: str
) -> Model:
    try:
        changed = with_memory(model, kernel, information)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"the reviewer '{name}' stopped: {registry.in_words(error)}") from error
    _require(changed, Model, f"the result of with_memory in the reviewer '{name}'")
    return changed


def _require(value: object, wanted: type, subject: str) -> None:
    if not isinstance(value, wanted):
        given = type(value).__name__
        raise InputError(f"{subject} is of type {given}, and must be of type {wanted.__name__}")
