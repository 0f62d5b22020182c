"""Ranges, times and troughs as the lab writes them."""

import re
from collections.abc import Iterable, Sequence

from contlab.epidemics.lab.analysis import Analysis
from contlab.epidemics.lab.regimes import Range
from contlab.model.model import kind_of
from contlab.report.text import power_of_ten
from contlab.results import Point

MOST_LISTED = 4  # more ranges or points than this are counted, and left to the JSON
ROUGH_DIGITS = 3  # of the ends of ranges, since the bifurcations there are given in full
_DAYS_A_YEAR = 365.25
_LONG_TIME = 2 * _DAYS_A_YEAR  # a longer one is given in years too


def where(analysis: Analysis, ranges: Sequence[Range], digits: int = 6) -> str:
    """Such as "for a from 1 to 2 and at a = 3"; a range of one value is a point."""
    name, words = analysis.vary.name, []
    wide = [ends for ends in ranges if ends[0] < ends[1]]
    values = [low for low, high in ranges if low == high]
    if len(wide) > MOST_LISTED:
        between = " and ".join(_distinct(wide[0][0], wide[-1][1], digits))
        words.append(f"in {len(wide)} ranges of {name} between {between}")
    elif wide:
        spans = [f"from {' to '.join(_distinct(*ends, digits))}" for ends in wide]
        words.append(f"for {name} {joined(spans)}")
    if len(values) > MOST_LISTED:
        ends = " to ".join(_distinct(values[0], values[-1], digits))
        words.append(f"at {len(values)} values of {name} from {ends}")
    elif values:
        words.append(f"at {name} = {joined([f'{value:.{digits}g}' for value in values])}")
    return " and ".join(words)


def own_value(analysis: Analysis) -> str:
    return f"{analysis.vary.name} = {analysis.model.parameters[analysis.vary.name]:.6g}"


def time_scale(analysis: Analysis, ranges: Sequence[Range]) -> str:
    """For one range of a rate, the times that it stands for, in brackets."""
    name, (low, high) = analysis.vary.name, ranges[0]
    is_rate = analysis.model.labels.get(name, "").endswith("(1/day)")
    if len(ranges) > 1 or low <= 0 or not is_rate:
        return ""
    if 1 / high > _LONG_TIME:
        return f" (1/{name} of {_span(_DAYS_A_YEAR, 1 / high, 1 / low)} years)"
    if 1 / low > _LONG_TIME:
        shortest = "1 day" if high == 1 else f"{_span(1, 1 / high)} days"
        return f" (1/{name} of {shortest} to {_span(_DAYS_A_YEAR, 1 / low)} years)"
    return f" (1/{name} of {_span(1, 1 / high, 1 / low)} days)"


def duration(analysis: Analysis, *times: float) -> str:
    if kind_of(analysis.model).discrete:
        return f"{_span(1, *times)} steps"
    if not any(label.endswith("(1/day)") for label in analysis.model.labels.values()):
        return _span(1, *times)
    if max(times) > _LONG_TIME:
        return f"{_span(1, *times)} days ({_span(_DAYS_A_YEAR, *times)} years)"
    return f"{_span(1, *times)} days"


def trough(value: float, logarithm: float | None) -> str:
    return f"{value:.3g}" if logarithm is None or value < 0 else power_of_ten(logarithm)


def criticality(point: Point) -> str:
    """Such as " (subcritical)" or " (backward)", if the point's meaning begins so."""
    kind = re.match(r"(\w[\w ]*: )?((super|sub)critical|(for|back)ward|degenerate)", point.meaning)
    return f" ({kind[2]})" if kind else ""


def joined(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def numbers(values: Iterable[float], between: str = ", ", digits: int = 6) -> str:
    return between.join(f"{value:.{digits}g}" for value in values)


def _span(unit: float, *times: float) -> str:
    return " to ".join(dict.fromkeys(_rounded(time / unit, ROUGH_DIGITS) for time in times))


def _rounded(value: float, digits: int) -> str:
    """1000 rather than 1e+03."""
    return f"{float(f'{value:.{digits}g}'):.{max(digits, 6)}g}"


def _distinct(low: float, high: float, digits: int) -> tuple[str, str]:
    """With more digits, if these would not tell the two apart."""
    pairs = ((_rounded(low, count), _rounded(high, count)) for count in range(digits, 18))
    return next(pair for pair in pairs if pair[0] != pair[1])
