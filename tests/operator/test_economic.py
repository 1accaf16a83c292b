"""The economic dispatch, against arithmetic."""

import numpy as np
import pytest
from helpers import DETAILED, by_generator, step

ECONOMIC = {"operator.dispatch": "economic"}


def test_marginal_costs_are_equal(initial):
    mw = 100 * initial(ECONOMIC).first.power.real
    marginal = 2 * np.array([0.11, 0.085, 0.1225]) * mw + [5, 1.2, 1]
    assert np.ptp(marginal) < 0.1


def test_a_branch_is_held_at_its_limit(emulate, rewritten):
    def narrow(case):
        case["branch"][6, 5] = 100  # from generator 2, which would give 134 MW

    result = emulate(ECONOMIC, {"grid.case": rewritten("case9", narrow), "duration_s": 1})
    assert result.summary["max_branch_loading_percent"] == pytest.approx(100, abs=0.3)


def test_set_points_move_no_faster_than_their_ramps(emulate, tmp_path):
    (tmp_path / "units.csv").write_text("generator,ramp_mw_per_min\n1,60\n2,3\n3,60\n")
    often = {"operator.period_s": 20, "operator.ramp_s": 10, "grid.units": "units.csv"}
    result = emulate(DETAILED, ECONOMIC, often, {"duration_s": 120, "events": [step(0.1)]})
    set_mw = by_generator(result, "p_set_mw").loc[::20]
    assert set_mw[2].diff().max() == pytest.approx(3 * 20 / 60, abs=0.05)
    assert set_mw.iloc[-1].sum() - set_mw.iloc[0].sum() == pytest.approx(31.5, abs=2)


def test_sun_is_curtailed_once_the_machines_are_at_their_least(initial):
    solar = {"source": "solar", "bus": 7, "rating_mw": 400, "shape": "flat"}
    mw = 100 * initial(ECONOMIC, {"inverters": [solar]}).first.power.real
    assert mw[:3].sum() == pytest.approx(30 + 0.02 * 315 + 0.04 * 400, abs=0.6)
    assert 260 < mw[3] < 280


def test_a_plants_forecast_is_corrected_by_its_telemetry(emulate):
    wind = {"source": "wind", "bus": 7, "rating_mw": 100, "shape": "flat", "forecast_bias": -0.5}
    often = {"operator.period_s": 20, "operator.ramp_s": 5, "duration_s": 30}
    result = emulate(DETAILED, ECONOMIC, often, {"inverters": [wind]})
    assert by_generator(result, "p_set_mw")[4].iloc[-1] == pytest.approx(100)
