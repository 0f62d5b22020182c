"""The second engine: PyDSTool's PyCont, with scaling, exact derivatives and checked steps."""
