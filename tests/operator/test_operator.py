"""Dispatch, and set points over imperfect links."""

import numpy as np
import pytest
from helpers import BUSY, by_generator, step
from pypower.api import case9, ppoption, runpf

import gridloop
from gridloop.operator.dispatch import dispatch

QUIET = {"duration_s": 30, "operator": {"period_s": 10, "ramp_s": 2}, "load.forecast_bias": 0.05}


def scaled(initial, factor):
    network = initial.inputs.network
    return dispatch(network, initial.policy, factor * network.buses.load, initial.first.voltage)


def test_the_power_flow_is_not_truncated_to_integers(initial):
    case = case9()
    case["gen"] = case["gen"].astype(float)
    solved, _ = runpf(case, ppoption(VERBOSE=0, OUT_ALL=0))
    assert 100 * initial().first.power == pytest.approx(solved["gen"][:, 1:3] @ [1, 1j])
    assert 100 * initial().first.power[0].real == pytest.approx(71.95, abs=0.01)


def test_pf_shares_in_proportion_and_slack_does_not(initial):
    shared, _ = scaled(initial(), 1.1)
    assert shared.power.real[1:] == pytest.approx(
        np.array([1.63, 0.85]) * (1 + 0.315 / 3.1995), abs=1e-5
    )
    alone, _ = scaled(initial({"operator.dispatch": "slack"}), 1.1)
    assert alone.power.real[1:] == pytest.approx([1.63, 0.85])


@pytest.mark.parametrize("case", ["case39", "case118", "case24_ieee_rts"])
@pytest.mark.parametrize("factor", [0.6, 0.75, 1.0, 1.05])
def test_pf_keeps_within_the_limits(initial, case, factor):
    own = initial({"grid.case": case})
    network, (flow, events) = own.inputs.network, scaled(own, factor)
    g, p, q = network.generators, flow.power.real, flow.power.imag
    assert events == []
    assert ((g.p_min - 1e-6 <= p) & (p <= g.p_max + 1e-6)).all()
    assert ((g.q_min - 1e-6 <= q) & (q <= g.q_max + 1e-6))[g.bus != network.slack].all()
    injected = flow.voltage * (network.admittance() @ flow.voltage).conj()
    assert np.allclose(network.at_buses(flow.power) - factor * network.buses.load, injected)


@pytest.mark.parametrize("factor", [0.4, 0.5, 0.55])
def test_reactive_limits_that_cannot_be_met_are_given_up(initial, factor):
    flow, events = scaled(initial({"grid.case": "case39"}), factor)
    assert events[0][1].endswith("falling back to PF without reactive limits")
    assert abs(flow.voltage).max() < 1.11


def test_opf_finds_the_known_optimum_and_starts_at_rest(emulate):
    summary = emulate({"duration_s": 36, "operator": {"dispatch": "opf", "period_s": 20}}).summary
    assert summary["production_cost"] == pytest.approx(5296.69 / 100, rel=1e-5)
    assert summary["max_frequency_deviation_hz"] < 1e-6


def test_a_failed_dispatch_falls_back_and_is_recorded(emulate):
    with pytest.warns(UserWarning, match="t = 10 s") as warned:
        result = emulate(
            QUIET, {"duration_s": 11, "load.forecast_bias": 9, "operator.dispatch": "opf"}
        )
    assert "OPF: the net load of 3,150 MW is over the units' 820 MW" in str(warned[0].message)
    steps = [detail.split("falling back to ")[1] for detail in result.events.detail]
    assert steps == ["PF", "PF without reactive limits", "the last set points"]
    assert result.summary["dispatch_fallbacks"] == 3
    assert result.summary["max_frequency_deviation_hz"] < 1e-8


def test_no_first_dispatch_is_bad_input(problems):
    assert "there is no first dispatch" in problems({"grid.renewable_share": 10})
    assert "a load is left with 0.60" in problems(
        {"grid": {"case": "case9target", "limits": False}}
    )


def test_the_forecast_is_the_mean_over_the_period(emulate):
    changes = {"duration_s": 1200, "operator.period_s": 600, "start": "2024-01-01T07:00:00"}
    system = emulate(changes, {"load.shape": "daily"}).system.set_index("time_s")
    assert system.load_forecast_mw[599] == pytest.approx(system.load_mw[0])
    assert system.load_forecast_mw[600] == pytest.approx(system.load_mw[900])


def test_forecast_error_has_the_stated_bias_size_and_memory(initial):
    load = {"forecast_error": 0.03, "forecast_bias": 0.01, "forecast_error_time_s": 1200}
    error = initial({"duration_s": 1e7, "load": load}).inputs.forecast["load"].factors[:, 0] - 1
    assert (error.mean(), error.std()) == pytest.approx((0.01, 0.03), abs=0.0015)
    assert np.corrcoef(error[20:], error[:-20])[0, 1] == pytest.approx(np.exp(-1), abs=0.03)


