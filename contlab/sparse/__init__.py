"""Linear systems and leading eigenvalues of large sparse matrices."""
