"""Series: values from a formula or a simulation, alone or over a diagram."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from contlab.report.figures.axes import lettered
from contlab.report.figures.panel import Panel
from contlab.report.figures.styles import BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION

_COLOURS = (BLUE, VERMILION, "black", GREEN, PURPLE, ORANGE, SKY)
_DASHES = ("-", (0, (5, 1.6)), (0, (1, 1.2)), (0, (5, 1.4, 1, 1.4)), (0, (2.5, 1.2)))
# Over a diagram, solid and dashed already mean stable and unstable.
_OVER = ((0, (1, 1.6)), (0, (5, 1.5, 1, 1.5)), (0, (5, 1.5, 1, 1.5, 1, 1.5)), (0, (1, 4)))
_SYMBOLS = "os^Dv"
_FEW, _MANY = 80, 2000  # dots; beyond each they are drawn smaller, or they would run together


def draw_series(panel: Panel, names: Sequence[str], alone: bool) -> None:
    """Series with one name and one label are pieces of one thing, and share a style."""
    chosen = [series for name in names for series in panel.diagram.series if series.name == name]
    groups = list(dict.fromkeys((series.dots, series.name, series.label) for series in chosen))
    for series in chosen:
        alike = [group for group in groups if group[0] == series.dots]
        group = (series.dots, series.name, series.label)
        rank, colour = alike.index(group), _COLOURS[groups.index(group) % len(_COLOURS)]
        style: dict[str, Any]
        if series.dots:
            size = 3.5 if len(series.x) <= _FEW else 1.4 if len(series.x) <= _MANY else 0.7
            style = {"linestyle": "none", "marker": _SYMBOLS[rank % len(_SYMBOLS)]}
            style |= {"markersize": size, "markeredgewidth": 0, "zorder": 4 if alone else 1}
            style["color"] = "0.4" if not alone else colour if len(groups) > 1 else "black"
        elif alone:
            style = {"linestyle": _DASHES[rank % len(_DASHES)], "linewidth": 1, "color": colour}
        else:
            style = {"linestyle": _OVER[rank % len(_OVER)], "linewidth": 0.9, "zorder": 4}
            style["color"] = "black"
        dense = series.dots and len(series.x) > _MANY  # as vectors they would weigh megabytes
        panel.ax.plot(np.array(series.x), np.array(series.y), rasterized=dense, **style)
        if series.label:
            panel.add_legend_entry(lettered(series.label), **style | {"markersize": 3.5})
