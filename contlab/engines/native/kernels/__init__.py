"""The compiled core: arrays in, arrays out, and no names."""
