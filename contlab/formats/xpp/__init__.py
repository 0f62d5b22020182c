"""XPPAUT model files: reading them with that program's own semantics."""

from contlab.formats.xpp.reader import read_ode

__all__ = ["read_ode"]
