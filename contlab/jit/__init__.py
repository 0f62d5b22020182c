"""Kernels: Python functions that Numba compiles once, and that then load without it."""
