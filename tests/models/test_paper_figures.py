"""The data of the papers' figures, against values computed apart in high precision."""

from dataclasses import replace

import numpy as np
import pytest

from contlab.formats.targets import find_study, shipped_studies
from contlab.studies.series import compute_series


def lines(study, name):
    study = find_study(study)
    tables = tuple(table for table in study.series if table.name == name)
    series, warnings = compute_series(replace(study, series=tables))
    assert not warnings
    return [np.array([line.x, line.y]) for line in series]


def test_every_data_figure_is_declared_and_every_series_drawn():
    numbers = {}
    for study in map(find_study, shipped_studies()):
        drawn = {name for figure in study.figure for name in figure.series}
        assert drawn == {table.name for table in study.series}
        for figure in study.figure:
            if figure.name.startswith("figure-"):
                paper = study.name.split("-")[0].replace("allen", "discrete")
                numbers.setdefault(paper, set()).add(int(figure.name.split("-")[1]))
    four = {1, 2, 3, 4}
    assert numbers == {"sir": {*range(1, 8)}, "sis": four, "discrete": four, "side": {2, 3, 4}}


def test_the_threshold_function_ends_at_x_max():
    ends = [x[-1] for x, _ in lines("sir-threshold-function", "phi-by-R0")]
    assert ends == pytest.approx(
        [7.0123281418e-4, 5.3208516964e-4, 4.2107909205e-4, 2.389758979e-4]
    )


@pytest.mark.parametrize(
    ("study", "name", "extreme", "expected"),
    [
        ("sir-memory-window", "window", np.nanmin, [257.95074865868]),
        ("imitation-speed", "window", np.nanmax, [0.80973198988461]),
        ("sis-memory-window", "window", np.nanmin, [48.640538904444]),
        ("sis-memory-window", "printed", np.nanmin, [112.15169147078]),
        ("sis-memory-window", "global", np.nanmin, [0.14592459502624]),
        ("discrete-neimark-sacker", "neimark-sacker", np.nanmin, [97.250626566416]),
    ],
)
def test_an_analytic_curve_has_the_known_extreme(study, name, extreme, expected):
    assert [extreme(y) for _, y in lines(study, name)] == pytest.approx(expected, rel=1e-9)


def test_the_hopf_curves_have_the_printed_minima():
    minima = [np.nanmin(y) for _, y in lines("sis-memory-window", "thresholds")]
    assert minima == pytest.approx([49.36, 56.29, 149.41], abs=0.01)


def test_only_the_steepest_routh_hurwitz_quadratics_dip_below_zero():
    dips = [y.min() < 0 for _, y in lines("sir-memory-window", "hurwitz")]
    assert dips == [False, False, False, True, True]


def test_the_flip_and_its_bound_pass_through_the_papers_values():
    for name, beta in (("flip", 3.2152042271365), ("positivity", 3.4800265158223)):
        [(x, c)] = lines("discrete-flip", name)
        assert np.interp(0.02, c, x) == pytest.approx(beta)


def test_the_hopf_slope_ends_on_the_saddle_node_slope():
    hopf, fold, _ = lines("side-effects-slope", "slopes")
    assert hopf[:, -1] == pytest.approx([0.59714645663352, 42.048046424289])
    assert np.interp(0.9, *fold) == pytest.approx(26.027879629454, rel=1e-5)


def test_prevalence_ignores_vaccination_at_the_critical_risk():
    assert lines("side-effects-prevalence", "prevalence")[2][1] == pytest.approx(1 - 0.5 / 0.8)


@pytest.mark.parametrize(
    ("panel", "band"), [("left", (7 / 9, 13 / 15)), ("right", (1 / 3, 6 / 11))]
)
def test_the_selfish_optimum_leaves_out_the_excluded_band(panel, band):
    rho = lines("side-effects-optima", panel)[1][0]
    [gap] = np.flatnonzero(np.isnan(rho))
    assert (rho[gap - 1], rho[gap + 1]) == pytest.approx(band)
