"""A model as an XPPAUT file."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from graphlib import TopologicalSorter
from itertools import count

from contlab.formats.xpp.lines import NOTE
from contlab.formats.xpp.meaning import BUILT_IN, SHARED_FUNCTIONS
from contlab.model.expression import Call, Name, Node, filled, walk
from contlab.model.functions import SMOOTH
from contlab.model.model import Model, kind_of
from contlab.model.parser import parse, parse_signature
from contlab.model.printing import Binding, Printer
from contlab.results.request import Vary
from contlab.support.errors import InputError

_LONGEST_NAME = 9  # that XPPAUT takes
_LONGEST_NUMBER = 19  # characters; more digits say nothing to floating point
# XPPAUT overruns its buffers on long formulas, so longer ones are cut into named parts.
_LONGEST_TEXT = 200
_RESERVED = BUILT_IN | {"start", "end", "set", "nxxqq", "int", "mouse_x", "mouse_y"}
_RESERVED |= {"mouse_vx", "mouse_vy", *(f"arg{index}" for index in range(1, 21))}


def ode_text(model: Model, ranges: Sequence[Vary]) -> str:
    """The text of an .ode file. What XPPAUT has no statement for, as ranges, is in comments."""
    definitions = {
        name: (arguments, parse(text))
        for signature, text in model.functions.items()
        for name, arguments in [parse_signature(signature)]
    }
    writer = _OdePrinter([*model.states, *model.parameters, *definitions])
    names, lines = writer.names, writer.lines
    # A backslash would continue the comment into the next line.
    title = "".join(c if c.isprintable() and c != "\\" else " " for c in model.title or model.name)
    if title:
        lines.append(f"# {title[:_LONGEST_TEXT]}")
    lines += [f"par {names[name]}={value!r}" for name, value in model.parameters.items()]
    needs = {
        name: sorted(_named(body, arguments) & definitions.keys())
        for name, (arguments, body) in definitions.items()
    }
    for name in TopologicalSorter(needs).static_order():
        writer.define(names[name], *definitions[name])
    for state, text in model.equations.items():
        writer.define(names[state] + ("(t+1)" if kind_of(model).discrete else "'"), (), parse(text))
    lines += [f"init {names[state]}={value!r}" for state, value in model.start.items()]
    if kind_of(model).discrete:
        lines.append("@ meth=discrete")
    notes = [f"name {new} {old}" for old, new in names.items() if new != old]
    if model.period:
        notes.append(f"period {model.period!r}")
    notes += [f"bounds {names[x]} {low!r} {high!r}" for x, (low, high) in model.bounds.items()]
    notes += [f"range {names[vary.name]} {vary.low!r} {vary.high!r}" for vary in ranges]
    notes += [f"unstarted {names[state]}" for state in model.states if state not in model.start]
    notes += [f"infected {names[state]}" for state in model.infected]
    notes += [
        f"infections {names[x]} {' '.join(f.split())}" for x, f in model.new_infections.items()
    ]
    return "\n".join([*lines, *(NOTE + note for note in notes), "done", ""])


def _named(body: Node, arguments: Sequence[str]) -> set[str]:
    return {
        part.name
        for part in walk(body)
        if isinstance(part, Call) or (isinstance(part, Name) and part.name not in arguments)
    }


class _OdePrinter(Printer):
    """Gathers the `lines` of a file, and has `names` that XPPAUT can take for the model's own."""

    def __init__(self, own: Iterable[str]) -> None:
        self.lines: list[str] = []
        self._taken = set(_RESERVED)
        self._arguments: dict[str, str] = {}
        self._argument_names: dict[str, str] = {}
        # Names that XPPAUT can take go first, so that no substitute displaces one.
        ordered = sorted(own, key=lambda name: name != _plain(name))
        self.names = {name: self._fresh(name) for name in ordered}

    def define(self, left: str, arguments: Sequence[str], body: Node) -> None:
        for name in arguments:
            if name not in self._argument_names:
                self._argument_names[name] = self.names.get(name) or self._fresh(name)
        self._arguments = {name: self._argument_names[name] for name in arguments}
        text = self.text(body)
        self.lines.append(f"{self._head(left)}={text}")

    def _head(self, name: str) -> str:
        return f"{name}({','.join(self._arguments.values())})" if self._arguments else name

    def _fresh(self, name: str) -> str:
        stem = _plain(name)
        suffixes = (f"_{index}" if index > 1 else "" for index in count(1))
        candidates = (stem[: _LONGEST_NAME - len(suffix)] + suffix for suffix in suffixes)
        fresh = next(name for name in candidates if name.lower() not in self._taken)
        self._taken.add(fresh.lower())
        return fresh

    def part(self, text: str) -> str:
        """A long text is defined on a line of its own, and its name stands for it."""
        if len(text) <= _LONGEST_TEXT:
            return text
        part = self._head(self._fresh(f"z{len(self.lines)}"))
        self.lines.append(f"{part}={text}")
        return part

    def number(self, digits: str) -> str:
        return digits if len(digits) <= _LONGEST_NUMBER else repr(float(digits))

    def name(self, name: str) -> str:
        return self._arguments.get(name) or self.names.get(name, name)

    def operation(self, symbol: str, operand: str) -> str:
        return symbol + operand

    def call(self, name: str, arguments: Sequence[Node]) -> str:
        first, *others = arguments
        if name == "heav":  # XPPAUT's own step is 1 at zero
            return f"({self._is_positive(first)})"
        if name == "ifpos":
            yes, no = map(self.operand, others)
            return f"(if({self._is_positive(first)})then({yes})else({no}))"
        if name in ("min", "max"):
            text = self.text(first)
            for other in others:
                text = f"{name}({self.part(text)},{self.operand(other)})"
            return text
        if name in SMOOTH and name not in SHARED_FUNCTIONS:
            if not SMOOTH[name].formula:
                raise InputError(f"XPPAUT has no function {name}")
            return self.operand(filled(parse(SMOOTH[name].formula), x=first), Binding.ATOM)
        return f"{self.names.get(name, name)}({','.join(map(self.operand, arguments))})"

    def _is_positive(self, switch: Node) -> str:
        return f"{self.operand(switch, Binding.ATOM)}>0"  # > binds as tightly as a power


def _plain(name: str) -> str:
    letters = (
        c if c.isascii() else unicodedata.name(c, "x").split()[-1].lower()
        for c in unicodedata.normalize("NFKD", name)
        if not unicodedata.combining(c)
    )
    plain = re.sub(r"\W", "", "".join(letters))
    return (plain if plain[:1].isalpha() else "x" + plain)[:_LONGEST_NAME]
