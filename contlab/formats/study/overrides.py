"""Checks on changes to a ready-made model, so that a slip of the pen cannot pass unseen."""

from collections.abc import Iterable

from contlab.model import registry
from contlab.model.expression import Call, Name, walk
from contlab.model.model import Model
from contlab.model.parser import parse, parse_signature
from contlab.results.request import Formula
from contlab.support.errors import InputError, suggestion


def refuse_idle(old: Model, new: Model, name: str, formulas: Iterable[Formula]) -> None:
    """Refuse a parameter or function that was given but that nothing uses."""
    if name in _reached(new, [*new.equations.values(), *(formula.value for formula in formulas)]):
        return
    known = [*old.parameters, *(parse_signature(signature)[0] for signature in old.functions)]
    if name in known:
        raise InputError(f"'{name}' would have no effect: the equations do not use it")
    raise InputError(
        f"the model has no '{name}', and the equations do not use it{suggestion(name, known)}"
    )


def refuse_miscased_state(old: Model, new: Model, name: str) -> None:
    """Refuse a new state that feeds nothing and is an old one but for its case."""
    if name in old.equations:
        return
    twins = [state for state in old.states if state.casefold() == name.casefold()]
    others = (text for state, text in new.equations.items() if state != name)
    if twins and name not in _reached(new, others):
        raise InputError(f"the model has no state '{name}'; did you mean '{twins[0]}'?")


def lost_theory(model: Model) -> tuple[str, ...]:
    """A warning if this is a registered model changed beyond the reach of its thresholds."""
    if model.theory is not None or not model.name or model.name not in registry.names("models"):
        return ()
    if registry.load("models", model.name).theory is None:
        return ()
    return (
        f"the equations differ from those of {model.name}, so the paper's thresholds "
        "no longer apply and are not checked",
    )


def _reached(model: Model, texts: Iterable[str]) -> set[str]:
    """The names in these expressions and in the functions that they lead to."""
    definitions = {}
    for signature, text in model.functions.items():
        name, arguments = parse_signature(signature)
        definitions[name] = (text, arguments)
    reached: set[str] = set()
    pending: list[tuple[str, tuple[str, ...]]] = [(text, ()) for text in texts]
    while pending:
        text, arguments = pending.pop()
        names = {node.name for node in walk(parse(text)) if isinstance(node, Name | Call)}
        names -= {*arguments, *reached}
        reached |= names
        pending += [definitions[name] for name in names if name in definitions]
    return reached
