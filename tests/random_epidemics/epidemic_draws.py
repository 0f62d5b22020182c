"""Draws a model from a seed, and treats it as people do."""

import math
import random
from dataclasses import replace

from epidemic_family import INCIDENCE, RESPONSE, Epidemic
from epidemic_oracle import ZERO, Equilibria

_TWO_PARAMETERS = 0.25
_BESIDE_A_POINT = 0.2
_SEARCHES = {
    "BT": Equilibria.double_zeros,
    "cusp": Equilibria.cusps,
    "change of direction": Equilibria.reversals,
}


def draw(seed):
    generator = random.Random(f"epidemic {seed}")
    two_parameters = generator.random() < _TWO_PARAMETERS
    target = generator.choice(list(_SEARCHES)) if generator.random() < _BESIDE_A_POINT else None
    epidemic = None
    while epidemic is None:
        epidemic = _model(generator, needs_treatment=bool(target))
        if two_parameters and len(epidemic.ranges) < 2:
            epidemic = None
        elif target:
            epidemic = _put_beside(generator, epidemic, target)
    if not two_parameters:
        epidemic = replace(epidemic, ranges=dict([*epidemic.ranges.items()][:1]))
    return _with_start(generator, epidemic)


def _rounded(value, digits=3):
    return float(f"{float(value):.{digits}g}")


def _between(generator, low, high):
    return _rounded(math.exp(generator.uniform(math.log(low), math.log(high))))


def _model(generator, needs_treatment):
    """A model with no start, and with two ranges if it has two parameters to vary."""

    def chance(probability):
        return generator.random() < probability

    def between(low, high):
        return _between(generator, low, high)

    letters = generator.choice(["SIS", "SIR", "SEIR", "SIRS", "SEIRS"])
    N = generator.choice([1.0, 1.0, 1.0, 1e10, *(between(100, 1e10) for _ in range(6))])
    gamma = between(0.03, 1)
    values = {"N": N, "gamma": gamma}
    closed = letters.endswith("S") and chance(0.35)
    if not closed:
        values["mu"] = between(3e-5, 1e-2)
    if "E" in letters:
        values["sigma"] = between(0.05, 2)
    if letters.endswith("RS"):
        values["w"] = between(3e-4, 0.1)
    # Nonlinear terms matter if they set in below the prevalence that the turnover can sustain.
    turnover = values.get("mu", 0) + values.get("w", 0)
    prevalence = N * min(1, turnover / gamma if "R" in letters else between(1e-3, 1))

    def threshold():
        return between(1e-3 * prevalence, prevalence)

    incidence = generator.choice(list(INCIDENCE))
    if incidence != "bilinear":
        values["K"] = threshold()
    if incidence in ("enhanced", "sigmoid"):
        values["c"] = 0.0 if chance(0.05) else between(0.2, 10)
    if needs_treatment or chance(0.65):
        values["r"] = 0.0 if chance(0.12) else between(0.03 * gamma, 10 * gamma)
        values["T"] = threshold()
    response = "none"
    if not closed and chance(0.7):
        values["v"] = 0.0 if chance(0.35) else _rounded(generator.uniform(0.02, 0.9))
        response = generator.choice(list(RESPONSE))
    if response != "none":
        values["e"] = 0.0 if chance(0.05) else _rounded(generator.uniform(0.05, 0.95))
        values["L"] = threshold()
    epidemic = Epidemic(
        values,
        ranges={},
        immunity="R" in letters,
        keeps_recovered="R" in letters and chance(0.8 if closed else 0.5),
        incidence=incidence,
        response=response,
        bounds=generator.choice(["none", "none", "population", "population", "positive"]),
    )
    transmission = generator.choice(["R0", "beta"])
    divisors = ["N", *["sum"] * epidemic.writes_everyone, *["none"] * (transmission == "beta")]
    divisor = generator.choice(divisors)
    unit = 1 if transmission == "R0" else gamma / (N if divisor == "none" else 1)
    R0 = between(0.5, 18)
    values = values | {transmission: _rounded(R0 * unit)}

    def range_of(name):
        value = values[name]
        if name in ("v", "e"):
            return 0.0, generator.choice([0.95, 0.99, 1.0])
        if name in ("K", "T"):
            return _rounded(value / between(2, 300)), _rounded(value * between(2, 300))
        if name == transmission:
            low = generator.choice([0, 0, 0.1, 0.5, R0 * generator.uniform(0.3, 0.9)])
            return _rounded(low * unit), _rounded(max(R0, 3) * between(1.2, 8) * unit)
        low = 0.0 if chance(0.7) else _rounded(value / between(2, 100))
        return low, _rounded(max(value, gamma if name == "r" else 1) * between(1.5, 10))

    first = generator.choice([n for n in (transmission, transmission, "v", "r") if n in values])
    others = (transmission, "v", "r", "r", "T", "K", "e", "c")
    seconds = [name for name in others if name in values and name != first]
    names = [first, generator.choice(seconds)] if seconds else [first]
    ranges = {name: range_of(name) for name in names}
    if first == transmission and ranges[first][0] == 0 and chance(0.08):
        values[first] = 0.0
    return replace(epidemic, values=values, ranges=ranges, divisor=divisor)


def _put_beside(generator, epidemic, target):
    """The model with its second parameter next to such a point; None if it has none."""
    second = [*epidemic.ranges][1]
    low, high = epidemic.ranges[second]
    places = _SEARCHES[target](Equilibria(epidemic))
    values = [float(q) for I, q in places if I >= 0 and 1.02 * low < float(q) < 0.98 * high]
    if not values:
        return None
    offset = generator.choice([-1, 1]) * _between(generator, 1e-7, 1e-2)
    value = _rounded(generator.choice(values) * (1 + offset), 10)
    beside = f"{second} is a relative {offset:g} from a {target}"
    return replace(epidemic, values=epidemic.values | {second: value}, beside=beside)


def _with_start(generator, epidemic):
    equilibria = Equilibria(epidemic)
    endemic = equilibria.endemic()
    N = epidemic.values["N"]
    kinds = ["disease-free", "one case"] + ["endemic"] * 2 * bool(endemic)
    kind = generator.choice(kinds + ["absent"] * (not epidemic.conserves_total))
    if kind == "absent":
        return epidemic
    I = generator.choice(endemic) if kind == "endemic" else ZERO
    states = equilibria.states(I, equilibria.p0, equilibria.q0)
    if kind == "endemic":
        start = {s: _rounded(float(x) * generator.uniform(0.8, 1.25)) for s, x in states.items()}
        start = {state: min(value, N) for state, value in start.items()}
    elif kind == "disease-free":
        start = {state: _rounded(value, 12) for state, value in states.items()}
    else:
        case = 1.0 if N > 1 else generator.choice([1e-3, 1e-6, 1e-9])
        start = dict.fromkeys(states, 0.0) | {"S": N - case, "I": case}
    if kind == "endemic" and epidemic.conserves_total:
        largest = max(states, key=states.get)
        start[largest] = N - sum(value for state, value in start.items() if state != largest)
    return replace(epidemic, start=start, start_kind=kind)
