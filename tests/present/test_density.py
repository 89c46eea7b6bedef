import numpy as np
import pytest
from matplotlib.figure import Figure

from tablegen._families import FAMILIES
from tablegen._present import density
from tablegen._present.answer import answer
from tablegen._query.source import Source


@pytest.mark.parametrize(
    ("name", "dimensions", "statistic", "scale"),
    [
        ("u", {"levels": (3, 3, 4)}, 0.9237, "linear"),
        ("root_ratio", {"p": 2, "q": 2}, None, "log"),
        ("root_ratio", {"p": 3, "q": 3}, 500.0, "log"),
        ("tusell", {"p": 5, "q": 18}, 5e-5, "linear"),
        ("largest_root", {"p": 3, "q": 5}, 1e6, "log"),
        ("tracy_widom", {"beta": 4}, -3.0, "linear"),
    ],
)
def test_the_curve_has_area_one_and_the_shaded_region_alpha(name, dimensions, statistic, scale):
    source, cell = Source(FAMILIES[name], draws=100_000), FAMILIES[name].cell(**dimensions)
    (job,), figure = source.jobs([cell]), Figure()
    density.draw(figure, job.law(), answer(source, cell, 0.05, statistic), job.choice.draws)
    (axes,) = figure.axes
    assert axes.get_xscale() == scale
    to_axis = np.log10 if scale == "log" else np.asarray
    x, height = axes.lines[0].get_data()
    assert np.trapezoid(height, to_axis(x)) == pytest.approx(1, abs=0.01)
    x, height = axes.collections[0].get_paths()[0].vertices.T
    assert abs(np.trapezoid(height, to_axis(x))) == pytest.approx(0.05, abs=0.003)
    if statistic:
        assert axes.get_xlim()[0] < statistic < axes.get_xlim()[1]


@pytest.mark.parametrize(
    ("name", "cell", "whole"), [("lnk", (3, 1), True), ("root_trace", (2, 2), False)]
)
def test_only_a_density_that_peaks_at_an_end_is_cut_off(name, cell, whole):
    source, figure = Source(FAMILIES[name]), Figure()
    (job,) = source.jobs([cell])
    density.draw(figure, job.law(), answer(source, cell, 0.05, None), job.choice.draws)
    (axes,) = figure.axes
    assert (axes.get_ylim()[1] > axes.lines[0].get_ydata().max()) == whole
