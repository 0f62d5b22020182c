"""Sweeps: a diagram for every member of a grid or a sample."""
