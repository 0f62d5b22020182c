"""The arithmetic on intervals, and the loops that play a tape in it."""
