"""False data in measurements and in commands."""

import math

import pytest
from helpers import DETAILED, assert_same, by_generator, change_mw, step

import gridloop

AGC = DETAILED | {"control.kind": "conventional_agc", "control.agc.restore_s": 20}
ANGLE = DETAILED | {"control.kind": "angle"}
SETTLED = {"duration_s": 250, "control.sample_s": 0.02}


def tamper(signal, at_s=1.0, duration_s=1000, **how):
    return {"kind": "tamper", "signal": signal, "at_s": at_s, "duration_s": duration_s} | how


def offset_hz(result):
    return result.system.frequency_hz.iloc[-1] - 60


def test_an_agc_that_reads_50_mhz_low_ends_50_mhz_high_until_that_stops(emulate):
    events = {"events": [tamper("frequency", duration_s=250, bias=-0.05)], "duration_s": 500}
    result = emulate(AGC, SETTLED, events)
    assert result.system.frequency_hz[250] == pytest.approx(60.05, abs=1e-4)
    assert offset_hz(result) == pytest.approx(0, abs=1e-4)
    assert result.events.kind.tolist() == ["tamper", "clear_tamper"]


def test_a_false_interchange_moves_the_frequency_by_the_bias(emulate, initial):
    mw_per_hz = 100 * 2 * math.pi * initial(AGC).agc.bias[0]
    result = emulate(AGC, SETTLED, {"events": [tamper("interchange", bias=5)]})
    assert offset_hz(result) == pytest.approx(-5 / mw_per_hz, rel=0.005)


def test_a_false_angle_is_a_false_clock(emulate):
    false = emulate(ANGLE, {"events": [tamper("angle", generator=2, bias=-120 * math.pi * 1e-3)]})
    late = emulate(
        ANGLE, {"events": [{"kind": "set_clock", "at_s": 1, "generator": 2, "offset_s": 1e-3}]}
    )
    assert abs(change_mw(late)).max() > 0.01
    assert change_mw(false) == pytest.approx(change_mw(late))


def test_a_false_power_misleads_the_correction(emulate):
    keys = {"operator": {"period_s": 8, "lead_s": 1, "correction": 1.0}}
    result = emulate(keys, {"events": [tamper("power", generator=2, scale=1.1)]})
    assert result.system.load_forecast_mw.iloc[-1] == pytest.approx(315 + 16.3, abs=0.01)


def test_false_commands_reach_the_unit(emulate):
    keys = {"operator": {"period_s": 2, "ramp_s": 1}}
    events = {"events": [tamper("set_point", 3, 2, generator=3, bias=4)]}
    set_mw = by_generator(emulate(ANGLE, keys, events), "p_set_mw")[3]
    assert set_mw[[3, 5, 7]].tolist() == pytest.approx([85, 89, 85])
    result = emulate(AGC, {"events": [step(0.05), tamper("regulation", 0, scale=0)]})
    commands = by_generator(result, "t_r_pu")
    assert commands.iloc[-1].tolist() == commands.iloc[0].tolist()


def test_a_replay_repeats_what_came_before_it(emulate):
    events = {"events": [step(0.02), tamper("angle", 4, 5, replay_s=2)], "record.every_s": 0.5}
    commands = by_generator(emulate(ANGLE, events), "t_r_pu")[1]
    recorded = commands.loc[2:3.5].tolist()
    assert len(set(recorded)) == 4
    assert commands.loc[4:8.5].tolist() == (3 * recorded)[:10]
    assert commands[9] > max(recorded)


def test_a_replay_of_quiet_signals_hides_a_step_from_the_units(emulate):
    hidden = [tamper("regulation", 10, replay_s=30), step(0.02, 11)]
    alone = emulate(DETAILED, SETTLED, {"events": hidden[1:]})
    assert offset_hz(emulate(AGC, SETTLED, {"events": hidden})) == pytest.approx(offset_hz(alone))


def test_an_applied_replay_is_the_scenarios_and_needs_time_to_record(scenario, emulate, tmp_path):
    events = [step(0.02), tamper("angle", 4, 3, replay_s=1)]
    with gridloop.start(scenario(ANGLE, {"events": events[:1]}), tmp_path / "run") as emulation:
        emulation.advance(2.5)
        with pytest.raises(gridloop.InputError, match=r"it is 3\.5 s or later"):
            emulation.apply(tamper("angle", 3, 3, replay_s=1))
        emulation.apply(events[1])
        emulation.advance(10)
    assert_same(emulation.result, emulate(ANGLE, {"events": events}))


def test_bad_events_are_refused(problems):
    assert "needs one of bias" in problems({"events": [tamper("angle")]})
    assert "did you mean 'frequency'" in problems({"events": [tamper("frequncy", bias=1)]})
    assert "does not exist" in problems({"events": [tamper("angle", generator=9, bias=1)]})
    assert "limit" in problems({"events": [tamper("angle", replay_s=1e6)]})