@pytest.mark.parametrize(
    ("correction", "outages", "learned"), [(1, [], 1), (0.5, [], 0.5), (1, [[0, 99]], 0)]
)
def test_the_operator_learns_of_a_step_only_by_telemetry(emulate, correction, outages, learned):
    changes = {"duration_s": 41, "operator": {"period_s": 40, "correction": correction}}
    system = emulate(changes, {"links.operator.outages": outages, "events": [step(0.1)]}).system
    extra_mw = system.generation_mw[30] - system.generation_mw[0]
    assert extra_mw > 31.5
    assert system.load_forecast_mw.iloc[-1] == pytest.approx(315 + extra_mw * learned)


def test_each_generator_starts_to_move_at_its_own_delivery(emulate):
    delays = {1: 0.503, 2: 1.257, 3: 3.001}
    links = {f"links.operator.generators.{n}.delay_s": delay for n, delay in delays.items()}
    result = emulate(QUIET, links, {"record.every_s": 0.01})
    set_mw, first = by_generator(result, "p_set_mw"), result.messages.query("kind == 'setpoint'")
    for number, delay in delays.items():
        assert first.query(f"generator == {number}").delivered_s.min() == pytest.approx(10 + delay)
        moved = set_mw.index[set_mw[number] != set_mw[number].iloc[0]][0]
        assert 10 + delay <= moved < 10 + delay + 0.01
    commanded = by_generator(result, "t_r_pu")[1]
    assert commanded.index[abs(commanded - commanded.iloc[0]) > 1e-6][0] == 10.51


def test_a_lost_set_point_is_sent_again_until_it_is_acknowledged(emulate):
    result = emulate(QUIET, {"duration_s": 20, "links.operator.generators.2.outages": [[9, 15]]})
    sent = result.messages.query("kind == 'setpoint'").groupby("generator").sent_s.apply(list)
    assert sent.to_dict() == {1: [10], 2: [10, 12, 14, 16], 3: [10]}


@pytest.mark.parametrize("seed", range(3))
def test_a_stale_set_point_never_replaces_a_newer_one(emulate, seed):
    result = emulate(BUSY, {"seed": seed, "duration_s": 60, "links.operator.jitter_s": 15})
    arrived = result.messages.query("kind == 'setpoint'").dropna().sort_values("delivered_s")
    assert (arrived.groupby("generator").sequence.diff() < 0).any()
    assert (by_generator(result, "sequence").diff().dropna() >= 0).all(axis=None)


def test_links_have_the_stated_delay_jitter_and_loss(emulate):
    link = {"delay_s": 0.2, "jitter_s": 0.1, "loss": 0.25}
    sent = emulate(
        {"duration_s": 200, "operator.telemetry_s": 0.1, "links.operator": link}
    ).messages
    delay = sent.delivered_s - sent.sent_s
    assert delay.isna().mean() == pytest.approx(0.25, abs=0.02)
    assert (delay.min(), delay.mean(), delay.max()) == pytest.approx((0.2, 0.25, 0.3), abs=0.002)


def test_a_local_delay_and_outage_hold_the_last_command(emulate):
    local = {"delay_s": 0.015, "generators.1.outages": [[0.5, 1.5]]}
    changes = {"duration_s": 2, "record.every_s": 0.01, "events": [step(0.05)]}
    t_r = by_generator(
        emulate(changes, {f"links.local.{k}": v for k, v in local.items()}), "t_r_pu"
    )
    assert (abs(t_r - t_r.iloc[0]) > 1e-6).idxmax().to_dict() == {1: 1.52, 2: 1.03, 3: 1.03}


def test_the_controllers_hold_the_frequency_through_an_hour_without_the_operator(tmp_path):
    result = gridloop.run("ieee39-outage", out=tmp_path / "run")
    during = by_generator(result, "sequence").loc[600:4199]
    load = result.system.set_index("time_s").load_mw
    assert (during == 0).all(axis=None)
    assert load[4199] > 1.08 * load[600]
    assert result.summary["max_frequency_deviation_hz"] < 0.005


@pytest.mark.parametrize("at_s", [90, 89.9, 88])
def test_outputs_from_around_a_fault_do_not_enter_the_forecast(sample, at_s):
    result = sample("fault-enters-forecast", {"events.0.at_s": at_s, "load.current_share": 1})
    last = result.system.iloc[-1]
    assert last.load_forecast_mw == pytest.approx(315, abs=1e-6)
    assert last.frequency_hz == pytest.approx(60, abs=1e-3)


def test_the_error_from_before_a_fault_is_still_corrected(sample):
    fault = {"at_s": 90, "kind": "fault", "bus": 5, "duration_s": 0.06}
    events = [{"at_s": 1, "kind": "step", "load_mw": 10}, fault]
    system = sample("fault-enters-forecast", {"events": events}).system.set_index("time_s")
    error_mw = system.generation_mw[60] - system.generation_mw[0]  # the step and its losses
    assert system.load_forecast_mw[180] == pytest.approx(315 + 0.5 * error_mw, abs=1e-3)
