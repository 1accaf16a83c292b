"""Grids that split, go on in their islands, and are joined again."""

import shutil

import numpy as np
import pytest
from helpers import (
    BUSY_DETAILED,
    DETAILED,
    ROOT,
    TABLES,
    assert_same,
    branch,
    by_generator,
    imbalance_mw,
)

import gridloop

SPLIT = [branch("trip", 1, 4, 5), branch("trip", 1, 6, 7)]
AGC = DETAILED | {"control.kind": "conventional_agc"}


def last_hz(result):
    return result.islands.groupby("island").frequency_hz.last().to_numpy()


def told(result, kind):
    return result.events[result.events.kind == kind]


def island_imbalance_mw(result):
    """The most by which any island's power fails to balance in any row."""
    where = result.buses.rename(columns={"bus": "from_bus"})[["time_s", "from_bus", "island"]]
    losses = result.branches.merge(where).groupby(["time_s", "island"]).loss_mw.sum()
    own = result.islands.set_index(["time_s", "island"])
    return (
        (
            own.generation_mw
            + own.renewables_mw
            - own.load_mw
            - losses.reindex(own.index, fill_value=0)
        )
        .abs()
        .max()
    )


def test_each_island_settles_where_its_droops_put_it(emulate, initial):
    result = emulate(DETAILED, {"duration_s": 150, "events": SPLIT})
    start = initial(DETAILED)
    torque = by_generator(result, "torque_pu")
    rise, speed = (torque.iloc[-1] - torque.iloc[0]).to_numpy(), 2 * np.pi * (last_hz(result) - 60)
    assert speed[[0, 0, 1]] == pytest.approx(-rise / start.responses, rel=1e-3)
    assert speed[0] > 0.5 and speed[1] < -1.5
    assert told(result, "grid_split").detail.item().endswith("island 2 has bus 3, 5, 6")
    assert result.generators.tail(3).island.tolist() == [1, 1, 2]
    assert result.system.frequency_hz.iloc[-1] == last_hz(result)[0]
    assert result.summary["islands"] == 2
    assert result.summary["min_island_frequency_hz"] < result.islands.frequency_hz.min() + 1e-9
    assert max(imbalance_mw(result), island_imbalance_mw(result)) < 1e-7


def test_an_island_moves_as_the_same_grid_would_alone(emulate):
    """Neither the other island's frame nor its frequency may leak into this one."""
    sensitive = {"load.damping": 1.5, "load.impedance_share": 0.3, "record.every_s": 0.1}
    kick = {"at_s": 2, "kind": "step", "buses": [5], "load_mw": 15}
    calm, kicked = (emulate(DETAILED, sensitive, {"events": SPLIT + own}) for own in ([], [kick]))
    for column in "delta_rad", "p_mw", "v_pu":
        apart = (by_generator(calm, column) - by_generator(kicked, column)).abs().max()
        assert apart[[1, 2]].max() < 1e-4 < 1e-2 < apart[3]


@pytest.mark.parametrize(
    ("kind", "other_hz"), [("conventional_agc", 59.73), ("angle", 60), ("consensus", 60)]
)
def test_the_manuals_split_without_a_link_to_the_island(tmp_path, kind, other_hz):
    changes = {"control.kind": kind, "record.report": False, "record.every_s": 1}
    result = gridloop.run(gridloop.load(ROOT / "examples/split.toml", changes), tmp_path / "run")
    assert last_hz(result) == pytest.approx([60, other_hz], abs=0.002)


def test_agc_and_the_dispatch_serve_each_island_by_itself(emulate):
    result = emulate(AGC, {"duration_s": 500, "operator.period_s": 100, "events": SPLIT})
    assert last_hz(result) == pytest.approx([60, 60], abs=0.002)
    last = result.generators.tail(3)
    assert last.p_set_mw.to_numpy() == pytest.approx(last.p_mw.to_numpy(), abs=0.1)
    assert result.summary["dispatch_fallbacks"] == 0


@pytest.mark.parametrize("plant", [{}, DETAILED])
def test_case14_loses_its_condenser_and_goes_on(emulate, plant):
    result = emulate(plant, {"grid.case": "case14", "events": [branch("trip", 1, 7, 8)]})
    assert (result.summary["status"], result.summary["load_shed_mwh"]) == ("complete", 0)
    assert by_generator(result, "q_mvar")[5].iloc[-1] == pytest.approx(0, abs=1e-6)
    assert island_imbalance_mw(result) < 1e-7


def test_an_island_that_collapses_goes_dark_and_its_load_is_lost(emulate):
    """Without a voltage regulator, the paper's unit cannot carry its island's constant power."""
    result = emulate({"events": SPLIT})
    assert result.summary["status"] == "complete"
    assert told(result, "island_collapsed").detail.item().startswith("island 2: the voltage coll")
    assert result.buses.tail(9).island.tolist() == [1, 1, 0, 1, 0, 0, 1, 1, 1]
    assert result.summary["max_load_shed_mw"] == pytest.approx(90)


