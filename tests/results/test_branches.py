"""The flows on branches."""

import numpy as np
import pytest
from helpers import DATA, branch, imbalance_mw, trip
from pypower.api import ppoption, runpf

import gridloop
from gridloop.inputs.cases.matpower import pypower_case


@pytest.mark.parametrize("name", ["case14", "case24_ieee_rts", "case300"])
def test_the_flows_at_rest_are_pypowers(emulate, name):
    ours = emulate({"duration_s": 1, "grid": {"case": name, "limits": False}}).branches
    ours = ours[ours.time_s == 1]
    theirs = runpf(pypower_case(name), ppoption(VERBOSE=0, OUT_ALL=0))[0]["branch"]
    assert np.array_equal(ours[["from_bus", "to_bus"]], theirs[:, :2])
    assert np.allclose(ours[["p_mw", "q_mvar"]], theirs[:, 13:15], atol=1e-4)
    assert np.allclose(ours.loss_mw, theirs[:, 13] + theirs[:, 15], atol=1e-4)
    assert np.allclose(ours.loading_percent, 100 * np.hypot(*theirs[:, 13:15].T) / theirs[:, 5])


def test_an_open_circuit_carries_nothing(emulate):
    events = [branch("trip", 1, 15, 21) | {"circuit": 2}, branch("close", 3, 21, 15)]
    events += [branch("trip", 5, 15, 21)]  # at the very end, so that it never happens
    with pytest.warns(UserWarning, match="never happens"):
        result = emulate({"duration_s": 5, "grid.case": "case24_ieee_rts", "events": events})
    pair = result.branches.query("from_bus == 15 and to_bus == 21")
    p_mw = pair.pivot(index="time_s", columns="circuit", values="p_mw")
    assert p_mw[2].eq(0).tolist() == [False, True, True, False, False, False]
    assert p_mw[1].ne(0).all()
    assert pair.in_service.tolist() == pair.p_mw.ne(0).tolist()
    assert imbalance_mw(result) < 1e-6


def test_a_branch_without_a_rating_has_no_loading(emulate):
    result = emulate({"grid.case": str(DATA / "three_bus.m")})
    assert result.branches.loading_percent.isna().all()
    assert result.summary["max_branch_loading_percent"] is None


def test_the_flows_follow_what_the_plant_reports_and_not_the_events(scenario, tmp_path):
    """A relay opens a breaker from within the plant, as this test does."""
    events = [branch("trip", 1, 5, 6), trip(3, 3), branch("close", 4, 5, 6)]
    with gridloop.start(scenario({"events": events}), tmp_path / "run") as run:
        run.advance(6)
        plant = run._context.plant
        plant.closed[7] = False
        plant.rewire()
        plant.settle()
        run.advance(1)
    assert run.result.changes.drop(columns="quantity").to_numpy().tolist() == [
        [1, "branch", 3, 0],
        [3, "generator", 3, 0],
        [4, "branch", 3, 1],
        [6, "branch", 8, 0],
    ]
    opened = run.result.branches.query("not in_service")
    assert opened[["time_s", "from_bus"]].to_numpy().tolist() == [
        [1, 5],
        [2, 5],
        [3, 5],
        [6, 8],
        [7, 8],
    ]
    assert not opened.p_mw.any()
