"""The compiled loops of simulation: arrays in, arrays out."""
