"""Branches of equilibria, and of a map's fixed points and cycles, in one parameter."""
