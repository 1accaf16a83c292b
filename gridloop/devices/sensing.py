"""The input signals from which a stabiliser's record chooses by a code."""

import math

from gridloop.base.jit import equation
from gridloop.devices.blocks import Derivative, derivative, magnitude, moving
from gridloop.devices.port import Port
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


@equation
def air_gap_power(port: Port) -> float:
    """A machine's electrical power with its stator's loss, which at rest is its turbine's power.

    That is the power of its emf, where the stator has one reactance in both axes. The typical
    one-axis machine has two, but no resistance, so there it is the power at the terminal. Only
    that machine has both an emf without a d part and a field current that differs from E'q.
    """
    is_one_axis = port.emf.real == 0 and port.i_fd != port.e_prime
    source = port.voltage if is_one_axis else port.emf
    return source.real * port.current.real + source.imag * port.current.imag
