"""Comments that hold what XPPAUT has no syntax for, so that an exported model reads back whole.

#contlab name beta β
#contlab period 365
#contlab bounds I 0 1
#contlab range a 0.001 1
#contlab unstarted S
#contlab infected I
#contlab infections I β*S*I
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from contlab.formats.xpp.declarations import Declaration, Declarations, key
from contlab.formats.xpp.lines import at
from contlab.model.model import interval
from contlab.model.parser import is_name
from contlab.model.scope import constant
from contlab.support.errors import InputError, suggestion

_INFINITE = {"inf": float("inf"), "-inf": float("-inf")}


@dataclass
class Notes:
    """The tables go by the keys of the file's own names."""

    names: dict[str, str] = field(default_factory=dict)
    bounds: dict[str, tuple[float, float]] = field(default_factory=dict)
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    unstarted: set[str] = field(default_factory=set)
    period: float | None = None
    infected: list[str] = field(default_factory=list)
    infections: dict[str, str] = field(default_factory=dict)  # as contlab writes expressions


def read_notes(found: Declarations) -> Notes:
    notes, known = Notes(), found.definitions
    for number, text in found.notes:
        with at(number):
            match text.split():
                case ["name", name, spelling] if is_name(spelling):
                    notes.names[declared(known, name)] = spelling
                case ["period", value]:
                    notes.period = constant(value)
                    if notes.period <= 0:
                        raise InputError("the period must be positive")
                case ["bounds", name, low, high]:
                    ends = [_INFINITE.get(end, end) for end in (low, high)]
                    notes.bounds[declared(known, name, "state")] = interval(ends)
                case ["range", name, low, high]:
                    notes.ranges[declared(known, name, "parameter")] = interval((low, high))
                case ["unstarted", name]:
                    notes.unstarted.add(declared(known, name, "state"))
                case ["infected", *names] if names:
                    notes.infected += [declared(known, name, "state") for name in names]
                case ["infections", name, *words] if words:
                    notes.infections[declared(known, name, "state")] = " ".join(words)
                case _:
                    raise InputError(
                        "#contlab is followed by period VALUE, bounds STATE LOW HIGH, "
                        "range PARAMETER LOW HIGH, name OLD NEW, infected STATE, "
                        "infections STATE TERMS or unstarted STATE"
                    )
    return notes


def declared(known: Mapping[str, Declaration], name: str, role: str = "") -> str:
    """The key of a name that must be defined, and in this role if one is given."""
    if key(name) in known and role in ("", known[key(name)].role):
        return key(name)
    names = [entry.name for entry in known.values() if role in ("", entry.role)]
    raise InputError(f"'{name}' is not a {role or 'name'} of this file{suggestion(name, names)}")
