"""Each type's defining system, and what else must hold for a solution to be of that type."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from flint import acb, arb, arb_mat

from contlab.proof import coefficients
from contlab.proof.balls import Box, Jacobian, Program, Unproved, approximately, column, sign
from contlab.proof.coefficients import Forms, solved, vector
from contlab.proof.orbit import SymbolicOrbit
from contlab.proof.spectrum import require_others_hyperbolic
from contlab.proof.terms import Term, along, substituted


class DefiningSystem:
    """Equations in as many unknowns, which include the orbit's parameters."""

    omega: Term | None = None
    facts = ""  # what `classify` shows, in words

    def __init__(self, orbit: SymbolicOrbit) -> None:
        self.orbit, self.algebra = orbit, orbit.pieces.algebra
        self.unknowns = [*orbit.parameters.values(), *orbit.states]
        self.equations = orbit.residuals()
        self.face: dict[Term, Term] = {}  # states that are held, and at what
        self._matrix = approximately(orbit.jacobian(orbit.pieces.guess))

    def classify(self, box: Box) -> int | None:
        """Exclude the neighbouring types, and give the sign of l1 if the type has one."""
        raise NotImplementedError

    def _unknown(self, guess: float) -> Term:
        self.unknowns.append(self.orbit.pieces.unknown(arb(guess)))
        return self.unknowns[-1]

    def _vector(self, guess: Any, at_pivot: Term) -> list[Term]:
        entries = enumerate(guess.tolist())
        return [at_pivot if i == self.pivot else self._unknown(x) for i, x in entries]

    def _eigenvector(self, matrix: Any, near: complex) -> tuple[complex, Any]:
        """A guess, which sets the pivot."""
        values, vectors = np.linalg.eig(matrix)
        nearest = np.abs(values - near).argmin()
        self.pivot = int(np.abs(vectors[:, nearest]).argmax())
        return complex(values[nearest]), vectors[:, nearest] / vectors[self.pivot, nearest]

    def _maps(self, source: list[Term], target: list[Term]) -> None:
        image, unknowns, equations = self.orbit.carried(source)
        self.unknowns += unknowns
        self.equations += [*equations, *(a - b for a, b in zip(image, target, strict=True))]

    def _alone(self, box: Box, *vectors: list[Term]) -> list[Any]:
        critical = [Program(terms)(box) for terms in vectors]
        require_others_hyperbolic(self.orbit.jacobian(box), critical, self.orbit.discrete)
        return [vector(entries) for entries in critical]


class Fold(DefiningSystem):
    """The system is regular only if the quadratic coefficient is not zero and the branch turns."""

    facts = "a quadratic fold"

    def __init__(self, orbit: SymbolicOrbit, value: int | None = None) -> None:
        super().__init__(orbit)
        value = int(orbit.discrete) if value is None else value
        self.q = self._vector(self._eigenvector(self._matrix, value)[1].real, self.algebra.one)
        self._maps(self.q, [entry * value for entry in self.q])

    def classify(self, box: Box) -> int | None:
        self._alone(box, self.q)
        return None


class Flip(Fold):
    facts = "a multiplier crosses -1"

    def __init__(self, orbit: SymbolicOrbit) -> None:
        super().__init__(orbit, -1)

    def classify(self, box: Box) -> int:
        (q,) = self._alone(box, self.q)
        return _sign_of("l1", coefficients.flip(Forms(self.orbit, box), q, self.pivot))


class ComplexPair(DefiningSystem):
    """Hopf or Neimark-Sacker. The eigenvalue is an unknown, so no real pair can solve this."""

    omega: Term

    def __init__(self, orbit: SymbolicOrbit, omega: float | None) -> None:
        super().__init__(orbit)
        if omega:
            near = np.exp(1j * omega) if orbit.discrete else 1j * omega
        else:
            pairs = [z for z in np.linalg.eigvals(self._matrix) if z.imag > 0]
            near = min(
                pairs, key=lambda z: abs(abs(z) - 1 if orbit.discrete else z.real), default=0
            )
        value, q = self._eigenvector(self._matrix, near)
        if value.imag <= 0:
            raise Unproved("the eigenvalues nearest to the critical ones are real")
        self.omega = self._unknown(float(np.angle(value)) if orbit.discrete else value.imag)
        if orbit.discrete:
            self.facts = "0 < omega < pi, no strong resonance"
            self.value = real, imaginary = self.omega.through("cos"), self.omega.through("sin")
        else:
            self.facts = "omega > 0"
            self.value = real, imaginary = self.algebra.zero, self.omega
        self.u = self._vector(q.real, self.algebra.one)
        self.w = self._vector(q.imag, self.algebra.zero)
        parts = list(zip(self.u, self.w, strict=True))
        self._maps(self.u, [real * u - imaginary * w for u, w in parts])
        self._maps(self.w, [imaginary * u + real * w for u, w in parts])

    def require_pair(self, box: Box) -> tuple[Any, Any]:
        """The eigenvalue and its eigenvector."""
        value = acb(*Program(self.value)(box))
        if not value.imag > 0:
            raise Unproved("it is degenerate: the critical eigenvalues may be real")
        u, w = self._alone(box, self.u, self.w)
        return value, u + w * acb(0, 1)

    def classify(self, box: Box) -> int | None:
        value, q = self.require_pair(box)
        discrete = self.orbit.discrete
        if discrete and not (sign(value.real) and sign(2 * value.real + 1)):
            raise Unproved("it is degenerate: it may be a 1:3 or 1:4 resonance")
        forms = Forms(self.orbit, box)
        return _sign_of("l1", coefficients.lyapunov(forms, q, self.pivot, value, discrete))


