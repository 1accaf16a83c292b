"""The dispatch within the governors' limits, and with a margin on reactive power."""

import numpy as np
import pytest
from helpers import FAULTS, by_generator, from_andes

import gridloop
from gridloop.analysis.cautions import cautions
from gridloop.analysis.initialisation import initialise
from gridloop.inputs.reading import read_inputs


@pytest.mark.parametrize("limits", [True, False])
def test_the_dispatch_asks_no_more_than_a_governor_can_give(sample, limits):
    result = sample("dispatch-beyond-governor", {"grid.limits": limits})
    assert by_generator(result, "p_set_mw").iloc[-1][[1, 2]].tolist() == pytest.approx([480, 320])
    assert result.system.frequency_hz.iloc[-1] == pytest.approx(60, abs=1e-6)


def test_the_reserve_is_kept_below_a_governors_limit():
    begun = initialise(read_inputs(FAULTS / "dispatch-beyond-governor", {"operator.reserve": 0.1}))
    assert begun.first.power[1].real == pytest.approx(0.9 * 3.2)


def test_the_dispatch_asks_no_less_than_a_governor_can_give(emulate):
    grid = from_andes("ieee14/ieee14.raw", "ieee14.dyr") | {"models": "detailed"}
    keys = {"load.shape": "daily", "start": "2024-01-01T03:00:00", "duration_s": 180}
    slow = {"control.kind": "conventional", "operator.period_s": 60, "operator.ramp_s": 5}
    result = emulate({"grid": grid}, keys, slow)
    assert result.system.load_mw.iloc[-1] < 0.7 * 223.7
    set_points = by_generator(result, "p_set_mw")
    assert set_points.iloc[-2][[4, 5]].tolist() == pytest.approx([30, 30])  # VMIN is 0.3 on 100 MVA
    assert (by_generator(result, "p_mw") - set_points).iloc[-2].abs().max() < 0.1
    assert result.system.frequency_hz.iloc[-2] == pytest.approx(60, abs=0.005)


def test_a_load_beyond_the_governors_is_a_warning(sample):
    events = [{"at_s": 5, "kind": "trip_generator", "generator": 1}]
    keys = {"events": events, "duration_s": 130, "protection.shed": [[59.5, 0.3]]}
    with pytest.warns(UserWarning, match="t = 120 s: generator . is 80.0 MW beyond its limit"):
        sample("dispatch-beyond-governor", keys)


def test_a_unit_that_the_first_dispatch_moves_into_its_limits_is_named(initial, rewritten):
    def narrowed(case):
        case["gen"][1, 8] = 150

    (warning,) = cautions(initial({"grid.case": rewritten("case9", narrowed)}))
    assert "moves generator 2 from 163.0 to 150.0 MW" in warning


def test_the_reactive_margin_is_kept_at_both_ends(initial):
    keys = {"grid.case": "case39", "operator.dispatch": "opf"}
    shares = []
    for margin in 0, 0.1:
        begun = initial(keys, {"operator.reactive_margin": margin})
        g = begun.inputs.network.generators
        shares.append((begun.first.power.imag - g.q_min) / (g.q_max - g.q_min))
    assert np.minimum(shares, np.subtract(1, shares)).min(1) == pytest.approx([0, 0.1], abs=1e-4)


def test_a_reactive_margin_without_a_solution_is_given_up_first(initial):
    keys = {"dispatch": "opf", "reactive_margin": 0.5, "voltage_margin_pu": 0.01}
    ((kind, detail),) = initial({"grid.case": "case39", "operator": keys}).first_events
    assert kind == "dispatch_fallback"
    assert detail.endswith("falling back to OPF without the reactive margin")


def test_the_morning_stays_within_its_limits(tmp_path):
    scenario = gridloop.load("ieee39-morning", {"record.report": False, "duration_s": 3600})
    summary = gridloop.run(scenario, tmp_path / "run").summary
    assert summary["outside_unit_limits_s"] + summary["outside_voltage_limits_s"] < 0.01 * 3600
    assert summary["dispatch_fallbacks"] == 0
