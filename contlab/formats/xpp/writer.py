"""A model as an XPPAUT file."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from graphlib import TopologicalSorter
from itertools import count

from contlab.formats.xpp.lines import NOTE
from contlab.formats.xpp.meaning import BUILT_IN
from contlab.model.expression import Call, Chain, Name, Negative, Node, Number, Power, walk
from contlab.model.model import Model
from contlab.model.parser import parse, parse_signature
from contlab.results.request import Vary

_LONGEST_NAME = 9
# XPPAUT overruns its buffers on long formulas, so longer ones are cut into named parts.
_LONGEST_TEXT = 200
_RESERVED = BUILT_IN | {"start", "end", "set", "nxxqq", "int", "mouse_x", "mouse_y"}
_RESERVED |= {"mouse_vx", "mouse_vy", *(f"arg{index}" for index in range(1, 21))}


def ode_text(model: Model, ranges: Sequence[Vary]) -> str:
    definitions = {
        name: (arguments, parse(text))
        for signature, text in model.functions.items()
        for name, arguments in [parse_signature(signature)]
    }
    writer = _Writer([*model.states, *model.parameters, *definitions])
    names, lines = writer.names, writer.lines
    # A backslash would continue the comment into the next line.
    title = "".join(c if c.isprintable() and c != "\\" else " " for c in model.title or model.name)
    lines += [f"# {title[:_LONGEST_TEXT]}"] if title else []
    lines += [f"par {names[name]}={value!r}" for name, value in model.parameters.items()]
    needs = {
        name: sorted(_named(body, arguments) & definitions.keys())
        for name, (arguments, body) in definitions.items()
    }
    for name in TopologicalSorter(needs).static_order():
        writer.define(names[name], *definitions[name])
    for state, text in model.equations.items():
        writer.define(names[state] + ("'" if model.kind == "ode" else "(t+1)"), (), parse(text))
    lines += [f"init {names[state]}={value!r}" for state, value in model.start.items()]
    lines += ["@ meth=discrete"] if model.kind == "map" else []
    notes = [f"name {new} {old}" for old, new in names.items() if new != old]
    notes += [f"period {model.period!r}"] if model.period else []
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


class _Writer:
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
        text = self._text(body)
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

    def _short(self, text: str) -> str:
        if len(text) <= _LONGEST_TEXT:
            return text
        part = self._head(self._fresh(f"z{len(self.lines)}"))
        self.lines.append(f"{part}={text}")
        return part

    def _closed(self, node: Node, kinds: tuple[type, ...] = (Chain, Negative, Power)) -> str:
        text = self._short(self._text(node))
        return f"({text})" if isinstance(node, kinds) else text

    def _text(self, node: Node) -> str:
        match node:
            case Number(digits):
                return digits if len(digits) < 20 else repr(float(digits))
            case Name(name):
                return self._arguments.get(name) or self.names.get(name, name)
            case Negative(operand):
                return "-" + self._closed(operand, (Chain, Negative))
            case Power(base, exponent):
                return f"{self._closed(base)}^{self._closed(exponent)}"
            case Chain(operands, operators):
                text = ""
                for sign, part in zip(("", *operators), operands, strict=True):
                    is_term = isinstance(part, Chain) and part.operators[0] in "*/"
                    bare = is_term and operators[0] in "+-" and not _has_sign(part)
                    kinds = () if bare else (Chain, Negative) if sign else (Chain,)
                    text = self._short(text) + sign + self._closed(part, kinds)
                return text
            case Call("heav", (switch,)):  # XPPAUT's own step is 1 at zero
                return f"({self._closed(switch)}>0)"
            case Call("ifpos", (switch, positive, otherwise)):
                yes, no = self._closed(positive, ()), self._closed(otherwise, ())
                return f"(if({self._closed(switch)}>0)then({yes})else({no}))"
            case Call("min" | "max" as name, (first, *others)):
                text = self._text(first)
                for other in others:
                    text = f"{name}({self._short(text)},{self._closed(other, ())})"
                return text
            case Call(name, arguments):
                texts = (self._closed(argument, ()) for argument in arguments)
                return f"{self.names.get(name, name)}({','.join(texts)})"


def _has_sign(product: Node) -> bool:
    return isinstance(product, Chain) and isinstance(product.operands[0], Negative)


def _plain(name: str) -> str:
    letters = (
        c if c.isascii() else unicodedata.name(c, "x").split()[-1].lower()
        for c in unicodedata.normalize("NFKD", name)
        if not unicodedata.combining(c)
    )
    plain = re.sub(r"\W", "", "".join(letters))
    return (plain if plain[:1].isalpha() else "x" + plain)[:_LONGEST_NAME]
