"""Textbook facts about tie-line bias control, on the three areas of case39."""

import numpy as np
import pytest
from helpers import DETAILED, by_generator, change_mw, step, trip

from gridloop import Design
from gridloop.analysis.cautions import cautions
from gridloop.grid import areas

AGC = DETAILED | {"grid.case": "case39", "control.kind": "conventional_agc", "grid.limits": False}
IN_AREA_1 = {"at_s": 1, "kind": "step", "buses": [4], "load_mw": 60}


def by_area(result, column):
    return result.areas.pivot(index="time_s", columns="area", values=column)


def test_a_step_ends_up_on_its_own_areas_units(emulate, initial):
    result = emulate(AGC, {"duration_s": 500, "events": [IN_AREA_1]})
    area = areas.of_generators(initial(AGC).inputs.network)
    own, *others = np.bincount(area, change_mw(result))
    assert own == pytest.approx(60, abs=1.5)  # the rest is losses
    assert np.abs(others).max() < 0.5
    error = by_area(result, "interchange_mw") - by_area(result, "scheduled_mw")
    assert error.loc[10, 1] < -30 and error.iloc[-1].abs().max() < 0.02
    assert abs(result.system.frequency_hz.iloc[-1] - 60) < 1e-5


def test_the_natural_bias_keeps_the_other_areas_out_of_it(emulate):
    keys = {"duration_s": 120, "events": [IN_AREA_1], "control.kind": "conventional"}
    ace = by_area(emulate(AGC, keys), "ace_mw").iloc[-1]
    assert ace.tolist() == pytest.approx([-60, 0, 0], abs=1.5)


def test_one_area_shares_a_step_by_the_weights_as_design_says(emulate, initial):
    keys = AGC, {"control.agc.areas": "one", "control.generators.2.share": 3}
    result = emulate(*keys, {"duration_s": 500, "events": [step(0.005)]})
    shares = change_mw(result) / change_mw(result).sum()
    assert shares == pytest.approx([1 / 12, 3 / 12, *[1 / 12] * 8], abs=1e-3)
    assert shares == pytest.approx(
        [r["share"] for r in Design(initial(*keys))["load_shares"]], abs=1e-3
    )
    assert result.areas.interchange_mw.eq(0).all()


def test_the_integral_does_not_wind_up_at_the_units_limits(emulate):
    events = [step(0.6, 1), step(1 / 1.6 - 1, 900)]
    keys = {"grid.case": "case9", "grid.limits": True, "duration_s": 1200, "events": events}
    shares = {
        "control.generators": {"1": {"share": 0}, "3": {"share": 0}},
        "load.impedance_share": 1,
    }
    result = emulate(AGC, keys, shares, {"operator.period_s": 3600})
    reference = by_generator(result, "t_r_pu")[2]
    assert reference.max() == reference[899] == pytest.approx(3.0)
    assert reference[920] < 2.9
    above = result.system.set_index("time_s").frequency_hz - 60
    assert abs(above[1200]) < 2 * np.exp(-300 / 60) * above.max()


def test_a_tripped_units_part_goes_to_the_others(emulate):
    keys = {"grid.case": "case9", "duration_s": 600, "events": [step(0.05), trip(3, 200)]}
    result = emulate(AGC, keys)
    assert abs(result.system.frequency_hz.iloc[-1] - 60) < 1e-3
    signals = result.messages.query("kind == 'agc_signal' and generator == 3")
    assert signals.sent_s.max() < 200


def test_it_follows_the_dispatchs_schedule(emulate):
    keys = {"load.shape": "daily", "start": "2024-01-01T07:00:00", "operator.period_s": 300}
    result = emulate(AGC, keys, {"duration_s": 590})
    scheduled, actual = by_area(result, "scheduled_mw"), by_area(result, "interchange_mw")
    moved = (scheduled.loc[360] - scheduled.loc[300]).abs().max()
    assert moved > 2 and scheduled.loc[330].to_numpy() == pytest.approx(
        scheduled.loc[[300, 360]].mean()
    )
    assert (actual - scheduled).iloc[-1].abs().max() < 0.5 * moved
    assert actual.sum(axis=1).abs().max() < 1e-9


def test_with_its_links_cut_only_the_droop_is_left(emulate):
    keys = {"grid.case": "case9", "duration_s": 60, "events": [step(0.05)]}
    cut = emulate(AGC, keys, {"links.operator.up.loss": 1})
    assert cut.generators.equals(emulate(AGC, keys, {"control.kind": "conventional"}).generators)


def test_the_delay_margin_is_where_the_swing_starts_to_grow(emulate, initial):
    keys = AGC, {"grid.case": "case9", "control.agc.restore_s": 20, "operator.period_s": 3600}
    margin_s = Design(initial(*keys))["delay_margin_s"]
    for factor in 0.97, 1.03:
        late = {"links.operator.delay_s": factor * margin_s}
        result = emulate(*keys, late, {"duration_s": 1200, "events": [step(0.005)]})
        deviation = (result.system.set_index("time_s").frequency_hz - 60).abs()
        grows = deviation.loc[900:].max() > deviation.loc[300:600].max()
        assert grows == (factor > 1) == (not Design(initial(*keys, late))["stable"])


