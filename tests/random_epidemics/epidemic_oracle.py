"""The exact diagram of an `Epidemic`. Nothing here uses contlab.

With R = N - S - E - I, every model of the family is

    S' = births(I) - mu S - force(I) S + w R  (+ cured(I), if there is no immunity)
    E' = force(I) S - (mu + sigma) E
    I' = sigma E - mu I - cured(I)

or the same without E. Writing R out adds only the eigenvalue -mu, or a conserved total. At an
endemic equilibrium the states, and the first parameter p, are rational functions of I and the
second parameter q. If I > 0 and no rate is negative, every state is between 0 and N.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from epidemic_algebra import RING, Ratio, arcs, common_zeros, exact, real_roots, vanishes
from flint import fmpq

ZERO = fmpq(0)
DISEASE_FREE = "disease-free"
CURVE_OF = {"LP": "fold", "H": "hopf", "BP": "branch-point"}
_MARGIN = fmpq(1, 10**8)  # of a range: rounding may bring in a point this far outside it
_SAME_VERTEX = 1e-12


@dataclass(frozen=True)
class ExactPoint:
    type: str
    p: float
    q: float
    I: float
    omega: float | None = None
    omega_condition: float = 0.0  # the size of the terms that cancel in omega^2, over omega^2
    direction: str = ""  # of a BP: "forward" or "backward"
    network: int | None = None  # shared by points that curves join, within the ranges and I >= 0


@dataclass(frozen=True)
class CurveEnd:
    """Where a two-parameter curve leaves the ranges."""

    kind: str
    p: float
    q: float
    I: float
    network: int


@dataclass(frozen=True)
class Answer:
    points: tuple  # of the first diagram, those with I < 0 too
    pieces: tuple  # the intervals of I > 0 over which the endemic branch is within the range
    equilibria: tuple  # each I > 0 at the model's own values
    plane_points: tuple = ()  # BT, CP and ZH
    curve_ends: tuple = ()
    loops: frozenset = frozenset()  # the kinds of curve that have a closed one with I > 0


class Equilibria:
    """The branches of a model, as functions of I and q. With one parameter, q has no effect."""

    def __init__(self, epidemic):
        self.epidemic = epidemic
        self.first, self.second = [*epidemic.ranges, None][:2]
        self.p_range, self.q_range = [
            tuple(map(exact, epidemic.ranges.get(name, (0, 0))))
            for name in (self.first, self.second)
        ]
        self.p0 = exact(epidemic.values[self.first])
        self.q0 = exact(epidemic.values.get(self.second, 0))
        self.I, q = map(Ratio, RING.gens())
        absent = dict.fromkeys(("mu", "w", "v", "e", "r"), 0)
        self.values = {k: Ratio(exact(x)) for k, x in (absent | epidemic.values).items()}
        if self.second:
            self.values[self.second] = q
        if epidemic.conserves_total and not epidemic.immunity:
            # Nobody is in R, so waning only pulls the total to N, with the eigenvalue -w.
            self.values["w"] = Ratio(1)
        self.shapes = self._shapes()
        # The growth rate of the infection is affine in p.
        self.growth_at_0 = self._growth(Ratio(0))
        self.growth_by_p = self._growth(Ratio(1)) - self.growth_at_0
        self.p = -self.growth_at_0 / self.growth_by_p
        self.fold = self.p.slope()

    def _shapes(self):
        """How incidence, the response of coverage, and treatment depend on I."""
        I, values, epidemic = self.I, self.values, self.epidemic

        def hill(scale, power):
            x = I / values[scale]
            x = x * x if power == 2 else x
            return x / (1 + x)

        incidence = {
            "bilinear": lambda: Ratio(1),
            "saturating": lambda: 1 - hill("K", 1),
            "falling": lambda: 1 - hill("K", 2),
            "enhanced": lambda: 1 + values["c"] * hill("K", 1),
            "sigmoid": lambda: 1 + values["c"] * hill("K", 2),
        }[epidemic.incidence]()
        power = {"hyperbolic": 1, "sigmoid": 2}.get(epidemic.response)
        response = hill("L", power) if power else Ratio(0)
        treatment = values["T"] * hill("T", 1) if "T" in values else Ratio(0)
        return I * incidence, 1 - values["e"] * response, treatment

    def _flows(self, p, I, shapes):
        """Force, births and cures; being linear in `I` and `shapes`, also their derivatives."""
        x = self.values | {self.first: p}
        beta = x["beta"] if "beta" in x else x["R0"] * (x["mu"] + x["gamma"])
        if self.epidemic.divisor != "none":
            beta = beta / x["N"]
        contacts, unmoved, treatment = shapes
        births = x["mu"] * x["N"] * (1 - x["v"]) * unmoved
        return beta * contacts, births, x["gamma"] * I + x["r"] * treatment

    def _balance(self, p):
        """The force, and the infections and states that keep I and S steady."""
        x, I = self.values, self.I
        force, births, cured = self._flows(p, I, self.shapes)
        removed = x["mu"] * I + cured
        E = removed / x["sigma"] if "sigma" in x else Ratio(0)
        infections = removed + x["mu"] * E
        gained = births + x["w"] * (x["N"] - E - I) + (0 if self.epidemic.immunity else cured)
        S = (gained - infections) / (x["mu"] + x["w"])
        return force, infections, {"S": S, "E": E, "I": I, "R": x["N"] - S - E - I}

    def _growth(self, p):
        force, infections, states = self._balance(p)
        return (force * states["S"] - infections) / self.I

    def growth(self, I, p, q):
        """Zero on the endemic branch; at I = 0, positive where the infection can invade."""
        return self.growth_at_0(I, q) + p * self.growth_by_p(I, q)

    def states(self, I, p, q):
        states = self._balance(Ratio(p))[2]
        return {name: states[name](I, q) for name in self.epidemic.states}

    @cached_property
    def _linearisation(self):
        """The rates of which the Jacobian is made, along the endemic branch."""
        x = self.values
        mu, w = x["mu"], x["w"]
        force, _, states = self._balance(self.p)
        slopes = [shape.slope() for shape in self.shapes]
        d_force, d_births, d_cured = self._flows(self.p, Ratio(1), slopes)
        infecting, removing = d_force * states["S"], mu + d_cured
        leaving = mu + w + force
        S_by_I = d_births - infecting - w + (0 if self.epidemic.immunity else d_cured)
        return force, leaving, infecting, removing, S_by_I

    @cached_property
    def characteristic(self):
        """1, a1, ..., an of the characteristic polynomial along the endemic branch."""
        x = self.values
        mu, w = x["mu"], x["w"]
        force, leaving, infecting, removing, S_by_I = self._linearisation
        if "sigma" not in x:
            I_by_I = infecting - removing
            return Ratio(1), leaving - I_by_I, -leaving * I_by_I - S_by_I * force
        sigma = x["sigma"]
        infected_minor = (mu + sigma) * removing - sigma * infecting
        return (
            Ratio(1),
            leaving + mu + sigma + removing,
            leaving * (mu + sigma + removing) + w * force + infected_minor,
            leaving * infected_minor + force * (w * removing - sigma * S_by_I),
        )

    @cached_property
    def hurwitz(self):
        """Zero where two eigenvalues add up to zero; their product is then a2."""
        a = self.characteristic
        return a[1] if len(a) == 3 else a[1] * a[2] - a[3]

    def unstable(self, I, p, q):
        """How many eigenvalues have a positive real part. For I other than 0, p follows from I."""
        if I == 0:
            return int(self.growth(I, p, q) > 0)
        a = [coefficient(I, q) for coefficient in self.characteristic]
        routh = a if len(a) == 3 else [a[0], a[1], a[2] - a[3] / a[1], a[3]]
        return sum((x > 0) != (y > 0) for x, y in pairwise(routh))

    def at_value(self, p):
        """The polynomial that vanishes where the endemic branch has this p."""
        return (self.p - p).top

    def roots(self, polynomial):
        """The values of I at which it vanishes, at the model's own q."""
        return real_roots(polynomial.subs({"q": self.q0}))

    def endemic(self):
        return [I for I in self.roots(self.at_value(self.p0)) if I > 0]

    def is_listed(self, I, q):
        """Whether this is an equilibrium, and not a pole, with p in its range."""
        if any(vanishes(ratio.bottom, I, q) for ratio in (self.p, *self.shapes)):
            return False
        low, high = _widened(self.p_range)
        return low <= self.p(I, q) <= high

    def first_points(self):
        """Type, I and q of each point of the first diagram."""
        candidates = [("BP", ZERO)]
        candidates += [("LP", I) for I in self.roots(self.fold.top) if I != 0]
        candidates += [("H", I) for I in self.roots(self.hurwitz.top) if I != 0]
        return [
            (kind, I, self.q0)
            for kind, I in candidates
            if self.is_listed(I, self.q0) and (kind != "H" or self.oscillates(I, self.q0))
        ]

    def oscillates(self, I, q):
        return self.characteristic[2](I, q) > 0

    def reversals(self):
        """Where forward changes to backward."""
        low, high = _widened(self.q_range)
        values = real_roots(self.fold.top.subs({"I": 0}))
        return [(ZERO, q) for q in values if low <= q <= high and self.is_listed(ZERO, q)]

    def _on_folds(self, condition):
        zeros = common_zeros(self.fold.top, condition.top, *_widened(self.q_range))
        return [(I, q) for I, q in zeros if I != 0 and self.is_listed(I, q)]

    def cusps(self):
        return self._on_folds(self.fold.slope())

    def double_zeros(self):
        return self._on_folds(self.characteristic[-2])

    def zero_hopfs(self):
        if len(self.characteristic) == 3:
            return []
        return [
            place for place in self._on_folds(self.characteristic[1]) if self.oscillates(*place)
        ]

    def point(self, kind, I, q):
        p = self.p(I, q)
        point = ExactPoint(kind, float(p), float(q), float(I))
        if kind == "H":
            _, leaving, _, removing, _ = self._linearisation
            square = self.characteristic[2](I, q)
            condition = abs(leaving(I, q) * removing(I, q)) / square
            return replace(point, omega=float(square) ** 0.5, omega_condition=float(condition))
        if kind == "BP" and (invading := self.fold(I, q) * self.growth_by_p(I, q)):
            return replace(point, direction="forward" if invading > 0 else "backward")
        return point

    def pieces(self):
        low, high = self.p_range
        cuts = {I for end in (low, high) for I in self.roots(self.at_value(end)) if I > 0}
        return tuple(
            (float(left), float(right))
            for left, right in pairwise([ZERO, *sorted(cuts)])
            if low <= self.p((left + right) / 2, self.q0) <= high
        )


