"""Tables of numbers, as CSV."""