def test_an_island_of_followers_goes_dark(emulate):
    solar = {"source": "solar", "bus": 5, "rating_mw": 50, "shape": "flat"}
    events = [branch("trip", 1, 4, 5), branch("trip", 1, 5, 6)]
    result = emulate(DETAILED, {"inverters": [solar], "events": events})
    assert told(result, "unit_stranded").detail.item().startswith("generator 4 ")
    assert (result.summary["status"], result.summary["islands"]) == ("complete", 1)


def test_a_grid_forming_battery_carries_an_island_by_its_droop(emulate):
    battery = {"source": "battery", "bus": 5, "rating_mw": 200, "grid_forming": True}
    events = [branch("trip", 1, 4, 5), branch("trip", 1, 5, 6)]
    result = emulate(DETAILED, {"inverters": [battery], "events": events})
    assert last_hz(result)[1] == pytest.approx(60 * (1 - 0.05 * 90 / 200), abs=0.005)


def test_an_island_without_a_solution_is_not_taken_for_the_main_one(emulate):
    battery = {"source": "battery", "rating_mw": 150, "grid_forming": True, "energy_mwh": 0.1}
    wind = {"source": "wind", "rating_mw": 40, "shape": "flat"}
    events = [branch("trip", 1, 4, 5), branch("trip", 1, 5, 6)]
    inverters = [own | {"bus": 5} for own in (battery, wind)]
    result = emulate(DETAILED, {"duration_s": 20, "inverters": inverters, "events": events})
    assert result.summary["status"] == "complete"
    assert told(result, "island_collapsed").detail.item().startswith("island 2: the network has no")


def test_the_relays_of_each_island_go_by_its_own_frequency(emulate):
    result = emulate(DETAILED, {"events": SPLIT, "protection.shed": [[59.6, 0.1]]})
    assert told(result, "load_shed").detail.item() == "10% of the load in island 2, below 59.6 Hz"
    assert result.islands.tail(2).load_mw.tolist() == pytest.approx([225, 81])


def test_the_main_islands_collapse_ends_the_run(emulate):
    overloaded = {"at_s": 2, "kind": "step", "buses": [7], "load_mw": 900}
    result = emulate(DETAILED, {"events": [*SPLIT, overloaded]})
    assert result.summary["status"] == "collapsed"


def test_a_breaker_between_islands_closes_only_in_synchronism(emulate):
    events = [*SPLIT, branch("close", 5, 4, 5), branch("close", 100, 4, 5) | {"wait_s": 100}]
    with pytest.warns(UserWarning, match="at t = 5 s does not close branch 4-5: its ends are 0.5"):
        result = emulate(AGC, {"duration_s": 140, "record.every_s": 0.02, "events": events})
    at_s = told(result, "synchronised").time_s.item()
    assert told(result, "islands_joined").time_s.item() == at_s > 100
    before = result.buses[np.isclose(result.buses.time_s, at_s - 0.02)].set_index("bus")
    apart = np.angle(np.exp(1j * (before.theta_rad[4] - before.theta_rad[5])), deg=True)
    assert 20 < abs(apart) < 20.8  # the slip of under 0.1 Hz brings it within 20 degrees just now
    assert result.islands.time_s.max() == pytest.approx(at_s - 0.02)
    assert np.ptp(result.generators.tail(3).frequency_hz) < 1e-4
    assert imbalance_mw(result) < 1e-5


def test_a_split_run_is_the_same_in_zmq_and_when_resumed(emulate, tmp_path):
    """It is resumed while split, with a breaker armed, and with a fault along a branch."""
    along = {"from_bus": 8, "to_bus": 9, "position": 0.3, "reactance_pu": 1.0}
    events = [
        *SPLIT,
        branch("close", 4.8, 4, 5) | {"wait_s": 6},
        {"at_s": 4.9, "kind": "fault", "duration_s": 0.2, **along},
    ]
    changes = BUSY_DETAILED | AGC | {"control.agc.period_s": 0.5, "events": events}
    changes |= {"protection.sync_frequency_hz": 2, "protection.sync_angle_deg": 5}
    whole, first = emulate(changes), emulate(changes, {"duration_s": 5})
    assert len(told(whole, "islands_joined")) == 1 and not len(told(first, "islands_joined"))
    shutil.copytree(first.path, tmp_path / "resumed")
    resumed = gridloop.resume(tmp_path / "resumed", "zmq", {"duration_s": 12})
    assert_same(whole, resumed, (*TABLES, "islands", "changes"))
