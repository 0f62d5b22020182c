"""The native engine: from a request to the whole diagram."""

from contlab.results import Diagram
from contlab.results.engine import Abilities, Engine
from contlab.results.request import Request


def trace(request: Request) -> Diagram:
    """Imported late, so that judging a stored diagram loads no numerical code."""
    from contlab.engines.native.diagram import trace

    return trace(request)


ENGINE = Engine(trace, "contlab's own; the default", Abilities(accuracy=1e-9))
