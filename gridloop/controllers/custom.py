"""A controller of your own: the public types that it works with."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol, Self

import msgspec


class _WithMore:
    """A named tuple of four values, with more that are reached by name only."""

    def _replace(self, **changes: float) -> Self:
        four: Any = self
        return type(self)(**four._asdict() | vars(self) | changes)


class _Gain(NamedTuple):
    k_e: float
    k_delta: float
    k_omega: float
    k_torque: float


class _State(NamedTuple):
    delta_rad: float
    speed_rad_s: float
    e_prime_pu: float
    torque_pu: float


class _Reference(NamedTuple):
    delta_rad: float
    e_prime_pu: float
    torque_pu: float
    e_fd_pu: float


class Gain(_WithMore, _Gain):
    """The built-in law's gains. It unpacks to the paper's four."""

    k_voltage: float = 0.0
    k_accel: float = 0.0

    def __new__(
        cls, *four: float, k_voltage: float = 0.0, k_accel: float = 0.0, **named: float
    ) -> Self:
        gain = super().__new__(cls, *four, **named)
        gain.k_voltage, gain.k_accel = k_voltage, k_accel
        return gain


class State(_WithMore, _State):
    """The measured state of one machine, in per unit on the system base.

    It unpacks to (delta_rad, speed_rad_s, e_prime_pu, torque_pu). The terminal voltage `v_pu` and
    the output `p_pu` and `q_pu` are reached by name.
    """

    v_pu: float = math.nan
    p_pu: float = math.nan
    q_pu: float = math.nan

    def __new__(
        cls,
        *four: float,
        v_pu: float = math.nan,
        p_pu: float = math.nan,
        q_pu: float = math.nan,
        **named: float,
    ) -> Self:
        state = super().__new__(cls, *four, **named)
        state.v_pu, state.p_pu, state.q_pu = v_pu, p_pu, q_pu
        return state


class Reference(_WithMore, _Reference):
    """A generator's set point as it stands now, on its ramp to the newest one.

    It unpacks to (delta_rad, e_prime_pu, torque_pu, e_fd_pu). The voltage set point `v_pu` is
    reached by name.
    """

    v_pu: float = math.nan

    def __new__(cls, *four: float, v_pu: float = math.nan, **named: float) -> Self:
        reference = super().__new__(cls, *four, **named)
        reference.v_pu = v_pu
        return reference


class Settings(msgspec.Struct, frozen=True):
    """What a controller receives when it is built.

    `generator` is its generator's number, and `sample_s` is the time between two of its commands.
    `gain` holds the built-in law's gains, and `options` is the scenario's `control.options`.
    `peers` has the numbers of the generators with which it exchanges a message every
    `peer_period_s`.
    """

    generator: int
    sample_s: float
    gain: Gain
    options: Mapping[str, Any]
    peers: tuple[int, ...] = ()
    peer_period_s: float = 0.5


class Controller(Protocol):
    """A control law of your own, built as `Class(settings)`, once for each generator.

    A law with memory also needs `save() -> data` and `restore(data)` to be resumed exactly. One
    with both `send(time_s) -> message` and `receive(time_s, sender, message)` talks with its peers.
    """

    def command(self, time_s: float, state: State, reference: Reference) -> tuple[float, float]:
        """Return the field voltage E_fd and the turbine's set point T_r, both in per unit."""
