"""The input signals from which a stabiliser's record chooses by a code."""

import math

from gridloop.base.jit import equation
from gridloop.devices.blocks import Derivative, derivative, magnitude, moving
from gridloop.devices.roles import StabiliserInputs

NONE, SPEED, BUS_FREQUENCY, POWER, ACCELERATING_POWER, VOLTAGE, VOLTAGE_RATE = range(7)
FILTER_S = 0.02  # on a signal that is a derivative


def check_signals(**codes: float) -> None:
    for name, code in codes.items():
        if code not in range(7):
            raise ValueError(f"{name} must be a signal's code from 0 to 6, not {code:g}")


@equation
def sensed_at_rest(code: float, u: StabiliserInputs) -> float:
    """The quantity that a code is based on."""
    if code == SPEED:
        return u.w
    if code == BUS_FREQUENCY:  # the terminal's angle from the rotor
        return -math.atan2(u.voltage.real, u.voltage.imag)
    if code == POWER:
        return u.p
    if code == ACCELERATING_POWER:
        return u.p_m - u.p
    return 0.0 if code == NONE else magnitude(u.voltage)


@equation
def level_at_rest(code: float, at_rest: float) -> float:
    """The signal's own value at rest, which is zero for a derivative."""
    return 0.0 if code in (BUS_FREQUENCY, VOLTAGE_RATE) else at_rest


@equation
def sensed(code: float, at_rest: float, x: float, u: StabiliserInputs) -> tuple[float, Derivative]:
    """The signal, as its deviation from rest. `x` is the state of its filter."""
    change = sensed_at_rest(code, u) - at_rest
    if code == BUS_FREQUENCY:
        rate, filtering = derivative(change, x, FILTER_S)
        return u.w + rate / u.omega_0, filtering
    if code == VOLTAGE_RATE:
        return derivative(change, x, FILTER_S)
    return change, moving(0.0)
