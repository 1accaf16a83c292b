"""Tap changers, switched shunts and excitation limiters."""

import math
import shutil

import numpy as np
import pytest
from helpers import (
    DETAILED,
    ROOT,
    TABLES,
    assert_same,
    branch,
    by_generator,
    cli_inline,
    imbalance_mw,
)
from pypower.api import case39, ppoption, runpf

import gridloop
from gridloop.inputs.reading import read_inputs

EXAMPLE = ROOT / "examples/voltage-collapse/scenario.toml"
BOTH = {"grid.tap_changers": True, "grid.field_limiters": True}
# Bus 1 feeds bus 2 over a line. The transformer 2-3 has the load, and may have a line beside it.
RAW = """0, 100, 33, 0, 0, 60
two titles

1,'A',230,3,1,1,1,1.0,0
2,'B',230,1,1,1,1,1.0,0
3,'C',115,1,1,1,1,1.0,0
0
3,'1',1,1,1,100,30
0
0
1,'1',100,0,900,-900,1.0,0,1000,0,0.2,0,0,1,1,100,900,0
0
1,2,'1',0,0.02,0
{line}0
{transformer}
0
0
0
0
0
0
0
0
0
0
{shunt}0
Q
"""
BESIDE = "2,3,'2',0,0.1,0\n"


def transformer(control="0,0,1.1,0.9,1.1,0.9,33", turns=1.0, other=1.0, unit=1):
    return (
        f"2,3,0,'1',{unit},1,1,0,-0.01,2,'T',1\n0,0.1,100\n{turns},0,0,0,0,0,{control}\n{other},0"
    )


@pytest.fixture
def raw(tmp_path):
    def write(own, line="", shunt=""):
        (tmp_path / "g.raw").write_text(RAW.format(transformer=own, line=line, shunt=shunt))
        grid = {"grid.case": str(tmp_path / "g.raw"), "grid.tap_changers": True}
        return DETAILED | grid | {"duration_s": 150}

    return write


def told(result, kind):
    return result.events[result.events.kind == kind]


def last_v(result, bus):
    return result.buses[result.buses.bus == bus].v_pu.iloc[-1]


@pytest.mark.parametrize(
    "own",
    [
        transformer("1,3,1.1,0.9,1.01,0.99,33"),
        transformer("1,3,253,207,1.01,0.99,33", 230, 115, unit=2),
    ],
    ids=["in pu", "in kV"],
)
def test_a_tap_steps_after_its_delays_until_the_voltage_is_in_its_band(emulate, raw, own):
    result = emulate(raw(own))
    moves = result.changes.query("quantity == 'ratio'")
    assert moves.time_s.tolist() == [30, 35, 40, 45, 50, 55]
    assert moves.value.tolist() == pytest.approx(1 - 0.00625 * np.arange(1, 7))
    assert result.buses.query("bus == 3 and time_s == 54").v_pu.item() < 0.99 < last_v(result, 3)
    assert told(result, "tap_moved").detail.iloc[0] == "transformer 2-3 to 0.99375 pu"
    assert (result.summary["tap_moves"], result.branches.ratio.iloc[-1]) == (
        6,
        moves.value.iloc[-1],
    )
    assert imbalance_mw(result) < 1e-7
    fixed = emulate(raw(transformer(turns=moves.value.iloc[-1])), {"grid.tap_changers": False})
    assert last_v(result, 3) == pytest.approx(last_v(fixed, 3), abs=1e-4)


def test_a_tap_stops_at_its_last_position(emulate, raw):
    result = emulate(raw(transformer("1,3,1.02,0.98,1.06,1.04,5")))
    assert told(result, "tap_moved").detail.tolist() == [
        "transformer 2-3 to 0.99 pu",
        "transformer 2-3 to 0.98 pu, its last position",
    ]


def test_a_band_narrower_than_a_step_does_not_make_a_tap_hunt(emulate, raw):
    result = emulate(raw(transformer("1,3,1.1,0.9,1.0,1.0,33")), {"duration_s": 600})
    assert told(result, "tap_moved").time_s.max() < 130
    assert abs(last_v(result, 3) - 1) < 0.00625 * 0.55


@pytest.mark.parametrize(
    ("control", "column", "band"),
    [("3,0,10,-10,22,18,41", "p_mw", (18, 22)), ("2,0,1.1,0.9,34,28,33", "q_mvar", (28, 34))],
)
def test_a_transformer_can_hold_its_flow(emulate, raw, control, column, band):
    result = emulate(raw(transformer(control), BESIDE))
    flow = result.branches.query("circuit == 2")[column]
    assert not band[0] <= flow.iloc[0] <= band[1] and band[0] <= flow.iloc[-1] <= band[1]
    assert imbalance_mw(result) < 1e-7


def test_a_shunt_switches_its_blocks_in_order(emulate, raw):
    shunt = "3,1,0,1,1.02,0.995,0,100,'',-5,1,-5,2,10,3,15\n"
    result = emulate(raw(transformer(), shunt=shunt))
    moves = result.changes.query("quantity == 'shunt_mvar'")
    assert moves.time_s.tolist() == [10, 20, 30, 40]
    assert moves.value.tolist() == pytest.approx([0, 10, 20, 35])
    assert 0.995 < last_v(result, 3) < 1.02


