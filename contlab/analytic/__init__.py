"""The adapter between thresholds on paper and the points that continuation found.

A model's `theory` is written with `theory.py` and `search.py`, which `contlab.plugin` offers.
"""

from contlab.analytic.comparison import compare

__all__ = ["compare"]