def test_cps1_and_baal_are_nercs(emulate, initial):
    back = IN_AREA_1 | {"at_s": 150, "load_mw": -250}
    events = [IN_AREA_1 | {"load_mw": 250}, back]
    keys = {"control.kind": "conventional", "duration_s": 240, "record.every_s": 0.05}
    result = emulate(AGC, keys, {"events": events})
    ace = by_area(result, "ace_mw").iloc[:-1]
    off_hz = (result.system.frequency_hz.to_numpy()[:-1] - 60).reshape(4, -1).mean(1)
    for k, bias in enumerate(initial(AGC).biases):
        ten_b = -bias * 2 * np.pi * 100  # MW for each Hz, with the standard's sign
        minutes = ace[k + 1].to_numpy().reshape(4, -1).mean(1)
        found = result.summary["areas"][str(k + 1)]
        factor = np.mean(minutes / -ten_b * off_hz) / 0.018**2
        assert found["cps1_percent"] == pytest.approx(100 * (2 - factor), rel=0.01)
        trigger_hz = np.sign(off_hz) * 3 * 0.018
        limit_mw = -ten_b * trigger_hz * trigger_hz / off_hz
        assert found["baal_exceeded_minutes"] == (minutes / limit_mw > 1).sum()
    assert [own["baal_longest_minutes"] for own in result.summary["areas"].values()] == [3, 0, 0]


def test_a_governors_own_limit_counts_as_no_room(emulate, tmp_path):
    machine = "1 'GENROU' 1  7 0.04 0.6 0.06  6 0  1.7 1.6 0.28 0.5 0.22 0.15  0.1 0.4 /\n"
    (tmp_path / "valve.dyr").write_text(machine + "1 'TGOV1' 1  0.05 0.4 0.73 0 2 6 0 /")
    keys = {"grid.case": "case9", "grid.machines": "valve.dyr", "events": [step(0.1)]}
    result = emulate(AGC, keys, {"duration_s": 100})
    assert by_generator(result, "t_r_pu")[1].max() == pytest.approx(0.73, abs=1e-6)


def test_an_area_without_a_share_is_named(initial):
    begun = initial(
        AGC, {"control.generators": {"2": {"share": 0}, "3": {"share": 0}, "10": {"share": 0}}}
    )
    assert cautions(begun) == ["area 1 has no AGC, as none of its units has a governor and a share"]


def test_the_integral_does_not_wind_up_while_the_signals_are_lost(sample):
    result = sample("agc-winds-up-unheard", {"duration_s": 900})
    assert result.summary["max_frequency_hz"] < 60.001
    added = (
        by_generator(result, "t_r_pu").sum(axis=1) - by_generator(result, "t_r_pu").iloc[0].sum()
    )
    assert 100 * added.max() == pytest.approx(6.4, abs=0.1)


@pytest.mark.parametrize("way", ["down.outages", "outages"])
def test_a_unit_that_was_cut_off_comes_back_without_a_jolt(emulate, way):
    keys = {"grid.case": "case9", "duration_s": 700, "events": [step(0.02, 20)]}
    result = emulate(AGC, keys, {f"links.operator.generators.2.{way}": [[10, 610]]})
    off_hz = result.system.set_index("time_s").frequency_hz - 60
    assert off_hz.loc[600:].abs().max() < 0.002
    assert change_mw(result) == pytest.approx([change_mw(result).sum() / 3] * 3, abs=0.05)


def test_a_report_from_within_a_fault_moves_no_unit(emulate):
    fault = {"at_s": 7.98, "kind": "fault", "bus": 16, "duration_s": 0.04}
    reference = by_generator(emulate(AGC, {"duration_s": 11, "events": [fault]}), "t_r_pu")
    assert reference.agg(np.ptp).max() < 1e-6


def test_an_area_without_a_generator_is_named(sample):
    with pytest.warns(UserWarning, match='area 3 has no AGC.*control.agc.areas = "one"'):
        left = sample("area-without-units")
    restored = sample("area-without-units", {"control.agc.areas": "one"})
    final_hz = [result.system.frequency_hz.iloc[-1] for result in (left, restored)]
    assert final_hz == pytest.approx([60 - 50 / 1412, 60], abs=1e-4)


def test_an_area_whose_units_all_trip_is_named(initial):
    (warning,) = cautions(initial(AGC, {"events": [trip(1), trip(8)]}))
    assert warning.startswith("area 2 has no AGC once its units have tripped")


def test_a_dc_link_counts_in_the_interchange_and_stops_with_a_dark_end(sample):
    result = sample("dc-link-from-dark-bus", {"control.kind": "conventional_agc"})
    assert by_area(result, "interchange_mw").iloc[0].tolist() == pytest.approx([150, -150])
    assert by_area(result, "ace_mw").iloc[-1].abs().max() < 1
    result = sample("dc-link-from-dark-bus", {"operator.period_s": 40, "duration_s": 140})
    last = result.system.iloc[-1]
    assert (last.generation_mw, last.frequency_hz) == pytest.approx((600, 60), abs=1e-4)
    assert by_area(result, "scheduled_mw").iloc[-1].tolist() == pytest.approx([150, -150])


def test_epsilon_scales_cps1_and_moves_baals_bound(emulate):
    changes = DETAILED | {"duration_s": 121, "events": [step(0.1)]}
    usual, lax = (emulate(changes, {"control.agc.epsilon_hz": hz}).summary for hz in (0.018, 0.18))
    for key in "cps1_percent", "worst_area_cps1_percent":
        assert 200 - usual[key] == pytest.approx(100 * (200 - lax[key]))
    assert [own["worst_area_baal_longest_minutes"] for own in (usual, lax)] == [2, 0]
