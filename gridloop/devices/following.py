"""What every grid-following plant has: an angle that follows its bus's, and its commands' wires.

The diagrams' current lies along the terminal voltage, with no phase-locked loop. Near a fault, the
plant's own current makes most of that voltage, and then no direction agrees with itself. So the
current turns only so far from the plant's angle, which meanwhile stands still.
"""

import math
from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import Derivative, clip, magnitude, moving, over
from gridloop.devices.model import Hooks, Model, Rest, T
from gridloop.devices.port import Port

FREQUENCY_LAG_S = 0.02
TRACKED_RAD, WIDEST_RAD = 0.6, 0.8  # between its voltage and its own angle
FAINT_PU = 0.1  # below which a voltage's angle counts for less and less
DIP_PU, HEALTHY_PU = 0.7, 0.8


@equation
def along_voltage(voltage: complex) -> complex:
    """Give the unit phasor along which active current flows. It is continuous in the voltage."""
    v = magnitude(voltage)
    if v >= FAINT_PU and voltage.imag >= v * math.cos(WIDEST_RAD):
        return complex(voltage.real / v, voltage.imag / v)
    ahead = math.atan2(-voltage.real, voltage.imag)
    widest = min(WIDEST_RAD, (math.pi - abs(ahead)) / 2)
    turned = clip(ahead, -widest, widest) * min(v / FAINT_PU, 1.0)
    return complex(-math.sin(turned), math.cos(turned))


@equation
def bus_speed(voltage: complex) -> float:
    """Give the rate of the plant's angle, which is its bus's frequency through a lag, in rad/s."""
    v, ahead = magnitude(voltage), math.atan2(-voltage.real, voltage.imag)
    is_near = (WIDEST_RAD - abs(ahead)) / (WIDEST_RAD - TRACKED_RAD)
    is_healthy = (v - DIP_PU) / (HEALTHY_PU - DIP_PU)
    trust = clip(min(max(is_near, is_healthy), v / FAINT_PU - 0.5), 0.0, 1.0)
    return trust * over(ahead, FREQUENCY_LAG_S)


class Parameters(NamedTuple):
    """The orders at the start, and how they follow the commands' changes from there.

    The electrical controls' voltage `v_ref_0` follows by `v_share` of the set point's change. The
    reactive order is a power, unless it `orders_voltage`. `gain` is as in an InverterRest.
    """

    p_order_0: float
    q_order_0: float
    v_ref_0: float
    p_0: float
    e_0: float
    v_0: float
    v_share: float
    orders_voltage: float
    gain: float


class States(NamedTuple, Generic[T]):
    angle: T


def sense(p: Parameters, x: States[float], port: Port) -> None:
    """Give the controls their inputs, and each order the value that it has without a control."""
    v_change = p.v_share * (port.v_set - p.v_0)
    active = p.p_order_0 + (port.p_command - p.p_0)
    reactive = p.q_order_0 + (v_change if p.orders_voltage else port.e_command - p.e_0)
    port.power_orders, port.v_ref = complex(active, reactive), p.v_ref_0 + v_change
    port.current_orders = complex(active / port.v_set, reactive / port.v_set)
    port.speed = bus_speed(port.voltage) / port.omega_0


def move(p: Parameters, x: States[float], port: Port) -> States[Derivative]:
    return States(moving(port.speed * port.omega_0))


def expose(p: Parameters, x: States[float], port: Port) -> None:
    port.delta, port.w, port.e_prime = x.angle, bus_speed(port.voltage), port.e_prime_set
    port.torque = port.rating * (port.voltage * port.current.conjugate()).real


class Follower(Model):
    """The part of a plant that has its angle. `GridFollowingPlant` works out its rest."""

    role, turn, name = "follower", 4, "follower"

    def wire(self) -> Hooks:
        return Hooks(move, sense=sense, expose=expose)


FOLLOWER = Follower({}, Parameters, States, Rest, move)
