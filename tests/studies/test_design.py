"""Predicted modes and margins, against the emulation."""

import json

import control
import numpy as np
import pandas as pd
import pytest
from helpers import (
    BUSY,
    DETAILED,
    FAULTS,
    VALIDATION,
    assert_same,
    by_generator,
    cli,
    cli_inline,
    from_andes,
    step,
)

import gridloop
from gridloop import Design
from gridloop.analysis import stability
from gridloop.analysis.linear import linearise
from gridloop.analysis.margins import local_slopes
from gridloop.analysis.sparse_modes import SparseLoop
from gridloop.analysis.stability import sampled_loop
from gridloop.studies.design import analysis

PAPER = {
    "grid": {"droop_hz_per_pu": 0.02, "renewable_share": 0.2, "limits": False},
    "operator.dispatch": "slack",
    "record.every_s": 0.01,
}


def grows(result):
    """Whether a swing is larger at the end of a run than halfway."""
    speed = by_generator(result, "speed_rad_s").abs().max(axis=1).to_numpy()
    tenth = len(speed) // 10
    collapsed = result.summary["status"] == "collapsed"
    return collapsed or speed[-tenth:].max() > max(0.9 * speed[4 * tenth : 5 * tenth].max(), 1e-9)


@pytest.mark.parametrize(("case", "margin_s"), [("case9-step", 0.03), ("case39-step", 0.05)])
def test_the_known_margins(case, margin_s):
    done = cli_inline(
        "design", VALIDATION / case / "scenario.toml", "--json", "--set", "control.sample_s=0.01"
    )
    design = json.loads(done.stdout)
    assert (design["stable"], design["delay_margin_s"]) == (True, margin_s)
    assert list(design["gain"][0]) == ["generator", "k_e", "k_delta", "k_omega", "k_torque"]


@pytest.mark.parametrize("case", ["case9", "case14", "case39", "case57"])
@pytest.mark.parametrize("regulated", [False, True])
def test_the_emulation_settles_at_the_margin_and_fails_a_sample_above(
    emulate, initial, case, regulated
):
    changes = PAPER | {"grid.case": case, "duration_s": 60, "events": [step(0.001)]}
    changes |= {"control.voltage_control": regulated}
    margin_s = Design(initial(changes))["delay_margin_s"]
    assert not grows(emulate(changes, {"links.local.delay_s": margin_s}))
    with pytest.warns(UserWarning, match="predicted to be unstable"):
        assert grows(emulate(changes, {"links.local.delay_s": margin_s + 0.01}))


@pytest.mark.parametrize(("kind", "under_s", "over_s"), [("lqr", 0, 0.01), ("agc", 0.1, 0.1)])
def test_a_centralized_margin_is_on_the_operator_link(emulate, initial, kind, under_s, over_s):
    changes = {"control.kind": kind, "duration_s": 600, "grid.limits": False}
    changes |= {"events": [step(0.001)], "record.every_s": 0.05}
    margin_s = Design(initial(changes))["delay_margin_s"]
    assert not grows(emulate(changes, {"links.operator.delay_s": margin_s - under_s}))
    assert grows(emulate(changes, {"links.operator.delay_s": margin_s + over_s}))


@pytest.mark.parametrize(("kind", "sample_s"), [("ndae", 0.002), ("lqr", 0.002), ("agc", 0.05)])
def test_the_two_ways_to_a_margin_agree(initial, kind, sample_s):
    loop = sampled_loop(initial({"control": {"kind": kind, "sample_s": sample_s}}))
    none, samples = np.zeros(3, int), int(loop.first_crossing())
    assert loop.decay_per_s(none, none + samples) > 0 > loop.decay_per_s(none, none + samples + 1)


def test_the_growth_with_unequal_delays_is_the_emulations(emulate, initial):
    links = {f"links.operator.generators.{n}.delay_s": s for n, s in ((1, 0.01), (3, 0.03))}
    changes = links | {"control.kind": "lqr", "events": [step(1e-9, 0)], "record.every_s": 0.01}
    growth = -Design(initial(changes))["decay_per_s"]
    assert growth > 0
    speed = by_generator(emulate(changes, {"duration_s": 14 / growth}), "speed_rad_s")[3].abs()
    peaks = speed[(speed > speed.shift(1)) & (speed > speed.shift(-1))].loc[7 / growth :]
    assert np.polyfit(peaks.index, np.log(peaks), 1)[0] == pytest.approx(growth, rel=0.02)


