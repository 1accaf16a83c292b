"""Close-ups, and the report's plots as matplotlib figures."""

import shutil
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import DETAILED, assert_same, step, trip
from matplotlib import pyplot
from matplotlib.image import imread

import gridloop

COARSE = DETAILED | {"duration_s": 100, "record.every_s": 4, "events": [trip(3, 40.5)]}


@pytest.fixture(autouse=True)
def closing_figures():
    yield
    pyplot.close("all")


def extremes(ax):
    lines = [line.get_ydata() for line in ax.lines if len(line.get_ydata()) > 2]
    return min(map(np.nanmin, lines)), max(map(np.nanmax, lines))


def test_a_close_up_has_the_extremes_that_the_rows_miss_and_leaves_those_alone(emulate):
    result, without = emulate(COARSE), emulate(COARSE, {"record.close_ups": 0})
    rows, summary = result.close_ups, result.summary
    assert rows.time_s.to_numpy() == pytest.approx(np.arange(3750, 7051) / 100)
    assert rows.frequency_hz.min() == pytest.approx(summary["min_frequency_hz"], abs=1e-12)
    assert rows.min_voltage_pu.min() == summary["min_voltage_pu"] < result.buses.v_pu.min() - 0.005
    both = rows.merge(result.system, on="time_s")
    assert len(both) == 8 and both.frequency_hz_x.equals(both.frequency_hz_y)
    assert (len(without.close_ups), without.summary.pop("close_ups")) == (0, 0)
    assert_same(result, without)

    (centre, *_) = result.plot("frequency").axes[0].lines
    assert abs(centre.get_ydata()[centre.get_xdata() < 40.4]).max() < 1e-3  # and none too early
    for panels in ("frequency", "voltage"), ("close-up",):
        frequency, voltage = result.plot(*panels).axes
        assert extremes(frequency)[0] == pytest.approx(1000 * (summary["min_frequency_hz"] - 60))
        assert extremes(voltage)[0] == pytest.approx(summary["min_voltage_pu"])


def test_close_ups_stop_at_their_number_but_for_a_collapse(emulate):
    events = [*(step(0.001, at_s) for at_s in (1, 1.5, 3, 6, 9)), step(5, 12)]
    keys = {"duration_s": 20, "record": {"close_ups": 2, "close_up_s": 2}, "events": events}
    result = emulate(DETAILED, keys)
    spans = result.close_ups.groupby("close_up").time_s.agg(["min", "max"]).to_numpy()
    end_s = result.summary["simulated_s"]
    assert spans == pytest.approx(np.array([[0.8, 3], [2.8, 5], [end_s - 2, end_s]]), abs=0.011)


def test_a_collapse_within_a_close_up_leaves_both(emulate):
    result = emulate(DETAILED, {"events": [step(5, 4)]})
    spans, end_s = result.close_ups.groupby("close_up").time_s, result.summary["simulated_s"]
    assert (spans.min().tolist(), spans.max().tolist()) == ([1, 0.01], [end_s, end_s])


def test_a_run_that_is_extended_within_a_close_up_has_it_whole(emulate, tmp_path):
    whole, first = emulate(COARSE), emulate(COARSE, {"duration_s": 50})
    assert first.close_ups.time_s.max() == 50
    shutil.copytree(first.path, tmp_path / "longer")
    longer = gridloop.resume(tmp_path / "longer", overrides={"duration_s": 100})
    pd.testing.assert_frame_equal(longer.close_ups, whole.close_ups, check_exact=True)


def test_a_figure_is_a_column_wide_or_goes_into_the_given_axes(emulate):
    result = emulate(COARSE)
    figure = result.plot()
    assert (figure.get_figwidth(), len(figure.axes)) == (3.5, 3)
    own, axes = pyplot.subplots(2)
    assert result.plot("generator 3", "load", ax=axes) is own
    assert extremes(axes[0]) == pytest.approx((0, 85))
    for panels, keys, cause in (
        (["nadir"], {}, "'nadir' is unknown; choose from frequency"),
        (["charge 1"], {}, "nothing to show for 'charge 1'"),
        (["generator 9"], {}, "nothing to show for 'generator 9'"),
        ([], {"ax": axes[0]}, "axes for each of 3 panels"),
    ):
        with pytest.raises(gridloop.InputError, match=cause):
            result.plot(*panels, **keys)


def test_a_comparison_is_written_in_each_format_with_its_names_as_text(emulate, tmp_path):
    runs = [emulate(DETAILED).path.rename(tmp_path / name) for name in ("$x^2$", "_other")]
    pdf, svg, png = (
        gridloop.report(runs, tmp_path / f"f.{s}", ["frequency"]) for s in ("pdf", "svg", "png")
    )
    assert pdf.read_bytes().startswith(b"%PDF") and b"/MediaBox [ 0 0 252 " in pdf.read_bytes()
    assert "$x^2$</text>" in svg.read_text() and "_other</text>" in svg.read_text()
    assert imread(png).shape[1] == 3.5 * 600


def test_a_comparison_names_its_limits(emulate, tmp_path):
    runs = [emulate({"seed": seed}).path for seed in (1, 2)]
    assert ">limit</text>" in gridloop.report(runs, tmp_path / "f.svg", ["voltage"]).read_text()


def test_a_design_plots_its_modes(scenario):
    design = gridloop.design(scenario(DETAILED))
    marks = design.plot().axes[0].lines[-1]
    assert marks.get_xdata().tolist() == (-design.modes.decay_per_s).tolist()
    assert marks.get_ydata().tolist() == design.modes.frequency_hz.tolist()


@pytest.mark.parametrize(
    ("package", "module", "extra"),
    [
        ("matplotlib", "results.report.figure", "plot"),
        ("gymnasium", "gym", "gym"),
    ],
)
def test_a_missing_extra_is_named(monkeypatch, package, module, extra):
    monkeypatch.setitem(sys.modules, package, None)
    monkeypatch.delitem(sys.modules, f"gridloop.{module}", raising=False)
    with pytest.raises((gridloop.RunError, ImportError), match=rf'pip install "\.\[{extra}\]"'):
        __import__(f"gridloop.{module}")


def test_a_run_looks_the_same_in_each_panel_of_a_comparison(emulate, tmp_path):
    runs = [emulate({"duration_s": 5, "events": [step(load, 1)]}).path for load in (0.01, 0.05)]
    for order in runs, runs[::-1]:
        gridloop.report(order, tmp_path / "both.svg", plots=["frequency"])
        text = (tmp_path / "both.svg").read_text()
        assert text.index(f">{order[0].name}<") < text.index(f">{order[1].name}<")
