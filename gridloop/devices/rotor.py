"""What every synchronous machine has: a rotor that swings, a field, and a stator."""

from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import Derivative, beyond, clip, moving, over
from gridloop.devices.model import Hooks, Model, Rest, T
from gridloop.devices.port import Port


@equation
def swing(w: float, driving: float, braking: float, per_m: float) -> tuple[Derivative, Derivative]:
    """The swing equation, for the angle and for the speed `w` in rad/s. `per_m` is ω0 / 2H."""
    return moving(w), moving((driving - braking) * per_m)


@equation
def stator_current(ra: float, xd: float, xq: float, emf: complex, voltage: complex) -> complex:
    """Solve v_d = e_d - ra i_d + xq i_q and v_q = e_q - ra i_q - xd i_d for the current."""
    d, q = emf.real - voltage.real, emf.imag - voltage.imag
    scale = 1 / (ra * ra + xd * xq)
    return complex((ra * d + xq * q) * scale, (ra * q - xd * d) * scale)


class Parameters(NamedTuple):
    """A rotor, and how its machine takes commands. The last three are flags.

    An exciter's reference is the voltage set point plus `bias`, and plus `bias_slope` times the
    commanded field voltage's change from `e_fd_0`. `per_m` is zero for an infinite bus.
    """

    per_m: float
    d: float
    td0_prime: float
    ra: float
    xd: float
    xq: float
    field_min: float
    field_max: float
    bias: float
    bias_slope: float
    e_fd_0: float
    deadband: float
    valve_rate: float
    drives_with_power: float
    has_field: float
    has_governor: float


class States(NamedTuple, Generic[T]):
    angle: T
    speed: T
    field_flux: T


def command(p: Parameters, x: States[float], port: Port) -> None:
    """A machine without a field or a governor to command follows its set point alone."""
    port.v_ref = port.v_set + p.bias + p.bias_slope * (port.e_command - p.e_fd_0)
    port.v_field = clip(port.e_command, p.field_min, p.field_max) if p.has_field else port.e_set
    port.p_ref = port.p_command if p.has_governor else port.p_set
    port.valve_rate = p.valve_rate


def sense(p: Parameters, x: States[float], port: Port) -> None:
    """Give the controls their inputs, and each output the value that it has without a control."""
    port.e_prime, port.speed = x.field_flux, x.speed / port.omega_0
    port.sensed_speed = beyond(port.speed, -p.deadband, p.deadband)
    port.p_m, port.e_fd = port.p_ref, port.v_field
    v, i = port.voltage, port.current
    port.p_e = v.real * i.real + v.imag * i.imag + p.ra * (i.real * i.real + i.imag * i.imag)


def move(p: Parameters, x: States[float], port: Port) -> States[Derivative]:
    port.field_asked = port.e_fd
    port.e_fd = clip(port.e_fd, port.field_min, port.field_max)
    driving = port.p_m - p.d * port.speed
    if not p.drives_with_power:  # PSS/E makes a torque of it
        driving /= 1 + port.speed
    angle, speed = swing(x.speed, driving, port.p_e, p.per_m)
    return States(angle, speed, moving(over(port.e_fd - port.i_fd, p.td0_prime)))


def expose(p: Parameters, x: States[float], port: Port) -> None:
    port.delta, port.w, port.e_prime = x.angle, x.speed, x.field_flux
    port.torque = port.rating * port.p_m


def current(p: Parameters, x: States[float], port: Port, voltage: complex) -> complex:
    return stator_current(p.ra, p.xd, p.xq, port.emf, voltage)


class Rotor(Model):
    """The part of a machine that meets the network. `SynchronousMachine` works out its rest."""

    role, turn, name = "rotor", 4, "rotor"

    def wire(self) -> Hooks:
        return Hooks(move, command, sense, expose, current)


ROTOR = Rotor({}, Parameters, States, Rest, move)
