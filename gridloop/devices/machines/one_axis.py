"""The paper's one-axis machine. With xd = xq = x'd and no field to command, it is GENCLS."""

import cmath
from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import Derivative, moving
from gridloop.devices.model import Rest, T
from gridloop.devices.roles import MachineInputs, MachineModel, Windings
from gridloop.devices.windings import in_frame


class Parameters(NamedTuple):
    h: float
    d: float
    xd: float
    xq: float
    xd_prime: float
    td0_prime: float


class States(NamedTuple, Generic[T]):
    """Every unit has an angle, a speed and a flux E', and this machine has no more."""

    unused: T


def rest(p: Parameters, u: MachineInputs) -> Rest:
    delta = cmath.phase(u.voltage + 1j * p.xq * u.current)
    e_prime = in_frame(u.voltage + 1j * p.xd_prime * u.current, delta).imag
    return Rest(p, States(0.0), delta=delta, e_prime=e_prime, reactances=complex(p.xd_prime, p.xq))


@equation
def rates(p: Parameters, x: States[float], u: MachineInputs) -> tuple[Windings, States[Derivative]]:
    i_fd = u.e_prime + (p.xd - p.xd_prime) * u.current.real
    return Windings(complex(0.0, u.e_prime), i_fd), States(moving(0.0))


# GENCLS takes its reactance from the case. Its T'd0 is how quickly it follows a new dispatch.
RECORDS = {"GENCLS": "h d xd=1 xq=1 xd_prime=1 td0_prime=0.1"}
MODEL = MachineModel(RECORDS, Parameters, States, rest, rates, drives_with_power=True, lags="h")
