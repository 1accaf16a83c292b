"""The local law, u = u_ref + K_d (x - x_ref), and the ramp that its reference follows.

A controller process calls these functions as they stand, and the kernel compiles them.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from gridloop.base.quantities import PUMPING_BELOW, Command, LocalGain, Measurement, Ramp, SetPoint


class Law(NamedTuple):
    """What a generator's controller does at each sample.

    `command` takes the arguments of the function of that name below. `regulation` is the power that
    the operator's AGC adds. The law may read and change `states`, which has a number for each of
    the names in its own `states`. They start at zero, and a checkpoint holds them.
    """

    command: Callable[[LocalGain, Measurement, SetPoint, float, Any, float], Command]
    states: tuple[str, ...] = ()


def between(origin: float, target: float, elapsed_s: float, ramp_s: float) -> float:
    """One value on its ramp, or before it."""
    if elapsed_s >= ramp_s:
        return target
    return origin + elapsed_s / ramp_s * (target - origin) if elapsed_s > 0 else origin


def ramped(ramp: Ramp, time_s: float) -> SetPoint:
    """The reference at this time, on its way from the ramp's origin to its target."""
    a, b, elapsed_s = ramp.origin, ramp.target, time_s - ramp.began_s
    if elapsed_s >= ramp.ramp_s:
        return SetPoint(b.delta, b.e_prime, b.torque, b.e_fd, b.v)
    done = elapsed_s / ramp.ramp_s
    return SetPoint(
        a.delta + done * (b.delta - a.delta),
        a.e_prime + done * (b.e_prime - a.e_prime),
        a.torque + done * (b.torque - a.torque),
        a.e_fd + done * (b.e_fd - a.e_fd),
        a.v + done * (b.v - a.v),
    )


def retargeted(ramp: Ramp, sequence: int, target: SetPoint, time_s: float) -> Ramp:
    """Head for a new set point from wherever the ramp is now, unless that set point is stale."""
    if sequence <= ramp.sequence:
        return ramp
    return Ramp(ramped(ramp, time_s), target, time_s, ramp.ramp_s, sequence, ramp.regulation)


def command(
    k: LocalGain, x: Measurement, ref: SetPoint, regulation: float, states: Any, sample_s: float
) -> Command:
    """One generator's command, from its gains, its measurement and its reference.

    The voltage terms take more flux to give more voltage and more power. A unit that pumps draws
    more instead, and with a negative E' both effects are reversed.
    """
    regulator = k.k_voltage * (x.v - ref.v) if k.k_voltage else 0.0
    stabiliser = k.k_accel * (x.torque - x.p) if k.k_accel else 0.0
    if ref.torque < PUMPING_BELOW:
        stabiliser = -stabiliser
    if ref.e_prime < 0:
        regulator, stabiliser = -regulator, -stabiliser
    e_fd = ref.e_fd + k.k_e * (x.e_prime - ref.e_prime) + regulator + stabiliser
    t_r = (
        ref.torque
        + k.k_delta * (x.delta - ref.delta)
        + k.k_omega * x.w
        + k.k_torque * (x.torque - ref.torque)
    )
    return Command(e_fd, t_r + regulation)


STATE_FEEDBACK = Law(command)


def integrating(
    k: LocalGain, x: Measurement, ref: SetPoint, regulation: float, states: Any, sample_s: float
) -> Command:
    """The term on the angle alone, with the integral of the speed in the angle's place."""
    states[0] += x.w * sample_s
    return Command(ref.e_fd, ref.torque + k.k_delta * states[0] + regulation)


INTEGRAL = Law(integrating, ("integral of the speed",))
