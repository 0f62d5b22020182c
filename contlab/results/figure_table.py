"""A figure as a study declares it and a result stores it. `docs/figures.md` explains the keys."""

from typing import NamedTuple

from msgspec import Struct


class FigureKind(NamedTuple):
    """What a kind of figure needs. `contlab.report.figures.drawing` has a function for each."""

    parameters: int  # how many of the varied parameters are its axes; with none, it shows series
    shows_state: bool = False
    shows_periods: bool = False


FIGURE_KINDS = {
    "diagram": FigureKind(1, shows_state=True),
    "plane": FigureKind(2),
    "period": FigureKind(1, shows_periods=True),
    "series": FigureKind(0),
}
# The kinds that are drawn without being declared, in the order of their files.
DEFAULT_KINDS = ("diagram", "period", "plane")
WIDTHS = ("one-column", "two-column")
SCALES = ("linear", "log")
FORMATS = ("pdf", "svg", "png")
# What a name may be, since it becomes that of a file.
NAME = r"[A-Za-z0-9][A-Za-z0-9_-]{0,79}"


class InsetTable(Struct, frozen=True, omit_defaults=True):
    x_limits: tuple[float, ...]
    y_limits: tuple[float, ...] | None = None


class FigureTable(Struct, frozen=True, omit_defaults=True):
    name: str = ""
    kind: str = "diagram"
    title: str = ""
    caption: str = ""
    state: str | None = None
    series: tuple[str, ...] = ()
    x_label: str | None = None
    y_label: str | None = None
    x_limits: tuple[float, ...] | None = None
    y_limits: tuple[float, ...] | None = None
    x_scale: str | None = None
    y_scale: str | None = None
    width: str = "one-column"
    insets: bool | tuple[InsetTable, ...] = True
    shading: bool = True
    legend: bool = True

    @property
    def stem(self) -> str:
        return self.name or self.kind


class Figures(tuple[FigureTable, ...]):
    """The figures of a study."""

    @property
    def state(self) -> str | None:
        """The first state that any of them shows."""
        return next((figure.state for figure in self if figure.state is not None), None)
