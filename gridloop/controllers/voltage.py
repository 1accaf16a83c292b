"""Voltage control: the two terms that the law may add to the field's command."""

from gridloop.base.arrays import Records
from gridloop.base.quantities import LocalGain
from gridloop.devices.constants import Constants

REGULATION = 2.0  # how far E' moves, at rest, for a unit change of the terminal voltage
STABILISATION = 30.0  # how far E' moves for a unit change of speed, both in per unit


def with_voltage_control(
    gains: Records[LocalGain], m: Records[Constants], omega_0: float
) -> Records[LocalGain]:
    """The same gains, with a regulator on the terminal voltage and a stabiliser on T_M - P."""
    gains = gains.copy()
    gains.k_voltage = -REGULATION * (1 - gains.k_e)
    gains.k_accel = STABILISATION * m.td0_prime / (m.m * omega_0)
    return gains


def without_voltage_control(gains: Records[LocalGain]) -> Records[LocalGain]:
    gains = gains.copy()
    gains.k_voltage = gains.k_accel = 0.0
    return gains
