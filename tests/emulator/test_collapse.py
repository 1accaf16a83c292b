"""What counts as a collapse, and what is said of its cause."""

import numpy as np
import pytest
from helpers import by_generator, step


def apart_deg(result):
    angles = by_generator(result, "delta_rad")
    return np.degrees(angles[1] - angles[2]).abs()


def test_a_slow_slip_is_a_collapse_once_the_rotors_are_in_opposition(sample):
    result = sample("slow-pole-slip")
    assert "slipped a pole" in result.summary["reason"]
    assert 24 < result.summary["simulated_s"] <= 26
    assert 165 < apart_deg(result).iloc[-1] < 180
    assert "Without branch 1-2 circuit 1" in result.summary["advice"]


def test_a_long_grid_that_bends_by_over_half_a_turn_is_in_step(emulate, tmp_path):
    """Eight units in a row. The power through their seven lines turns round, slowly."""
    buses = "".join(f"{n} {2 + (n == 1)} 500 0 0 0 1 1 0 230 1 1.1 0.9;" for n in range(1, 9))
    outputs = 570, *[500] * 6, 430
    units = "".join(f"{n} {p} 0 900 -900 1 900 1 900 0;" for n, p in enumerate(outputs, 1))
    lines = "".join(f"{n} {n + 1} 0 0.4 0 0 0 0 0 0 1 -360 360;" for n in range(1, 8))
    tables = f"mpc.bus = [{buses}];\nmpc.gen = [{units}];\nmpc.branch = [{lines}];"
    (tmp_path / "row.m").write_text(f"mpc.version = '2';\nmpc.baseMVA = 100;\n{tables}")
    events = [
        {"at_s": at_s, "kind": "step_set_point", "generator": number, "change_mw": change_mw}
        for at_s in range(5, 75, 5)
        for number, change_mw in ((1, -10), (8, 10))
    ]
    grid = {"case": "row.m", "models": "detailed"}
    keys = {"grid": grid, "control.kind": "conventional", "events": events, "duration_s": 120}
    result = emulate(keys)
    assert result.summary["status"] == "complete"
    angles = by_generator(result, "delta_rad")
    assert np.ptp(angles[1] - angles[8]) > 1.2 * np.pi


def test_a_delay_that_an_event_sets_is_named_like_one_from_the_start(sample):
    later = sample("advice-after-set-link")
    with pytest.warns(UserWarning, match="margin of 40 ms"):
        at_once = sample("advice-after-set-link", {"events": [], "links.local.delay_s": 0.3})
    assert later.summary["advice"] == at_once.summary["advice"]
    assert "margin of 40 ms: shorten links.local.delay_s. It is 300 ms." in later.summary["advice"]


@pytest.mark.parametrize(
    ("event", "words"),
    [
        ({"kind": "set_link", "link": "local", "loss": 1}, "no fresh command"),
        ({"kind": "set_clock", "generator": 1, "offset_s": 0.5}, "clocks are 500 ms apart"),
    ],
)
def test_lost_commands_and_a_wrong_clock_are_named(emulate, event, words):
    keys = {"grid.case": "case39", "grid.limits": False, "duration_s": 200}
    summary = emulate(keys, {"events": [event | {"at_s": 1}, step(0.02, 2)]}).summary
    assert summary["status"] == "collapsed"
    assert words in summary["advice"]


@pytest.mark.parametrize(
    ("name", "cure", "words", "final_hz"),
    [
        ("constant-power-default", {"load.current_share": 1}, "load.current_share = 1", 59.9952),
        (
            "voltage-control-unstable",
            {"control.voltage_control": False},
            "Voltage control is the cause",
            60,
        ),
    ],
)
def test_the_warning_of_instability_names_a_change_that_works(sample, name, cure, words, final_hz):
    with pytest.warns(UserWarning, match=f"predicted to be unstable.*{words}"):
        assert words in sample(name).summary["advice"]
    assert sample(name, cure).system.frequency_hz.iloc[-1] == pytest.approx(final_hz, abs=1e-4)


def test_the_capacity_that_is_left_is_the_governors(sample):
    events = [{"at_s": 5, "kind": "trip_generator", "generator": 1}]
    summary = sample("dispatch-beyond-governor", {"events": events}).summary
    assert summary["status"] == "collapsed"
    assert "can give 720 MW, for a net load of 800 MW" in summary["advice"]
