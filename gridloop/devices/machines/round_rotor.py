"""GENROU and GENROE: two windings in each axis, with quadratic or exponential saturation."""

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
    tq0_prime: float
    tq0_sub: float
    h: float
    d: float
    xd: float
    xq: float
    xd_prime: float
    xq_prime: float
    x_sub: float
    xl: float
    s10: float
    s12: float
    exponential: float = 0.0
    sat_a: float = 0.0
    sat_b: float = 0.0


class States(NamedTuple, Generic[T]):
    d_damper: T
    q_flux: T
    q_damper: T


def rest(p: Parameters, u: MachineInputs) -> Rest:
    if not p.xl < min(p.xd_prime, p.xq_prime, p.xd):
        raise ValueError(f"xl ({p.xl:g}) must be below xd_prime and xq_prime")
    p, emf = with_saturation(p), u.voltage + 1j * p.x_sub * u.current
    s_q = saturation_factor(p, abs(emf)) * (p.xq - p.xl) / (p.xd - p.xl)
    delta = cmath.phase((1 + s_q) * emf + 1j * (p.xq - p.x_sub) * u.current)
    emf, i = in_frame(emf, delta), in_frame(u.current, delta)
    e_q = emf.imag + (p.xd_prime - p.x_sub) * i.real
    e_d = emf.real - (p.xq_prime - p.x_sub) * i.imag
    x = States(e_q - (p.xd_prime - p.xl) * i.real, e_d, e_d + (p.xq_prime - p.xl) * i.imag)
    return Rest(p, x, delta=delta, e_prime=e_q, reactances=complex(p.x_sub, p.x_sub))


@equation
def rates(p: Parameters, x: States[float], u: MachineInputs) -> tuple[Windings, States[Derivative]]:
    i_d, i_q = u.current.real, u.current.imag
    psi_d, i_fd, d_drive = axis(u.e_prime, x.d_damper, i_d, p.xd, p.xd_prime, p.x_sub, p.xl)
    psi_q, i_1q, q_drive = axis(x.q_flux, x.q_damper, -i_q, p.xq, p.xq_prime, p.x_sub, p.xl)
    emf = complex(psi_q, psi_d)
    s = saturation_factor(p, magnitude(emf))
    i_1q += s * psi_q * (p.xq - p.xl) / (p.xd - p.xl)
    return Windings(emf, i_fd + s * psi_d), States(
        d_damper=moving(d_drive / p.td0_sub),
        q_flux=moving(-i_1q / p.tq0_prime),
        q_damper=moving(q_drive / p.tq0_sub),
    )


RECORDS = {"GENROU": in_order(Parameters), "GENROE": f"{in_order(Parameters)} exponential=1"}
POSITIVE = "td0_prime td0_sub tq0_prime tq0_sub h xd xq xd_prime xq_prime x_sub"
MODEL = MachineModel(RECORDS, Parameters, States, rest, rates, positive=POSITIVE)
