"""The native engine: from a request to the whole diagram."""

from contlab.engines.native.diagram import trace

__all__ = ["trace"]
