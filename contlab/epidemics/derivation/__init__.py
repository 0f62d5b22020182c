"""Thresholds worked out from a model's equations. Only the worker's process imports SymPy."""
