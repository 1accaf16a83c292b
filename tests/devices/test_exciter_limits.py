"""Exciters at their limits, against the figures that their sources' rules give."""

import pytest
from helpers import by_generator

from gridloop.devices.blocks import proportional_integral


def field_and_voltage(result):
    return (by_generator(result, column)[1] for column in ("field_pu", "v_pu"))


def test_a_ke_of_zero_starts_the_regulator_at_a_tenth_of_its_limit(sample):
    field, _ = field_and_voltage(sample("dc-exciter-ke-zero"))
    assert [field[1.15], field.max()] == pytest.approx([2.400, 3.143], abs=1e-3)


def test_the_field_of_esdc1a_stops_at_zero(sample):
    field, voltage = field_and_voltage(sample("dc-exciter-negative-field"))
    assert field.min() == 0
    assert voltage[1.5] == pytest.approx(0.9717, abs=1e-4)


def test_esst4b_does_not_wind_up_in_a_fault(sample):
    field, voltage = field_and_voltage(sample("esst4b-windup"))
    assert voltage.max() == pytest.approx(1.053, abs=1e-3)
    assert field[1.5] == pytest.approx(2.58, abs=5e-3)


@pytest.mark.parametrize(
    ("error", "integral", "output", "rate"),
    [(0.1, 0.2, 0.4, 0.3), (0.5, 0.2, 1, 0), (-0.7, 0.2, -1, 0), (-0.1, 1.0, 0.8, -0.3)],
)
def test_a_regulators_integrator_halts_at_a_limit_and_leaves_it(error, integral, output, rate):
    given, motion = proportional_integral(error, integral, 2, 3, -1, 1)
    assert (given, motion.rate) == pytest.approx((output, rate))
