"""EXAC2 by arithmetic, as no other program's trajectory is at hand."""

import numpy as np
import pytest
from bench import exciter, record, with_records
from helpers import by_generator

from gridloop.devices.model import Impossible

PLAIN = {"se1": 0, "kc": 0}  # so that V_FE = Efd + 0.4 Ifd, which is 2.8 at the start


def test_it_rests_with_the_error_that_its_gains_need():
    assert exciter("EXAC2", **PLAIN).rest.bias == pytest.approx(2.8 * (1 + 1 / 20) / 200)
    assert exciter("EXAC2").at_start == pytest.approx(2)


@pytest.mark.parametrize(
    ("changes", "v_fe"),
    [({}, 9 * 20 / 21), ({"vlr": 5}, 5 * 80 / 81), ({"vr_max": 4}, 4)],
)
def test_the_lowest_of_three_limits_is_its_ceiling(changes, v_fe):
    field = exciter("EXAC2", **PLAIN, **changes).run(7, 0.004, v=0.5)
    assert field[-1] == pytest.approx(v_fe - 0.8, abs=1e-4)


def test_its_regulator_does_not_wind_up_and_its_field_stops_at_zero():
    unit = exciter("EXAC2", **PLAIN)
    unit.run(2, 0.002, v=0.5)
    assert unit.x.regulator == 9
    field = unit.run(1, 0.002, v=1.5)
    assert field[25] < 0.9 * field[0]
    assert field.min() == field[-1] == 0


def test_a_limiter_that_is_below_the_start_is_widened():
    assert exciter("EXAC2", **PLAIN, vlr=2).widened == pytest.approx({"vlr": 2.8 * 81 / 80})


def test_a_fast_limiter_holds_the_field_still_in_the_plant(tmp_path, emulate):
    keys = with_records(tmp_path, record("GENROU"), record("EXAC2", kl=20, vlr=3.5, kd=0, **PLAIN))
    raised = {"at_s": 0.1, "kind": "step_voltage_reference", "generator": 1, "change_pu": 0.5}
    result = emulate(keys, {"duration_s": 1, "events": [raised], "record.every_s": 0.02})
    field = by_generator(result, "field_pu")[1].loc[0.5:]
    assert np.allclose(field, 3.5 * 400 / 401)


@pytest.mark.parametrize("name", ["va_min", "vr_min"])
def test_limits_the_wrong_way_round_are_named(name):
    with pytest.raises(Impossible, match=f"{name} must be at most"):
        exciter("EXAC2", **{name: 200})


def test_a_limiter_without_gain_is_refused(tmp_path, problems):
    assert "kl must be positive" in problems(with_records(tmp_path, record("EXAC2", kl=0)))