def test_a_tap_rests_while_its_transformer_is_open(emulate, raw):
    own = raw(transformer("1,3,1.1,0.9,1.01,0.99,33"), BESIDE)
    opened = branch("trip", 1, 2, 3) | {"circuit": 2}
    assert emulate(own, {"events": [opened]}).summary["tap_moves"] == 0


def test_a_control_that_cannot_be_followed_is_named(scenario, raw):
    warnings = read_inputs(scenario(raw(transformer("4,3,1.1,0.9,1,1,33")))).remarks.warnings
    assert any("g.raw, line 15: the transformer or shunt stays as it is" in w for w in warnings)


def test_check_lists_the_typical_tap_changers(scenario):
    printed = cli_inline("check", scenario(BOTH, {"grid.case": "case39"})).stdout
    assert "transformer 19-20: holds bus 20 at 0.981 to 1.001 pu, with 33 positions" in printed
    assert printed.count("transformer") == 3  # and none on a generator's step-up transformer


@pytest.mark.parametrize("plant", [DETAILED, {"control.voltage_control": True}])
@pytest.mark.parametrize(("side", "limit"), [(1, 0), (-1, -14)])
def test_a_limiter_waits_for_its_inverse_time_and_then_holds_the_limit(
    emulate, initial, rewritten, plant, side, limit
):
    def narrow(case):
        case["gen"][2, 3 if side == 1 else 4] = limit

    changes = plant | {"grid.case": rewritten("case9", narrow), "grid.field_limiters": True}
    kick = {"at_s": 1, "kind": "step", "buses": [6], "load_mvar": 40 * side}
    back = kick | {"at_s": 300, "load_mvar": -40 * side}
    result = emulate(changes, {"duration_s": 400, "events": [kick, back], "record.every_s": 0.1})
    unit = result.generators.query("generator == 3").set_index("time_s")
    on_s, off_s = (told(result, kind).time_s.item() for kind in ("limiter_on", "limiter_off"))

    xd, waiting = initial(changes).unlimited.xd[2] / 100, unit.loc[1:on_s]
    at_limit = np.hypot(waiting.v_pu**2 + xd * limit, xd * waiting.p_mw)
    overload = 1 + xd * (side * (waiting.q_mvar - limit)).clip(0) / at_limit
    assert (overload**2 - 1).sum() * 0.1 == pytest.approx(20 * (1.2**2 - 1), rel=0.01)
    assert (unit.q_mvar[299.0], unit.limiter[299.0]) == (pytest.approx(limit, abs=0.02), side)
    assert 310 < off_s < 400 and unit.limiter.iloc[-1] == 0
    assert unit.q_mvar.iloc[-1] == pytest.approx(unit.q_mvar.iloc[0], abs=0.05)


def test_a_settled_grid_equals_pypowers_flow_with_its_taps_and_limits(emulate):
    events = [branch("trip", 1, 6, 11), branch("trip", 10, 15, 16), branch("trip", 19, 3, 18)]
    operator = {"period_s": 60, "ramp_s": 10}
    result = emulate(
        DETAILED,
        BOTH,
        {"grid.case": "case39", "duration_s": 700, "operator": operator, "events": events},
    )
    case, units = case39(), result.generators.tail(10)
    is_limited = units.limiter.to_numpy() != 0
    assert is_limited.any() and result.summary["tap_moves"] > 5
    case["branch"][:, 8] = result.branches.tail(46).ratio
    case["branch"][:, 10] = result.branches.tail(46).in_service
    case["gen"][:, 1] = units.p_mw
    case["gen"][is_limited, 2] = case["gen"][is_limited, 3]
    case["bus"][case["gen"][is_limited, 0].astype(int) - 1, 1] = 1
    solved, has_converged = runpf(case, ppoption(VERBOSE=0, OUT_ALL=0))
    assert has_converged
    assert result.buses.tail(39).v_pu.to_numpy() == pytest.approx(solved["bus"][:, 7], abs=0.001)


def test_the_slow_voltage_collapse_and_that_it_holds_with_the_taps_blocked(tmp_path):
    def run(name, changes):
        return gridloop.run(
            gridloop.load(EXAMPLE, changes | {"record.report": False}), tmp_path / name
        )

    result, blocked = run("free", {}), run("blocked", {"grid.tap_changers": False})
    limited_s, load = (
        told(result, "limiter_on").time_s.item(),
        result.system.set_index("time_s").load_mw,
    )
    field = by_generator(result, "field_pu")[2]
    assert load[0] - 80 > load[39] and load[math.floor(limited_s)] > load[39] + 40
    assert field.iloc[-1] < field[math.floor(limited_s)]
    assert result.summary["reason"].startswith("the voltage collapsed")
    assert 60 < limited_s < result.summary["simulated_s"] - 20
    assert (blocked.summary["status"], blocked.summary["limiter_actions"]) == ("complete", 0)
    assert last_v(blocked, 3) > 0.91

    first = run("first", {"duration_s": math.ceil(limited_s) + 1})
    shutil.copytree(first.path, tmp_path / "resumed")
    resumed = gridloop.resume(tmp_path / "resumed", "zmq", {"duration_s": 300})
    assert_same(result, resumed, (*TABLES, "changes"))
