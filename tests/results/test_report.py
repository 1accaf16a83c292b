"""The summary's metrics, and the report."""

import numpy as np
import pytest
from helpers import BUSY, DATA, by_generator, cli_inline, show, step, trip
from scipy.interpolate import make_interp_spline

import gridloop
from gridloop.results.report.reported_run import ReportedRun
from gridloop.results.report.thinning import Thinner
from gridloop.results.report.traces import Reader

REPORT = {"record.report": True}


def test_each_metric_follows_its_definition(emulate, initial):
    changes = {
        "duration_s": 200,
        "start": "2024-01-01T00:00:30",
        "grid.case": "case39",
        "operator.period_s": 50,
        "load.noise": 0.02,
        "links.operator.delay_s": 1,
        "record.every_s": 0.01,
    }
    result, network = emulate(changes), initial(changes).inputs.network
    f, g = result.system.frequency_hz.to_numpy() - 60, network.generators
    minutes = [np.trapezoid(f[s : s + 6001]) / 6000 for s in (3000, 9000)]
    v = result.buses.v_pu.to_numpy().reshape(-1, 39)[1:]
    p, q = (by_generator(result, column).to_numpy()[1:] / 100 for column in ("p_mw", "q_mvar"))
    p_set_mw = by_generator(result, "p_set_mw").to_numpy()[1:]
    busiest = result.branches.loc[result.branches.loading_percent.idxmax()]

    def outside_s(*triples):
        beyond = [(x < low - 1e-4) | (x > high + 1e-4) for x, low, high in triples]
        return np.any(beyond, axis=(0, 2)).sum() / 100

    expected = {
        "rms_frequency_deviation_hz": np.sqrt(np.mean(f[1:] ** 2)),
        "max_rocof_hz_per_s": abs(f[50:] - f[:-50]).max() / 0.5,
        "time_error_s": np.trapezoid(f) / 100 / 60,
        "min_voltage_pu": v.min(),
        "max_voltage_pu": v.max(),
        "outside_voltage_limits_s": outside_s((v, network.buses.v_min, network.buses.v_max)),
        "outside_unit_limits_s": outside_s((p, g.p_min, g.p_max), (q, g.q_min, g.q_max)),
        "regulation_mileage_mw": 100 * by_generator(result, "torque_pu").diff().abs().sum().sum(),
        "production_cost": np.polyval(g.cost[0, 4:], 100 * p).sum() / 100 / 3600,
        "max_setpoint_age_s": 51,
        "rms_setpoint_error_mw": np.sqrt(np.mean((100 * p - p_set_mw) ** 2)),
        "max_voltage_violation_pu": (v - network.buses.v_max).max(),
        "max_voltage_violation_bus": (v - network.buses.v_max).max(0).argmax() + 1,
        "max_p_violation_mw": 100 * (p - g.p_max).max(),
        "max_p_violation_generator": (p - g.p_max).max(0).argmax() + 1,
        "max_q_violation_mvar": 100 * (g.q_min - q).max(),
        "max_q_violation_generator": (g.q_min - q).max(0).argmax() + 1,
        "max_branch_loading_percent": busiest.loading_percent,
        "mean_setpoint_age_s": (51**2 + 2 * (51**2 - 1) + (50**2 - 1)) / 2 / 200,
    }
    summary = result.summary
    assert {key: summary[key] for key in expected} == pytest.approx(expected, rel=1e-3)
    assert summary["max_branch_loading_branch"] == f"{busiest.from_bus}-{busiest.to_bus}"
    extremes = summary["min_frequency_hz"] - 60, summary["max_frequency_hz"] - 60
    assert extremes == pytest.approx((f.min(), f.max()))
    shortfall = 100 * np.mean(np.square(minutes)) / 0.018**2
    assert 200 - summary["cps1_percent"] == pytest.approx(shortfall, rel=1e-3)


def test_piecewise_linear_costs(emulate, initial):
    changes = {"duration_s": 3.6, "grid.case": "case30pwl"}
    own = initial(changes)
    points = own.inputs.network.generators.cost[:, 4:].reshape(6, -1, 2)
    hourly = sum(
        make_interp_spline(*xy.T, k=1)(100 * p)
        for p, xy in zip(own.rest.torque, points, strict=True)
    )
    assert emulate(changes).summary["production_cost"] == pytest.approx(hourly / 1000)


@pytest.mark.parametrize("seed", range(5))
def test_thinning_keeps_the_extremes_however_the_rows_are_split(seed):
    random = np.random.default_rng(seed)
    times, values = np.arange(5000.0), random.standard_cauchy((5000, 3)).astype("f4")
    whole, split = Thinner((0, 4999), 40, 3), Thinner((0, 4999), 40, 3)
    whole.add(times, values)
    for rows in np.split(np.arange(5000), np.sort(random.integers(0, 5000, 30))):
        split.add(times[rows], values[rows])
    _, thinned = split.result()
    assert thinned.shape == (3, 82)
    assert (thinned == whole.result()[1]).all()
    assert (thinned.max(1) == values.max(0)).all()
    assert (thinned.min(1) == values.min(0)).all()


def test_a_long_run_keeps_its_nadir_in_a_small_report(emulate):
    changes = {"duration_s": 600, "grid.case": "case118", "load.noise": 0.01, "record.every_s": 0.1}
    result = emulate(changes, REPORT, {"events": [step(0.02, 333.3)]})
    nadir_mhz = 1000 * (result.summary["min_frequency_hz"] - 60)
    (frequency,) = Reader(ReportedRun("", result.path, result.summary), 10_000).frequency([])
    assert frequency.values.min() == pytest.approx(nadir_mhz)
    assert (result.path / "report.html").stat().st_size < 5e6