@pytest.mark.parametrize("kind", ["ndae", "lqr", "agc"])
def test_each_generator_takes_its_predicted_share(emulate, initial, kind):
    changes = {"control.kind": kind, "duration_s": 300, "events": [step(1e-4)]}
    taken = by_generator(emulate(changes), "p_mw").iloc[[0, -1]].diff().iloc[-1]
    shares = [row["share"] for row in Design(initial(changes))["load_shares"]]
    assert (taken / taken.sum()).tolist() == pytest.approx(shares, abs=0.002)


def test_sampling_holds_at_50_ms_and_fails_at_100(initial):
    assert Design(initial({"control.sample_s": 0.05}))["stable"]
    slow = Design(initial({"control.sample_s": 0.1}))
    assert (slow["stable"], slow["delay_margin_s"]) == (False, None)


def test_design_reads_well():
    text = cli_inline("design", "ieee9-step").stdout
    for words in "residual", "12 of 72 entries", "Slowest", "Least damped", "30 ms on the local":
        assert words in text


@pytest.mark.parametrize("kind", ["lqr", "agc"])
def test_baselines_suffer_the_operator_link_in_every_mode_alike(emulate, kind):
    link = {"delay_s": 0.0, "jitter_s": 0.015, "loss": 0.1, "outages": [[5, 5.2]]}
    changes = {"control.kind": kind, "links.operator": link, "record.every_s": 0.01}
    inline = emulate(BUSY, changes)
    assert_same(inline, emulate(BUSY, changes, mode="zmq"))
    assert by_generator(inline, "t_r_pu").loc[5:5.19].nunique().tolist() == [1, 1, 1]
    assert len(inline.messages) == inline.summary["messages_sent"] > 7200
    assert inline.messages.delivered_s.isna().sum() == inline.summary["messages_lost"]


def test_a_large_case_says_that_the_check_was_skipped(emulate):
    links = {"links.local.delay_s": 0.01, "links.local.generators.1.delay_s": 9}
    with pytest.warns(UserWarning, match="check was skipped"):
        assert isinstance(emulate(links, {"duration_s": 0.1}), gridloop.Result)


def test_the_decay_with_voltage_control_and_sensitive_loads_is_the_emulations(emulate, initial):
    changes = {"control.voltage_control": True, "links.local.delay_s": 0.04, "grid.limits": False}
    changes |= {"load": {"impedance_share": 0.3, "current_share": 0.4, "damping": 10}}
    changes |= {"events": [step(1e-9, 0)], "record.every_s": 0.01}
    growth = -Design(initial(changes))["decay_per_s"]
    speed = by_generator(emulate(changes, {"duration_s": 14 / growth}), "speed_rad_s")[3].abs()
    peaks = speed[(speed > speed.shift(1)) & (speed > speed.shift(-1))].loc[7 / growth :]
    assert np.polyfit(peaks.index, np.log(peaks), 1)[0] == pytest.approx(growth, rel=0.02)


def test_a_case_without_load_has_no_shares():
    done = cli_inline("design", FAULTS / "design-nan-share", "--json")
    design = json.loads(done.stdout)
    assert (design["stable"], done.stderr) == (True, "")
    assert [row["share"] for row in design["load_shares"]] == [None, None]
    assert "nan" not in cli_inline("design", FAULTS / "design-nan-share").stdout


