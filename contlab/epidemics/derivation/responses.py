"""Which of a model's functions the derived formulas call by name."""

from collections.abc import Collection, Iterable

from contlab.model.expression import Call, names_in, walk
from contlab.model.functions import KINKED
from contlab.model.model import Model, expand
from contlab.model.parser import parse, parse_signature


def calls_in(texts: Iterable[str]) -> set[str]:
    return {node.name for text in texts for node in walk(parse(text)) if isinstance(node, Call)}


def responses_of(model: Model, infected: Collection[str]) -> list[str]:
    """The functions to leave general: the model's responses, and those that look like one.

    That is a function of its arguments and the parameters alone which has a kink, or has one
    argument and no part in the infection.
    """
    bodies = map(parse, [*model.equations.values(), *model.functions.values()])
    calls = (node for body in bodies for node in walk(body) if isinstance(node, Call))
    of_time = {call.name for call in calls if "t" in names_in(call)}
    infecting = calls_in(model.equations[state] for state in infected)
    chosen = []
    for name, arguments in map(parse_signature, model.functions):
        if not arguments or name in of_time:
            continue
        body = expand(model, f"{name}({', '.join('1' * len(arguments))})")
        kinked = any(isinstance(node, Call) and node.name in KINKED for node in walk(body))
        plain = len(arguments) == 1 and name not in infecting
        if (kinked or plain or name in model.responses) and not names_in(body) & {
            *model.states,
            "t",
        }:
            chosen.append(name)
    return chosen
