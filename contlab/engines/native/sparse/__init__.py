"""Linear systems and leading eigenvalues of large sparse matrices."""

from contlab.support.errors import InputError


class TooManyStates(InputError):
    """The next step needs dense algebra, at a size where that is out of reach."""
