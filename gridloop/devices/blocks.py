"""The blocks of which the models' diagrams are made.

A block takes its input `u` and its state `x`, and returns its output and how its state moves. A
time constant of zero passes the input through.
"""

import math
from typing import NamedTuple

from gridloop.base.jit import equation
from gridloop.grid.loads import power_admittance

FREE = 1e30
SHORTEST_LAG_S = 0.001  # stands in for a lag of zero where that would close an algebraic loop


class Derivative(NamedTuple):
    """A state's rate, and the limits at which it stops without winding up."""

    rate: float
    low: float
    high: float


def check_order(parameters: object, *pairs: str) -> None:
    """Refuse limits that are the wrong way round. Each pair names a lower and an upper one."""
    for low, high in map(str.split, pairs):
        least, most = getattr(parameters, low), getattr(parameters, high)
        if least > most:
            raise ValueError(f"{low} must be at most {high}, and they are {least:g} and {most:g}")


@equation
def moving(rate: float) -> Derivative:
    return Derivative(rate, -FREE, FREE)


@equation
def over(signal: float, parameter: float) -> float:
    """Their quotient, with a slow division that need not wait for the blocks before it."""
    return signal * (1 / parameter)


@equation
def clip(u: float, low: float, high: float) -> float:
    return min(max(u, low), high)


@equation
def beyond(u: float, low: float, high: float) -> float:
    """The part of u that is beyond these limits, as of a deadband."""
    return u - clip(u, low, high)


@equation
def lag(u: float, x: float, t: float) -> tuple[float, Derivative]:
    """1 / (1 + s t)"""
    if t == 0:
        return u, moving(0.0)
    return x, moving(over(u - x, t))


@equation
def limited_lag(
    u: float, x: float, t: float, low: float, high: float, fastest: float = FREE
) -> tuple[float, Derivative]:
    """1 / (1 + s t), with non-windup limits and a limit on its rate."""
    if t == 0:
        return clip(u, low, high), moving(0.0)
    y = clip(x, low, high)
    return y, Derivative(clip(over(u - y, t), -fastest, fastest), low, high)


@equation
def lead_lag(u: float, x: float, t_lead: float, t_lag: float) -> tuple[float, Derivative]:
    """(1 + s t_lead) / (1 + s t_lag)"""
    if t_lag == 0:
        return u, moving(0.0)
    rate = over(u - x, t_lag)
    return x + t_lead * rate, moving(rate)


@equation
def limited_lead_lag(
    u: float, x: float, t_lead: float, t_lag: float, low: float, high: float
) -> tuple[float, Derivative]:
    """(1 + s t_lead) / (1 + s t_lag), whose state follows the limited output and cannot wind up."""
    if t_lead == 0 or t_lag == 0:
        return limited_lag(u, x, t_lag, low, high)
    y = clip(x + t_lead * over(u - x, t_lag), low, high)
    return y, Derivative(over(y - x, t_lead), low, high)


@equation
def derivative(u: float, x: float, t: float) -> tuple[float, Derivative]:
    """s / (1 + s t), or nothing where t is zero."""
    rate = over(u - x, t) if t else 0.0
    return rate, moving(rate)


@equation
def washout(u: float, x: float, t_lead: float, t_lag: float) -> tuple[float, Derivative]:
    """s t_lead / (1 + s t_lag). A t_lead of zero stands for a numerator of 1."""
    if t_lead == 0 or t_lag == 0:
        return lag(u, x, t_lag)
    rate = over(u - x, t_lag)
    return t_lead * rate, moving(rate)


@equation
def second_order(
    u: float, x: float, dx: float, a1: float, a2: float, b1: float, b2: float
) -> tuple[float, Derivative, Derivative]:
    """(1 + b1 s + b2 s²) / (1 + a1 s + a2 s²). `dx` is the rate of the state `x`."""
    if a2 == 0:
        y, change = lead_lag(u, x, b1, a1)
        return y, change, moving(0.0)
    ddx = over(u - x - a1 * dx, a2)
    return x + b1 * dx + b2 * ddx, moving(dx), moving(ddx)


@equation
def proportional_integral(
    u: float, x: float, k_p: float, k_i: float, low: float, high: float
) -> tuple[float, Derivative]:
    """k_p + k_i / s, whose integrator halts while the output is at a limit."""
    wanted = k_p * u + clip(x, low, high)
    return clip(wanted, low, high), integrating(k_i * u, wanted, low, high)


@equation
def integrating(rate: float, wanted: float, low: float, high: float) -> Derivative:
    """A regulator's integrator, which does not push a `wanted` output further beyond its limits."""
    is_held = (wanted >= high and rate > 0) or (wanted <= low and rate < 0)
    return Derivative(0.0 if is_held else rate, low, high)


@equation
def pacing(x: float, per_s: float) -> Derivative:
    """A state that stays at zero, and has the mode of a loop which only a limiter closes.

    Substeps are chosen from the modes at rest, where that loop is open and would be missed.
    """
    return moving(-per_s * x)


@equation
def saturation(u: float, a: float, b: float) -> float:
    """The excitation that saturation takes at u, which is u S(u) = b (u - a)²."""
    return b * (u - a) ** 2 if u > a else 0.0


def saturation_through(e1: float, s1: float, e2: float, s2: float) -> tuple[float, float]:
    """The a and b for which S(e1) = s1 and S(e2) = s2. A zero means none, as in PSS/E."""
    (e1, s1), (e2, s2) = sorted([(e1, s1), (e2, s2)])
    if e1 <= 0 or s1 == 0 or s2 <= 0:
        return 0.0, 0.0
    if s1 < 0 or e1 * s1 >= e2 * s2 or e1 == e2:
        raise ValueError(f"its saturation must rise, and is {s1:g} at {e1:g} and {s2:g} at {e2:g}")
    ratio = math.sqrt(e1 * s1 / (e2 * s2))
    a = (e1 - ratio * e2) / (1 - ratio)
    return a, e2 * s2 / (e2 - a) ** 2


@equation
def rectified(v_e: float, load: float) -> float:
    """A rectifier's output V_E F_EX(I_N), where `load` is K_C I_FD and I_N is load / V_E."""
    if load <= 0:
        return v_e
    if load <= 0.433 * v_e:
        return v_e - 0.577 * load
    if load < 0.75 * v_e:
        return math.sqrt(0.75 * v_e * v_e - load * load)
    return max(1.732 * (v_e - load), 0.0)


@equation
def compound_source(
    voltage: complex, current: complex, k_p: float, theta_p: float, k_i: float, x_l: float
) -> float:
    """V_E of a static exciter that is fed from the terminal. `theta_p` is in degrees."""
    gain = complex(k_p, 0.0)
    if theta_p:
        gain = k_p * complex(math.cos(math.radians(theta_p)), math.sin(math.radians(theta_p)))
    return magnitude(gain * voltage + 1j * (k_i + gain * x_l) * current)


@equation
def magnitude(z: complex) -> float:
    return math.sqrt(z.real * z.real + z.imag * z.imag)


@equation
def phase_lock(voltage: complex, t: float) -> tuple[float, Derivative]:
    """Turn a device's angle towards its terminal's, with the lag t.

    Returns the angle's rate, which is the bus's frequency in rad/s from nominal, and its change.
    """
    speed = over(math.atan2(-voltage.real, voltage.imag), t)
    return speed, moving(speed)


@equation
def current_for(power: complex, voltage: complex) -> complex:
    """Give the current that injects this power. Below 0.7 pu, it falls with the voltage."""
    return power_admittance(power, voltage) * voltage