def _widened(ends):
    low, high = ends
    return low - _MARGIN * (high - low), high + _MARGIN * (high - low)


class _Networks:
    """Which places the fold, Hopf and branch-point curves join, within the ranges and I >= 0."""

    def __init__(self, equilibria, places):
        self.equilibria = equilibria
        self.I_reach = 1e-30 * equilibria.epidemic.values["N"]
        self.q_reach = exact(_SAME_VERTEX) * equilibria.q_range[1]
        self.vertices, self.parents = [], []
        self.ends, self.loops = [], set()
        self.special = {self._vertex(I, q) for kind, I, q in places if kind in ("BT", "CP")}
        stops = [I for _, I, _ in places]
        self._follow("fold", equilibria.fold.top, stops)
        if any(kind in ("H", "BT") and I > 0 for kind, I, _ in places):
            self._follow("hopf", equilibria.hurwitz.top, stops)
        self._follow_branch_points(sorted(q for _, I, q in places if I == 0))

    def _vertex(self, I, q):
        I, q = float(I), float(q)
        I_reach, q_reach = _SAME_VERTEX * abs(I) + self.I_reach, float(self.q_reach)
        for index, (other_I, other_q) in enumerate(self.vertices):
            if abs(I - other_I) <= I_reach and abs(q - other_q) <= q_reach:
                return index
        self.vertices.append((I, q))
        self.parents.append(len(self.parents))
        return self.parents[-1]

    def _root(self, vertex):
        while self.parents[vertex] != vertex:
            vertex = self.parents[vertex]
        return vertex

    def _join(self, one, other):
        self.parents[self._root(one)] = self._root(other)

    def at(self, I, q):
        return self._root(self._vertex(I, q))

    def _follow(self, kind, curve, stops):
        equilibria = self.equilibria
        low, high = equilibria.p_range
        walls = [equilibria.at_value(low), equilibria.at_value(high)]
        ceiling = exact(equilibria.epidemic.values["N"])
        edges, places = [], {}
        for first, middle, last in arcs(curve, *equilibria.q_range, ceiling, walls, stops):
            inside = low < equilibria.p(*middle) < high
            if inside and (kind == "fold" or equilibria.oscillates(*middle)):
                edge = self._vertex(*first), self._vertex(*last)
                places.update(zip(edge, (first, last), strict=True))
                edges.append(edge)
                self._join(*edge)
        for vertex in _loose_ends(edges) - self.special:
            I, q = places[vertex]
            q = next((end for end in equilibria.q_range if abs(q - end) < self.q_reach), q)
            if float(I) > self.I_reach:
                self.ends.append((kind, I, q))
        while loose := _loose_ends(edges):
            edges = [edge for edge in edges if loose.isdisjoint(edge)]
        if any(one != other for one, other in edges):
            self.loops.add(kind)

    def _follow_branch_points(self, values):
        walls = [self.equilibria.at_value(end).subs({"I": 0}) for end in self.equilibria.p_range]
        exits = [q for wall in walls for q in real_roots(wall)]
        for left, right in pairwise(values):
            if not any(left <= q <= right for q in exits):
                self._join(self._vertex(0, left), self._vertex(0, right))


def _loose_ends(edges):
    vertices = [vertex for edge in edges for vertex in edge]
    return {vertex for vertex in vertices if vertices.count(vertex) == 1}


def solve(epidemic):
    equilibria = Equilibria(epidemic)
    first = equilibria.first_points()
    answer = Answer(
        points=tuple(equilibria.point(*place) for place in first),
        pieces=equilibria.pieces(),
        equilibria=tuple(map(float, equilibria.endemic())),
    )
    if not equilibria.second:
        return answer
    plane = [("CP", *place) for place in equilibria.reversals() + equilibria.cusps()]
    plane += [("BT", *place) for place in equilibria.double_zeros()]
    plane += [("ZH", *place) for place in equilibria.zero_hopfs()]
    networks = _Networks(equilibria, first + plane)

    def placed(places):
        return tuple(
            replace(equilibria.point(kind, I, q), network=networks.at(I, q))
            for kind, I, q in places
        )

    return replace(
        answer,
        points=placed(first),
        plane_points=placed(plane),
        curve_ends=tuple(
            CurveEnd(kind, float(equilibria.p(I, q)), float(q), float(I), networks.at(I, q))
            for kind, I, q in networks.ends
        ),
        loops=frozenset(networks.loops),
    )
