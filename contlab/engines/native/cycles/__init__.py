"""Periodic orbits of flows: from Hopf points, under forcing, and in two parameters."""
