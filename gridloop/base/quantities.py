"""What passes between a machine, its controller and the operator.

All is in per unit on the system base, with angles in rad. `w` is the speed deviation in rad/s.
"""

from typing import NamedTuple

PUMPING_BELOW = -1e-6  # a condenser's set point is zero but for rounding


class Measurement(NamedTuple):
    """What a generator's own controller sees: the state, the output and the terminal voltage."""

    delta: float
    w: float
    e_prime: float
    torque: float
    p: float
    q: float
    v: float


class Reading(NamedTuple):
    """What a centralized controller hears from one generator."""

    delta: float
    w: float
    e_prime: float
    torque: float
    p: float


class Command(NamedTuple):
    """The field voltage and the governor's reference."""

    e_fd: float
    t_r: float


class SetPoint(NamedTuple):
    """A machine at rest on a dispatch, where w is 0 and T_r equals T_M."""

    delta: float
    e_prime: float
    torque: float
    e_fd: float
    v: float


class Ramp(NamedTuple):
    """A controller's way from one set point to the next. `sequence` is the target's period.

    `regulation` is the power that the operator's AGC adds to it.
    """

    origin: SetPoint
    target: SetPoint
    began_s: float
    ramp_s: float
    sequence: int
    regulation: float = 0.0


class Letter(NamedTuple):
    """A peer's message, which is itself packed as msgpack."""

    sender: int
    sent_s: float
    message: bytes


class Talk(NamedTuple):
    """What has reached a controller by this sample, and whether it `sends` now."""

    heard: list[Letter]
    sends: bool


LARGEST_LETTER = 4096  # bytes


class LocalGain(NamedTuple):
    """One generator's gains. The last two are those of voltage control."""

    k_e: float
    k_delta: float
    k_omega: float
    k_torque: float
    k_voltage: float = 0.0
    k_accel: float = 0.0
