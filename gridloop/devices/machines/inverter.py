"""A stand-in for any inverter: its power follows its set points, within its current limit."""

import cmath
from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import Derivative, lag, magnitude
from gridloop.devices.model import Limit, MachineInputs, Model, Rest, T, Windings


class Parameters(NamedTuple):
    t: float = 0.02
    i_max: float = 1.1


class States(NamedTuple, Generic[T]):
    active_power: T
    reactive_power: T


def rest(p: Parameters, u: MachineInputs) -> Rest:
    power, limits = u.voltage * u.current.conjugate(), (Limit(None, abs(u.current), "i_max"),)
    x = States(power.real, power.imag)
    return Rest(p, x, limits, delta=cmath.phase(u.voltage), e_prime=abs(u.voltage))


@equation
def rates(p: Parameters, x: States[float], u: MachineInputs) -> tuple[Windings, States[Derivative]]:
    """In place of an emf, it gives the power that it injects."""
    wanted, most = magnitude(complex(u.p_ref, u.q_ref)), p.i_max * magnitude(u.voltage)
    share = most / wanted if wanted > most else 1.0
    active, active_motion = lag(share * u.p_ref, x.active_power, p.t)
    reactive, reactive_motion = lag(share * u.q_ref, x.reactive_power, p.t)
    return Windings(complex(active, reactive), 0.0), States(active_motion, reactive_motion)


MODEL = Model({}, Parameters, States, rest, rates)
