"""Faults with a resistance, and faults along a branch."""

import numpy as np
import pytest
from helpers import DETAILED, branch, by_generator, imbalance_mw

FINE = {"duration_s": 3, "record.every_s": 0.02}


def fault(**place):
    return {"at_s": 1, "kind": "fault", "duration_s": 0.06, **place}


def with_a_bus_on_8_9(share, charging):
    """Case9, with bus 10 that far along branch 8-9, or with no such bus for None."""

    def change(case):
        case["branch"][7, 4] *= charging
        if share is not None:
            near, far = case["branch"][7].copy(), case["branch"][7].copy()
            near[1], far[0] = 10, 10
            near[2:5], far[2:5] = near[2:5] * share, far[2:5] * (1 - share)
            case["branch"] = np.vstack([case["branch"][:7], near, case["branch"][8:], far])
            case["bus"] = np.vstack([case["bus"], [10, *case["bus"][7, 1:]]])

    return change


# Two pi sections with charging differ a little from one, even without a fault.
@pytest.mark.parametrize(("charging", "within"), [(0, 1e-6), (1, 2e-3)])
@pytest.mark.parametrize("impedance", [{}, {"resistance_pu": 0.2, "reactance_pu": 0.05}])
def test_a_fault_along_a_branch_equals_one_at_a_bus_there(
    emulate, rewritten, charging, within, impedance
):
    along, at_a_bus = (
        emulate(
            DETAILED | FINE,
            {"grid.case": rewritten("case9", with_a_bus_on_8_9(share, charging))},
            {"events": [fault(**place, **impedance)]},
        )
        for share, place in (
            (None, {"from_bus": 9, "to_bus": 8, "position": 0.7}),
            (0.3, {"bus": 10}),
        )
    )
    for column in "v_pu", "speed_rad_s", "delta_rad":
        one, other = (by_generator(result, column).to_numpy() for result in (along, at_a_bus))
        assert abs(one - other).max() < within * max(np.ptp(one, axis=0).max(), 1)
    flows = (r.branches.query("from_bus == 8 and to_bus > 8").q_mvar for r in (along, at_a_bus))
    assert abs(np.subtract(*map(np.array, flows))).max() < 100 * within
    assert imbalance_mw(along) < 1e-6  # as what the fault takes is a loss of its branch


@pytest.mark.parametrize(("position", "bus"), [(0, 8), (1, 9)])
def test_a_fault_at_the_end_of_a_branch_equals_one_at_its_bus(emulate, position, bus):
    places = {"from_bus": 8, "to_bus": 9, "position": position}, {"bus": bus}
    along, at_the_bus = (emulate(DETAILED | FINE, {"events": [fault(**own)]}) for own in places)
    assert along.buses.v_pu.to_numpy() == pytest.approx(at_the_bus.buses.v_pu, abs=1e-7)


def test_a_resistance_takes_the_power_that_its_voltage_gives(emulate):
    result = emulate(DETAILED | FINE, {"events": [fault(bus=8, resistance_pu=2.0)]})
    v = result.buses.query("bus == 8 and 1 <= time_s < 1.05").v_pu.max()
    assert imbalance_mw(result) == pytest.approx(100 * v**2 / 2, rel=1e-9)
    assert result.events.detail[0] == "bus 8, through 2 + j0 pu"


def test_opening_the_branch_clears_a_fault_along_it(emulate):
    opened = branch("trip", 1.06, 8, 9)
    brief, lasting = (
        emulate(DETAILED | FINE, {"events": [fault(from_bus=8, to_bus=9) | own, opened]})
        for own in ({}, {"duration_s": 100})
    )
    assert lasting.buses.v_pu.to_numpy() == pytest.approx(brief.buses.v_pu, abs=1e-9)
    assert lasting.events.detail[0] == "50% of branch 8-9, bolted"


@pytest.mark.parametrize(
    ("place", "cause"),
    [
        ({}, "events.0.bus: is required, or else from_bus and to_bus"),
        ({"from_bus": 8}, "events.0.bus: is required"),
        ({"bus": 8, "position": 0.5}, "cannot stand beside the keys of a fault along a branch"),
        ({"from_bus": 8, "to_bus": 1}, "no branch joins buses 8 and 1"),
        ({"from_bus": 8, "to_bus": 9, "circuit": 2}, "must be at most 1"),
    ],
)
def test_a_fault_needs_one_place(problems, place, cause):
    assert cause in problems({"events": [fault(**place)]})
