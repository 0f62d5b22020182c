"""The figures of diagrams and simulations, drawn with matplotlib."""
