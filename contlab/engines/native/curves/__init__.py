"""Curves of the bifurcations of equilibria in two parameters, and their special points."""
