"""ESAC6A by arithmetic, as no other program's trajectory is at hand."""

import pytest
from bench import exciter
from scipy import signal

from gridloop.devices.model import Impossible

PLAIN = {"se1": 0, "kc": 0}  # so that V_FE = Efd + 0.4 Ifd, which is 2.8 at the start


@pytest.mark.parametrize(("vfe_lim", "v_h"), [(8, 0), (2.7, 5), (0, 30)])
def test_it_rests_with_its_limiter_idle_acting_or_full(vfe_lim, v_h):
    unit = exciter("ESAC6A", **PLAIN, vfe_lim=vfe_lim)
    assert (unit.at_start, unit.rest.bias) == pytest.approx((2, (2.8 + v_h) / 200))


def test_a_small_step_follows_its_transfer_function():
    field = exciter("ESAC6A", **PLAIN).run(3, 0.001, v_s=0.001)
    diagram = signal.ZerosPolesGain(
        [-1 / 2, -1 / 0.8], [-1 / 15, -1 / 0.2, -1 / 0.9], 200 * 1.6 / 2.7
    )
    _, expected = signal.step(diagram, T=[n / 1000 for n in range(3000)])
    assert field - 2 == pytest.approx(0.001 * expected, abs=1e-4)


@pytest.mark.parametrize(
    ("changes", "v_fe"),
    [({}, 12 * 0.5), ({"va_max": 4}, 4), ({"vfe_lim": 4}, (20 + 50 * 4) / 51)],
)
def test_the_lowest_of_three_limits_is_its_ceiling(changes, v_fe):
    field = exciter("ESAC6A", **PLAIN, **changes).run(10, 0.004, v=0.5)
    assert field[-1] == pytest.approx(v_fe - 0.8, abs=1e-3)


@pytest.mark.parametrize("tc", [0, 0.1, 0.8])
def test_its_regulator_does_not_wind_up_and_its_field_stops_at_zero(tc):
    unit = exciter("ESAC6A", **PLAIN, ta=0, tc=tc, va_max=4)
    unit.run(10, v=0.5)
    assert unit.x.compensator == pytest.approx(4, abs=1e-3)
    field = unit.run(2, v=1.2)
    assert field[10] < 0.9 * field[0]
    assert field.min() == field[-1] == 0


@pytest.mark.parametrize("name", ["va_min", "vr_min"])
def test_limits_the_wrong_way_round_are_named(name):
    with pytest.raises(Impossible, match=f"{name} must be at most"):
        exciter("ESAC6A", **{name: 200})
