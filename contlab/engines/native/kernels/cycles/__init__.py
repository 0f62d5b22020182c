"""The kernels for periodic orbits of flows. They are compiled only when first needed."""
