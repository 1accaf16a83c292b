"""The decentralized law for real turbines, mixed fleets, and what sensors do to both."""

import shutil

import numpy as np
import pytest
from helpers import DETAILED, ROOT, by_generator, change_mw, step

from gridloop import Design
from gridloop.emulator.plant.plant import Plant

ANGLE = DETAILED | {"control.kind": "angle"}


def test_the_frequency_returns_with_every_link_cut_and_the_shares_hold(emulate, initial):
    weights = {"1": {"share": 5}, "2": {"share": 3}, "3": {"share": 2}}
    keys = ANGLE, {"control.generators": weights, "links.operator.loss": 1}
    result = emulate(*keys, {"duration_s": 400, "events": [step(0.05)]})
    below = 60 - result.system.set_index("time_s").frequency_hz
    assert abs(below[400]) < 1e-4 * below.max()
    assert 40 / np.log(below[60] / below[100]) == pytest.approx(30, rel=0.25)
    shares = change_mw(result) / change_mw(result).sum()
    assert shares == pytest.approx([0.5, 0.3, 0.2], rel=0.01)
    assert shares == pytest.approx(
        [r["share"] for r in Design(initial(*keys))["load_shares"]], abs=1e-3
    )


def test_a_clock_that_is_1_ms_ahead_adds_a_15th_of_a_percent_of_the_rating(emulate, initial):
    result = emulate(ANGLE, {"duration_s": 400, "sensors.generators.2.clock_offset_s": 0.001})
    ratings = np.array([machine.mva_base for machine in initial(ANGLE).inputs.machines])
    pushed = ratings[1] * 0.001 / (0.05 * 30)
    expected = pushed * (np.array([0, 1, 0]) - ratings / ratings.sum())
    assert change_mw(result) == pytest.approx(expected, abs=0.01 * pushed)


def test_clocks_that_all_drift_take_the_frequency_along(emulate):
    result = emulate(ANGLE, {"duration_s": 400, "sensors.clock_drift_ppm": 10})
    assert result.system.frequency_hz.iloc[-1] - 60 == pytest.approx(60e-5, rel=1e-3)


def test_the_delay_margin_is_where_the_swing_starts_to_grow(emulate, initial):
    keys = ANGLE, {"control.restore_s": 15, "operator.period_s": 3600}
    margin_s = Design(initial(*keys))["delay_margin_s"]
    for factor in 0.97, 1.03:
        late = {"links.local.delay_s": factor * margin_s}
        result = emulate(*keys, late, {"duration_s": 1200, "events": [step(0.005)]})
        deviation = (result.system.set_index("time_s").frequency_hz - 60).abs()
        assert (deviation.loc[900:].max() > deviation.loc[300:600].max()) == (factor > 1)


def test_each_unit_of_a_mixed_fleet_runs_its_own_kind(emulate, initial):
    fleet = {"control.generators": {"2": {"kind": "angle"}, "3": {"kind": "conventional_agc"}}}
    result = emulate(DETAILED, fleet, {"duration_s": 400, "events": [step(0.01, at_s=4)]})
    shares = change_mw(result) / change_mw(result).sum()
    assert shares == pytest.approx([0, 2 / 3, 1 / 3], abs=0.02)  # as 1 / 30 s is to 1 / 60 s
    predicted = Design(initial(DETAILED, fleet))["load_shares"]
    assert shares == pytest.approx([row["share"] for row in predicted], abs=1e-3)
    assert set(result.messages.query("kind == 'agc_signal'").generator) == {3}


def test_one_unit_of_the_papers_plant_can_run_a_class(emulate, tmp_path):
    shutil.copy(ROOT / "examples" / "filtered.py", tmp_path)
    fleet = {"2": {"kind": "filtered:Filtered"}, "3": {"kind": "droop"}}
    result = emulate({"control.generators": fleet, "events": [step(0.01)]})
    moved = by_generator(result, "t_r_pu").agg(np.ptp)
    assert (moved > 0).tolist() == [True, True, False]
    assert (result.path / "filtered.py").exists()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"control.generators.2.kind": "lqr"}, "generators.2.kind: lqr and agc command all"),
        ({"control.generators.2.kind": "angel"}, "'angel' is unknown; did you mean 'angle'"),
        ({"control.generators.2.kind": "angle"}, 'set grid.models = "detailed"'),
        ({"control.generators.7.share": 1}, "generator 7 does not exist"),
        ({"sensors.generators.7.clock_offset_s": 1}, "generator 7 does not exist"),
    ],
)
def test_a_fleet_that_cannot_be_is_refused(keys, words, problems):
    assert words in problems(keys)


def test_noise_has_its_deviation_and_is_each_signals_own(initial):
    noise = {"angle_noise_rad": 0.01, "frequency_noise_hz": 0.002, "relative_noise": 0.03}
    plant = Plant(initial(DETAILED, {"sensors": noise}))
    true = np.array(Plant(initial(DETAILED)).measurements())
    errors = []
    for sample in range(4000):
        plant.arrays.status.now_ns = sample * plant.sample_ns
        errors.append((np.array(plant.measurements()) - true).ravel())
    expected = 0.03 * abs(true)
    expected[:, :2] = 0.01, 2 * np.pi * 0.002
    assert np.std(errors, axis=0) == pytest.approx(expected.ravel(), rel=0.05)
    assert abs(np.corrcoef(np.transpose(errors)) - np.eye(true.size)).max() < 0.07


def test_each_clock_draws_its_own_offset(initial):
    keys = DETAILED, {"grid.case": "case118", "sensors.clock_spread_s": 0.001}
    begun = initial(*keys)
    offsets_s = (begun.rest.delta - [x.delta for x in Plant(begun).measurements()]) / (120 * np.pi)
    assert offsets_s.std() == pytest.approx(0.001, rel=0.3)
