"""A figure of a journal's size and type, and its files."""

import io
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from contlab.report.figures.axes import wrapped
from contlab.report.figures.smoothing import POINTS_PER_INCH
from contlab.results.figure_table import FORMATS
from contlab.support.lettering import printable

_MM = 1 / 25.4
# The height is that without a legend or title, which are added to it.
SIZES = {"one-column": (84 * _MM, 64 * _MM), "two-column": (174 * _MM, 92 * _MM)}
ON_SCREEN: dict[str, Any] = {"figsize": (6.4, 4.2), "layout": "constrained"}
_DPI = 300
_WIDEST_LEGEND = 0.98  # of the figure; a wider one gets another row
_STYLE: dict[Any, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],  # both come with matplotlib
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.linewidth": 0.6,
    "axes.labelpad": 3,
    **{f"{axis}tick.labelsize": 8 for axis in "xy"},
    **{f"{axis}tick.major.{key}": v for axis in "xy" for key, v in (("width", 0.6), ("size", 3))},
    **{f"{axis}tick.minor.{key}": v for axis in "xy" for key, v in (("width", 0.4), ("size", 1.6))},
    "pdf.fonttype": 42,  # TrueType: publishers refuse the default, Type 3
    "svg.fonttype": "path",
    "svg.hashsalt": "contlab",  # the same result gives the same bytes
    "agg.path.chunksize": 20000,
}


def rendered(
    stem: str,
    fill: Callable[[Figure], object],
    width: str,
    title: str,
    formats: Sequence[str] = FORMATS,
) -> dict[str, bytes]:
    """A new figure, filled and saved, by file name. The title goes into the files' metadata."""
    files = {}
    named = {"Title": printable(title)} if title else {}
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        # A title in a script that the font lacks is no reason to alarm anyone.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=SIZES[width], dpi=_DPI, layout="constrained")
        fill(figure)
        for suffix in formats:
            content = io.BytesIO()
            figure.savefig(content, format=suffix, metadata=named | undated[suffix])
            files[f"{stem}.{suffix}"] = content.getvalue()
    return files


def settle(figure: Figure) -> None:
    """Lay the figure out for good: labels need the axes' final size, and saving is then cheap."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    with matplotlib.rc_context(
        {"figure.autolayout": False, "figure.constrained_layout.use": False}
    ):
        figure.set_layout_engine(None)


def entitle(figure: Figure, ax: Axes, title: str) -> None:
    if not title:
        return
    size = matplotlib.rcParams["font.size"]
    text = wrapped(title, int(figure.get_figwidth() * 100 / size))
    # The padding leaves room for the power of ten above the vertical axis.
    ax.set_title(text, fontsize="medium", pad=13, parse_math=False, usetex=False)
    figure.set_figheight(
        figure.get_figheight() + (text.count("\n") + 1.5) * 1.2 * size / POINTS_PER_INCH
    )


def legend_below(figure: Figure, entries: dict[str, Any]) -> None:
    """A legend in as many columns as fit. The figure grows by its height."""
    for rows in range(1, len(entries) + 1):
        legend = figure.legend(
            entries.values(),
            entries,
            loc="outside lower center",
            ncols=-(-len(entries) // rows),
            fontsize="small",
            frameon=False,
            borderpad=0,
            borderaxespad=0.3,
            columnspacing=1.2,
            handletextpad=0.5,
            labelspacing=0.3,
        )
        extent = legend.get_window_extent()
        if extent.width < _WIDEST_LEGEND * figure.bbox.width or rows == len(entries):
            figure.set_figheight(figure.get_figheight() + extent.height / figure.dpi + 0.05)
            return
        legend.remove()