class HopfExtreme(ComplexPair):
    """Where a Hopf curve turns back in one parameter: a fold of the Hopf system itself."""

    def __init__(self, orbit: SymbolicOrbit, omega: float | None, turning: str) -> None:
        super().__init__(orbit, omega)
        (other,) = (x for name, x in orbit.parameters.items() if name != turning)
        rest = [x for x in self.unknowns if x not in orbit.parameters.values()]
        tangent = [self._unknown(0) for _ in rest]  # the equations are linear in it
        slopes = along(self.equations, [other, *rest], [self.algebra.one, *tangent])
        guess = orbit.pieces.guess
        matrix = approximately(Jacobian(slopes, tangent)(guess))
        right = -approximately(column(Program(slopes)(guess)))[:, 0]
        scale = np.abs(matrix).max(axis=1, initial=1e-300)
        first = np.linalg.lstsq(matrix / scale[:, None], right / scale, rcond=0)[0]
        guess.update(zip(tangent, map(arb, first.tolist()), strict=True))
        self.equations += slopes

    def classify(self, box: Box) -> None:
        self.require_pair(box)


class BogdanovTakens(DefiningSystem):
    facts = "a double zero with one eigenvector, a and b not zero"

    def __init__(self, orbit: SymbolicOrbit) -> None:
        super().__init__(orbit)
        if len(orbit.names) < 2:
            raise Unproved("one state cannot have a double zero eigenvalue")
        q = self._eigenvector(self._matrix, 0)[1].real
        others = np.delete(self._matrix, self.pivot, axis=1)
        following = np.insert(np.linalg.lstsq(others, q)[0], self.pivot, 0)
        self.q = self._vector(q, self.algebra.one)
        self.following = self._vector(following, self.algebra.zero)
        self._maps(self.q, [self.algebra.zero] * len(q))
        self._maps(self.following, self.q)

    def classify(self, box: Box) -> None:
        q, following = self._alone(box, self.q, self.following)
        a, b = coefficients.takens_bogdanov(Forms(self.orbit, box), q, self.pivot, following)
        _sign_of("the coefficient a", a)
        _sign_of("the coefficient b", b)


class BranchPointOnFace(DefiningSystem):
    """A steady state in an invariant face, with a critical direction that leaves the face.

    The Jacobian is block triangular there. With a simple critical eigenvalue, the system is regular
    only if that eigenvalue crosses, and then a second branch does (Crandall and Rabinowitz).
    """

    def __init__(self, orbit: SymbolicOrbit, levels: Mapping[str, float]) -> None:
        super().__init__(orbit)
        ((states, images),), pieces = orbit.iterates, orbit.pieces
        named = dict(zip(orbit.names, states, strict=True))
        self.face = {named[x]: pieces.exact(levels[x]) for x in orbit.invariant_face(levels)}
        if not self.face:
            raise Unproved("it is not shown to lie in an invariant face, such as I = 0")
        held = (f"{name} = {levels[name]:g}" for name in named if named[name] in self.face)
        self.facts = f"a branch crosses the invariant face {', '.join(held)}"
        self.held = [i for i, state in enumerate(states) if state in self.face]
        self.free = [i for i, state in enumerate(states) if state not in self.face]
        self.unknowns = [x for x in self.unknowns if x not in self.face]
        value = int(orbit.discrete)
        guess = self._eigenvector(self._matrix[np.ix_(self.held, self.held)], value)[1]
        self.q = self._vector(guess.real, self.algebra.one)
        image = along([images[i] for i in self.held], [states[i] for i in self.held], self.q)
        critical = (a - b * value for a, b in zip(image, self.q, strict=True))
        self.equations = substituted(
            [*(self.equations[i] for i in self.free), *critical], self.face
        )

    def classify(self, box: Box) -> None:
        matrix, value = self.orbit.jacobian(box), int(self.orbit.discrete)
        q = dict(zip(self.held, Program(self.q)(box), strict=True))
        if self.free:
            within = [[value * (i == j) - matrix[i, j] for j in self.free] for i in self.free]
            pushed = [sum(matrix[i, j] * q[j] for j in self.held) for i in self.free]
            q.update(zip(self.free, solved(arb_mat(within), column(pushed)).entries(), strict=True))
        require_others_hyperbolic(matrix, [[q[i] for i in sorted(q)]], self.orbit.discrete)


def _sign_of(name: str, coefficient: Any) -> int:
    if found := sign(coefficient):
        return found
    raise Unproved(f"it is degenerate: {name} may be zero")
