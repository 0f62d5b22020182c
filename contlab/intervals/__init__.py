"""Interval arithmetic with first derivatives, on many boxes at once.

Formulas are recorded once (`recorded`, and `recorder` for syntax trees) as a `tape.Tape`, which
machine code in `kernels` then plays for each box.

Rounding is not directed, so a bound can be off in its last digits: a search must overlap its boxes
by more than that. A bound that is NaN is unknown, and excludes nothing.
"""
