"""The paths of GGOV1 that no other program's trajectory reaches, by arithmetic."""

import shutil

import numpy as np
import pytest
from bench import Bench, record, with_records
from helpers import FAULTS, by_generator, change_mw

from gridloop.analysis.step_size import substeps
from gridloop.devices.blocks import FREE
from gridloop.devices.device import Conditions, Terminal
from gridloop.devices.model import Impossible
from gridloop.devices.roles import GovernorInputs

PLAIN = {"trate": 0, "flag": 0, "dm": 0, "teng": 0, "kdgov": 0}
QUICK = {"tb": 0, "tact": 0.02, "r_open": 9, "r_close": -9}  # so that the power shows the demand
STROKE = 0.6 / 1.5 + 0.2


def governor(valve_rate=FREE, **changes):
    return Bench("GGOV1", GovernorInputs(0.0, 0.0, 0.6, valve_rate), **PLAIN | changes)


def speed(w):
    return {"w": w, "w_sensed": w}


def settled(unit, w=0.0, seconds=130, **inputs):
    return unit.run(seconds, 0.02, **speed(w), **inputs)[-1]


def test_the_droop_is_on_the_turbines_rating(sample):
    result = sample("ggov1-turbine-rating")
    # The droops alone give generator 2 a third of 4.03 MW, which is 1.34 MW. But generator 1's
    # 100 MW also become more torque at a lower speed, and GGOV1 holds its electrical power.
    share = (100 / 0.05) / (100 / 0.05 + 200 / 0.05 + 100)
    assert change_mw(result)[1] == pytest.approx(1.34, abs=0.02)
    assert change_mw(result)[1] == pytest.approx(4.03 * share, abs=0.002)
    assert by_generator(result, "frequency_hz").iloc[-1, 0] == pytest.approx(59.960, abs=5e-4)


@pytest.mark.parametrize(
    ("changes", "more"),
    [
        ({}, 0.04),
        ({"trate": 50, "mva_base": 80}, 0.04 * 50 / 80),
        ({"rselect": -1}, 0.04 * 1.5),
        ({"rselect": -2}, 0.04 * 1.5),
        ({"rselect": -1, "flag": 1}, 1.5 * ((STROKE + 0.04) * 0.998 - STROKE)),
        ({"rselect": -1, "dm": 2}, 0.06 + 2 * 0.002),
        ({"db": 0.0005}, 0.03),
        ({"db": 0.003}, 0),
        ({"kimw": 0.01}, 0),
        ({"kigov": 0}, 9 * 0.002 / (1 + 9 * 0.05)),
        ({"kpgov": 0}, 0.04),
        ({"kpload": 0, "kiload": 0, "ka": 0, "ldref": 0}, 0.04),
    ],
    ids=str,
)
def test_the_lasting_response_to_a_low_speed(changes, more):
    assert settled(governor(**changes), -0.002) - 0.6 == pytest.approx(more, abs=1e-4)


@pytest.mark.parametrize(
    "changes", [{}, {"rselect": -1}, {"rselect": -2}, {"kigov": 0}, {"kimw": 0.01}], ids=str
)
def test_it_follows_the_dispatch(changes):
    assert settled(governor(**changes), p_ref=0.7) == pytest.approx(0.7, abs=1e-3)


@pytest.mark.parametrize(("w", "error"), [(-0.001, 0.001), (-0.02, 0.002), (0.02, -0.003)])
def test_without_droop_it_integrates_its_limited_error(w, error):
    power = governor(rselect=0, max_err=0.002, min_err=-0.003).run(11, **speed(w))
    assert power[-1] - power[-101] == pytest.approx(1.5 * 1.5 * error, rel=1e-3)


def test_its_three_terms_add():
    power = governor(**QUICK, rselect=0, kdgov=2, ka=0).run(1, 0.02, **speed(-0.001))
    t = 0.02 * np.arange(49)
    assert power[1:] - 0.6 == pytest.approx(0.0015 * (6 + 1.5 * t + 4 * np.exp(-2 * t)), rel=5e-3)


def test_the_power_controller_stops_at_its_range():
    unit = governor(kimw=0.1, v_min=0.2)
    settled(unit, 0.08, 10)
    assert unit.x.power_controller == pytest.approx(1.1 * 0.05)


@pytest.mark.parametrize(
    ("changes", "most"),
    [
        ({"ldref": 0.8}, 0.8),
        ({"ldref": 0.8, "kpload": 0, "kiload": 0.2}, 0.8),
        ({"ldref": 0.8, "kiload": 0}, 0.8),
        ({"ldref": 0.8, "dm": -2}, 1.5 * ((0.8 / 1.5 + 0.2) * 0.97**2 - 0.2)),
        ({"v_max": 0.7}, 0.75),
        ({"v_max": 2, "ldref": 9}, 1.2),
    ],
    ids=str,
)
def test_its_ceilings(changes, most):
    assert settled(governor(**changes), -0.03 - 0.02 * (most > 1)) == pytest.approx(most, abs=1e-3)


