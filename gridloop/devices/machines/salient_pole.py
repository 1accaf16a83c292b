"""GENSAL and GENSAE: one winding in the q axis.

GENSAL saturates on E'q, in the d axis only. GENSAE saturates on the subtransient flux, in both.
"""

import cmath
from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import Derivative, magnitude, moving
from gridloop.devices.model import Rest, T, in_order
from gridloop.devices.roles import MachineInputs, MachineModel, Windings
from gridloop.devices.windings import axis, in_frame, saturation_factor, with_saturation


class Parameters(NamedTuple):
    td0_prime: float
    td0_sub: float
    tq0_sub: float
    h: float
    d: float
    xd: float
    xq: float
    xd_prime: float
    x_sub: float
    xl: float
    s10: float
    s12: float
    exponential: float = 0.0
    both_axes: float = 0.0
    sat_a: float = 0.0
    sat_b: float = 0.0


class States(NamedTuple, Generic[T]):
    d_damper: T
    q_damper: T


def rest(p: Parameters, u: MachineInputs) -> Rest:
    if not p.xl < min(p.xd_prime, p.xd):
        raise ValueError(f"xl ({p.xl:g}) must be below xd_prime")
    p, emf = with_saturation(p), u.voltage + 1j * p.x_sub * u.current
    s_q = saturation_factor(p, abs(emf)) * (p.xq - p.xl) / (p.xd - p.xl) if p.both_axes else 0
    delta = cmath.phase((1 + s_q) * emf + 1j * (p.xq - p.x_sub) * u.current)
    emf, i_d = in_frame(emf, delta), in_frame(u.current, delta).real
    e_q = emf.imag + (p.xd_prime - p.x_sub) * i_d
    x = States(d_damper=e_q - (p.xd_prime - p.xl) * i_d, q_damper=emf.real)
    return Rest(p, x, delta=delta, e_prime=e_q, reactances=complex(p.x_sub, p.x_sub))


@equation
def rates(p: Parameters, x: States[float], u: MachineInputs) -> tuple[Windings, States[Derivative]]:
    i_d, i_q = u.current.real, u.current.imag
    psi_d, i_fd, d_drive = axis(u.e_prime, x.d_damper, i_d, p.xd, p.xd_prime, p.x_sub, p.xl)
    emf, q_drive = complex(x.q_damper, psi_d), (p.xq - p.x_sub) * i_q - x.q_damper
    if p.both_axes:
        s = saturation_factor(p, magnitude(emf))
        i_fd += s * psi_d
        q_drive -= s * x.q_damper * (p.xq - p.xl) / (p.xd - p.xl)
    else:
        i_fd += saturation_factor(p, u.e_prime) * u.e_prime
    return Windings(emf, i_fd), States(moving(d_drive / p.td0_sub), moving(q_drive / p.tq0_sub))


VALUES = in_order(Parameters)
RECORDS = {"GENSAL": VALUES, "GENSAE": f"{VALUES} exponential=1 both_axes=1"}
POSITIVE = "td0_prime td0_sub tq0_sub h xd xq xd_prime x_sub"
MODEL = MachineModel(RECORDS, Parameters, States, rest, rates, positive=POSITIVE)
