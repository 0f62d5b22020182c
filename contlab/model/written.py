"""Numbers that remember how they were written, so that "1/7" can later be taken exactly."""

from collections.abc import Mapping

from contlab.model.scope import constant


class Written(float):
    """The value of a constant expression. Arithmetic on it gives plain floats."""

    text: str


def as_written(value: object) -> float:
    """`constant`, keeping a text that says more than the float does."""
    if isinstance(value, Written):
        return value
    number = constant(value)
    if not isinstance(value, str) or value.strip() == repr(number):
        return number
    written = Written(number)
    written.text = value.strip()
    return written


def exact_text(value: float) -> str:
    """What a number stands for: its text, or else its shortest decimal."""
    return value.text if isinstance(value, Written) else repr(float(value))


def texts_of(values: Mapping[str, float]) -> dict[str, str]:
    """By name, the text of each value that was written as an expression."""
    return {name: value.text for name, value in values.items() if isinstance(value, Written)}