@pytest.mark.parametrize("changes", [{"ldref": 0.7}, {"v_max": 0.65}, {"v_max": 0.65, "kpgov": 0}])
def test_it_does_not_wind_up_at_a_ceiling(changes):
    unit = governor(**changes)
    held = settled(unit, -0.03)
    assert settled(unit, seconds=2) < held - 0.005


def test_it_does_not_wind_up_at_its_floor():
    unit = governor(v_min=0.5)
    assert settled(unit, 0.03) == pytest.approx(0.45)
    assert settled(unit, seconds=2) > 0.5


@pytest.mark.parametrize(
    ("changes", "w", "rate"),
    [
        ({"r_open": 0.02}, -0.04, 1.5 * 0.02),
        ({"r_close": -0.03}, 0.04, -1.5 * 0.03),
        ({"valve_rate": 0.01, "trate": 50, "mva_base": 80}, -0.04, 0.01),
        ({"aset": 0.002}, -0.04, 1.5 * 10 * 0.002),
    ],
    ids=str,
)
def test_its_rates_are_limited(changes, w, rate):
    power = governor(**QUICK | changes).run(1, w_sensed=w)
    assert (power[-1] - power[-51]) / 0.5 == pytest.approx(rate)


def test_an_acceleration_beyond_aset_closes_the_valve():
    power = governor(**QUICK).run(1.2, w=lambda t: 0.03 * t)
    assert (power[-1] - power[-21]) / 0.2 == pytest.approx(1.5 * 10 * (0.01 - 0.03), rel=1e-3)


@pytest.mark.parametrize("teng", [0.05, 0.1, 0.5])
def test_teng_delays_a_swing(teng):
    swing = {"w_sensed": lambda t: 1e-4 * np.sin(7 * t)}
    prompt, late = (governor(rselect=0, teng=t).run(2.5, 5e-4, **swing) - 0.6 for t in (0, teng))
    shift = round(teng / 5e-4)
    assert abs(late[shift:] - prompt[:-shift])[2000:].max() < 0.02 * abs(prompt).max()


@pytest.mark.parametrize(
    ("changes", "least", "most"),
    [({}, -0.15, 1.1), ({"v_min": 0.3, "v_max": 0.8}, 0.15, 0.9), ({"db": 0.001}, -0.15, 1.1)],
)
def test_the_operator_knows_its_range_and_its_response(tmp_path, initial, changes, least, most):
    records = record("GENROU"), record("GGOV1", trate=90, **changes)
    device, terminal = (
        initial(with_records(tmp_path, *records)).inputs.devices[0],
        Terminal(1, 0.5, 1),
    )
    assert device.power_range(terminal) == pytest.approx((0.9 * least, 0.9 * most))
    assert device.at_rest(terminal, Conditions()).response == pytest.approx(0.9 / 0.05, rel=1e-4)


@pytest.mark.parametrize("machine", ["GENROU", "GENSAL", "GENCLS", None])
def test_it_rests_on_any_machine_with_a_stators_loss(tmp_path, sample, machine):
    folder = shutil.copytree(FAULTS / "ggov1-turbine-rating", tmp_path / "case")
    raw = (folder / "grid.raw").read_text()
    (folder / "grid.raw").write_text(raw.replace("200,0,0.22", "200,0.01,0.22"))
    (folder / "grid.dyr").write_text(record("GGOV1") + (record(machine) if machine else ""))
    result = sample(folder, {"duration_s": 2, "events": []})
    assert np.ptp(by_generator(result, "torque_pu")[1]) < 1e-9


@pytest.mark.parametrize(
    "changes",
    [{"teng": 0.03}, {"teng": 0.08}, {"teng": 0.15}, {"rselect": -2}, {"kpload": 0}, {"ta": 0}],
    ids=str,
)
def test_it_needs_no_substeps(tmp_path, initial, changes):
    begun = initial(with_records(tmp_path, record("GENROU"), record("GGOV1", **changes)))
    assert substeps(begun, 0.02).max() == 1


@pytest.mark.parametrize(
    "changes",
    [{"rselect": 2}, {"flag": 2}, {"r_close": 0.1}, {"min_err": 1}, {"v_min": 2}, {"trate": 50}],
    ids=str,
)
def test_impossible_values_are_named(changes):
    with pytest.raises(Impossible, match=f"{next(iter(changes))} (must|is in MW)"):
        governor(**changes)
