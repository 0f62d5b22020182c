"""Proofs in ball arithmetic that a reported point is there; `docs/proofs.md` says what they show.

An engine's point is only a guess here, and none of its code is used. flint is imported late.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from contlab.results import Diagram
from contlab.support.progress import announce

Result = TypeVar("Result")


def proved(diagram: Diagram) -> Diagram:
    """The diagram with an enclosure for each point, or the reason why it has none."""
    from contlab.proof.points import Prover

    prover, points = Prover(diagram), []
    for number, point in enumerate(diagram.points, 1):
        announce(f"Proving point {number} of {len(diagram.points)}")
        bare = replace(point, enclosure=None, l1_sign=None, proof=None, reason=None)
        outcome = attempt(prover.proved, bare)
        points.append(replace(bare, reason=outcome) if isinstance(outcome, str) else outcome)
    return replace(diagram, points=tuple(points), request=replace(diagram.request, prove=True))


def attempt(proof: Callable[..., Result], *arguments: object) -> Result | str:
    """What the proof gives, or the reason why it fails."""
    from numpy.linalg import LinAlgError

    from contlab.proof.balls import Unproved, working_precision

    try:
        with working_precision():
            return proof(*arguments)
    except Unproved as reason:
        return str(reason)
    except LinAlgError:
        return "no guess of its eigenvectors could be computed"
