"""What the tracing of equilibria and of cycles share: the loop, the ends, and what was found."""