def test_the_report_draws_offline_and_keeps_text_as_text(scenario, tmp_path, browser):
    out = tmp_path / "<img src=x onerror=alert(1)>"
    wind = {"source": "wind", "bus": 9, "rating_mw": 20, "headroom": 0.25}
    changes = {"inverters": [wind], "events": [*BUSY["events"], trip(4, 3)]}
    cli_inline("run", scenario(BUSY, changes, REPORT), "--out", out)
    titles = " ".join(show(browser, out / "report.html"))
    for words in "Frequency", "voltages", "Generator 3", "forecast", "delay", "lost":
        assert words in titles
    assert "Power by source" in titles and "Units in service" in titles
    assert browser.inner_text("h1") == out.name
    assert "load +3%" in browser.inner_text("body")


def test_runs_are_laid_over_each_other(emulate, tmp_path, browser):
    many = emulate({"grid.case": "case24_ieee_rts", "duration_s": 2})
    collapsed = emulate(BUSY, {"events": [step(4.0)]})
    assert (
        cli_inline("report", many.path, collapsed.path, cwd=tmp_path).stdout == "comparison.html\n"
    )
    show(browser, tmp_path / "comparison.html")
    browser.get_by_label("Generator").select_option("7")
    browser.wait_for_function(
        "Bokeh.documents.some(d => d.is_idle && d.roots()[0]?.title.text.includes('Generator 7,'))"
    )
    assert "The grid collapsed at" in browser.inner_text(".alarm")


def figures(browser):
    """Each plot's y range and the widths of its lines, by its title."""
    own = """[m.title.text, {range: [m.y_range.start, m.y_range.end], ticks: m.below[0].type,
        widths: m.renderers.map(r => r.glyph.line_width?.value)}]"""
    models = "Bokeh.documents.flatMap(d => [...d.all_models])"
    return dict(browser.evaluate(f"{models}.filter(m => m.type == 'Figure').map(m => {own})"))


def test_a_report_tells_how_the_run_went(emulate, rewritten, browser):
    keys = {"grid.case": rewritten("case9", lambda case: None), "start": "2024-04-08T06:00:00"}
    keys |= {"duration_s": 100, "operator.period_s": 2, "events": [step(0.05, 20), step(0.3, 70)]}
    result = emulate(keys, {"control.voltage_control": True}, REPORT)
    titles, text = show(browser, result.path / "report.html"), browser.inner_text("body")
    summary = result.summary
    for words in (
        "case9-0.m on the paper's plant, under ndae",
        "It met a step (load +5%) at 06:00:20",
        f"most loaded branch was {summary['max_branch_loading_branch']}",
        f"the worst was bus {summary['max_voltage_violation_bus']}",
    ):
        assert words in text
    assert titles.count("Frequency, close up") == 2
    assert "period 3, net load" not in text
    assert not [
        title for title in titles if "Renewables" in title or "link" in title or "lost" in title
    ]
    assert figures(browser)["Bus voltages"]["ticks"] == "DatetimeAxis"
    assert figures(browser)["Bus voltages"]["range"][1] > 1.1  # its limit


def test_a_collapse_flattens_no_plot_and_has_its_close_up(emulate, browser):
    keys = {"duration_s": 300, "load.noise": 0.002, "record.every_s": 0.1}
    result = emulate(keys, {"events": [step(0.5, 250)]}, REPORT)
    show(browser, result.path / "report.html")
    assert result.summary["reason"] in browser.inner_text(".alarm")
    whole, close = (
        np.ptp(figures(browser)[t]["range"]) for t in ("Frequency deviation", "Frequency, close up")
    )
    assert close > 20 * whole


def test_a_comparison_names_what_differs_and_hides_no_run(emulate, tmp_path, browser):
    runs = emulate(BUSY), emulate(BUSY, {"links.operator.generators.2.loss": 0.5})
    show(browser, gridloop.report(runs, tmp_path / "both.html"))
    (row,) = browser.locator("table").first.locator("tbody tr").all_inner_texts()
    assert row.split("\t") == ["links.operator.generators.2.loss", "(none)", "0.5"]
    beneath, above = figures(browser)["Frequency deviation"]["widths"]
    assert beneath > above


def test_the_story_tells_a_single_rotors_swing_from_the_grids(tmp_path):
    result = gridloop.run("ieee9-step", tmp_path / "run")
    page = (result.path / "report.html").read_text()
    assert "went at most 23.8 mHz below 60 Hz" in page
    assert "A single generator swung further, by up to 38.7 mHz." in page


def test_a_result_shows_itself_in_a_notebook(scenario, tmp_path, browser):
    result = gridloop.run(scenario(BUSY), tmp_path / "<i>run")
    browser.set_content(result._repr_html_())
    assert "<i>run" in browser.inner_text("b")
    assert "The run completed its 12 s" in browser.inner_text("body")
    assert browser.locator("polyline").bounding_box()["height"] > 100


@pytest.mark.parametrize("version", [1, 2])
def test_stored_runs_have_reports(version, tmp_path):
    runs = [path.parent for path in (DATA / f"format-{version}").rglob("summary.json")]
    assert runs
    for run in runs:
        assert "Bus voltages" in gridloop.report(run, tmp_path / "page.html").read_text()


def test_a_folder_without_a_run_is_bad_input(tmp_path):
    done = cli_inline("report", tmp_path)
    assert (done.returncode, "holds no run" in done.stderr) == (2, True)
