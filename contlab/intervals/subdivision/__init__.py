"""Kernels that find every root of a small system in a box, at many values of one parameter.

They are a library of their own, so that only a search loads them. Unlike `intervals.kernels` they
round outward, since contraction can shrink a box to the last digit.
"""
