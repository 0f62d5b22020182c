"""A request made ready for the kernels: its compiled model, faces, totals and linear algebra."""
