"""The engines. Each turns a `Request` into a `Diagram`, and they share no numerical code."""