def test_the_heaviest_dispatch_is_checked_too():
    day = (
        "--set",
        "load.shape=daily",
        "--set",
        "duration_s=86400",
        "--set",
        "load.forecast_bias=0.003",
    )
    design = json.loads(
        cli_inline("design", FAULTS / "constant-power-collapse", *day, "--json").stdout
    )
    first, lightest, heaviest = design["dispatches"]
    assert (first["stable"], lightest["stable"], heaviest["stable"]) == (True, True, False)
    assert (lightest["time_s"] // 3600, heaviest["time_s"] // 3600) in [(2, 18), (3, 18)]
    assert heaviest["net_load_mw"] == pytest.approx(1002, abs=1)
    assert "UNSTABLE at the heaviest dispatch" in " ".join(design["notes"])
    assert "control.voltage_control" in " ".join(design["notes"])


@pytest.mark.parametrize("kind", ["ndae", "lqr", "agc"])
def test_the_mva_base_changes_no_controller(emulate, rewritten, kind):
    def on_1000_mva(case):
        case["baseMVA"] = 1000
        case["branch"][:, 2:5] *= [10, 10, 0.1]

    changes = {"control.kind": kind, "events": [step(0.05)], "record.every_s": 0.1}
    one, other = (
        emulate(changes, {"grid.case": rewritten("case14", change)}).generators
        for change in (lambda case: None, on_1000_mva)
    )
    assert np.allclose(one.frequency_hz, other.frequency_hz, rtol=0, atol=1e-7)


@pytest.mark.parametrize("models", ["paper", "detailed"])
def test_the_common_angle_is_no_mode_under_agc(initial, models):
    design = Design(initial({"control.kind": "agc", "grid.models": models}))
    assert design["stable"] and design["decay_per_s"] > 0.01


@pytest.mark.parametrize("keys", [{}, DETAILED])
def test_python_control_takes_the_plant_and_finds_the_same_modes(scenario, keys):
    found = gridloop.design(scenario(keys))
    names = {"states": found.states, "inputs": found.inputs, "outputs": found.outputs}
    plant = control.ss(found.a, found.b, found.c, found.d, **names)
    gain = pd.DataFrame(0.0, found.inputs, found.outputs)
    for k in found.gain:
        n = k["generator"]
        gain.loc[f"e_fd_{n}", f"e_prime_{n}"] = k["k_e"]
        gain.loc[f"t_r_{n}", [f"delta_{n}", f"w_{n}", f"torque_{n}"]] = (
            k["k_delta"],
            k["k_omega"],
            k["k_torque"],
        )
    poles = control.feedback(control.c2d(plant, found.sample_s), gain.to_numpy(), sign=1).poles()
    rates = np.log(poles[(poles.imag >= 0) & (abs(poles - 1) > 1e-7)]) / found.sample_s
    assert plant.nstates == len(set(found.states))
    assert found.modes.decay_per_s.tolist() == pytest.approx(sorted(-rates.real), rel=1e-4)
    assert found.modes.pole.to_numpy().real[0] == -found.decay_per_s


def test_a_design_has_all_that_the_command_prints_and_shows_itself(browser):
    found = gridloop.design("ieee9-step")
    assert dict(found) == json.loads(cli("design", "ieee9-step", "--json").stdout)
    browser.set_content(found._repr_html_())
    assert "30 ms on the local links" in browser.inner_text("body")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("keys", "tolerance"),
    [
        ({"grid.case": "case118", "control.voltage_control": True, "load.damping": 2}, 2e-3),
        ({"grid.case": "case39", "control.kind": "droop"}, 1e-6),
        ({"grid.case": "case9", "links.local.delay_s": 0.05}, 0.03),
        (DETAILED | {"grid.case": "case39", "control.kind": "angle"}, 1e-4),
        (DETAILED | {"grid": "wecc"}, 1e-6),
    ],
)
def test_the_sparse_search_finds_what_the_whole_spectrum_has(initial, monkeypatch, keys, tolerance):
    if keys.get("grid") == "wecc":
        keys = keys | {"grid": from_andes("wecc/wecc.raw", "wecc_full.dyr")}
    own = initial(keys)
    whole = stability.sampled_loop(own).modes(*stability.delays(own))
    monkeypatch.setattr(analysis, "LARGEST", 0)
    found = Design(own)
    assert found.modes.pole[0] == pytest.approx(whole[0].pole, rel=tolerance)
    assert found.modes.state[0] == whole[0].state
    assert found.stable == (whole[0].decay_per_s > 0)
    if keys.get("control.kind") == "conventional":
        least = min(mode.damping_ratio for mode in whole)
        assert found.least_damped_modes[0]["damping_ratio"] == pytest.approx(least, rel=1e-5)


def test_the_sparse_search_finds_a_fast_real_growth_behind_the_swings(initial):
    own = initial(DETAILED, {"grid.case": "case39"})
    plant = own.sparse_plant(own.start)
    at = plant.units.states.index((4, "governor valve"))
    plant.units.by_state[at, at] = 5.0
    found = SparseLoop(plant, local_slopes(own.gains, own.rest), np.full(20, 0.005), 1).modes(300)
    assert found[0].pole == pytest.approx(max(np.linalg.eigvals(linearise(plant).a).real), rel=1e-6)
