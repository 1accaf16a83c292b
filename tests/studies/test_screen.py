"""Every single outage, ranked."""

import pandas as pd
import pytest
from helpers import DETAILED, andes, branch, cli, show

import gridloop
from gridloop.studies.screen.outages import _outages
from gridloop.studies.screen.severity import ranked

FINE = {
    "status": "complete",
    "simulated_s": 20,
    "nominal_frequency_hz": 60,
    "max_load_shed_mw": 0,
    "min_island_frequency_hz": 59.9,
    "max_rocof_hz_per_s": 0.1,
    "max_voltage_violation_pu": 0,
    "max_branch_loading_percent": None,
}


def test_each_figure_decides_only_where_those_before_it_are_equal():
    worst_first = [
        {"status": "collapsed", "simulated_s": 2},
        {"status": "collapsed", "simulated_s": 9},
        {"max_load_shed_mw": 1},
        {"min_island_frequency_hz": 59.8},
        {"max_rocof_hz_per_s": 5, "min_island_frequency_hz": 59.901},
        {"max_voltage_violation_pu": 0.2},
        {"max_branch_loading_percent": 300},
        {},
    ]
    rows = [FINE | own | {"place": k} for k, own in enumerate(worst_first, 1)]
    *known, failed = ranked([{"status": "failed"}, *reversed(rows)])
    assert [(row["rank"], row["place"]) for row in known] == [(k, k) for k in range(1, 9)]
    assert failed["rank"] is None


def test_a_three_winding_transformer_trips_as_a_whole(initial):
    start = initial({"grid.case": andes("wscc9/wscc9_3wxfr.raw")})
    trips = {name: events for name, events in _outages(start, 1.0) if "generator" not in name}
    (delta,) = (name for name in trips if name.startswith("transformer"))
    assert len(trips[delta]) == 2  # as one leg of its star has no impedance
    assert sum(map(len, trips.values())) == start.inputs.network.branches.closed.sum()


def test_the_twelve_outages_of_case9(scenario, emulate, tmp_path, browser):
    path, out = scenario(DETAILED), tmp_path / "outages"
    done = cli("screen", path, "--out", out, "--workers", 1)
    table = pd.read_csv(out / "runs.csv")
    assert done.returncode == 0 and table["rank"].tolist() == list(range(1, 13))
    assert table.outage.str.startswith("branch").sum() == 9 and table.outage.is_unique
    assert table.outage[0] in done.stdout.splitlines()[1]
    alone = emulate(DETAILED, {"events": [branch("trip", 1, 5, 6)]}).summary
    own = table.set_index("outage").loc["branch 5-6"]
    assert own.min_voltage_pu == pytest.approx(alone["min_voltage_pu"], rel=1e-14)
    assert "Nadir, below the nominal frequency" in show(browser, out / "report.html")
    assert browser.locator("tbody tr").count() == 12

    again = gridloop.screen(path, out)  # which finds every run done, and starts no worker
    assert again.outage.tolist() == table.outage.tolist()
    assert again.wall_s.tolist() == pytest.approx(table.wall_s.tolist())
    with pytest.raises(gridloop.InputError, match="holds a sweep of another scenario"):
        gridloop.screen(scenario(DETAILED, {"duration_s": 5}), out)
    with pytest.raises(gridloop.InputError, match=r"other keys \(outage at 1 s\)"):
        gridloop.screen(path, out, at_s=2)
    with pytest.raises(gridloop.InputError, match="before the scenario's end at 10 s, not 10"):
        gridloop.screen(path, out, at_s=10)
