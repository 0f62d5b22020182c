"""Finding what is not connected to the start, by methods that share nothing with the tracer."""
