"""ESST4B: a static exciter with a compound source and two PI regulators."""

from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import (
    Derivative,
    clip,
    compound_source,
    integrating,
    lag,
    proportional_integral,
    rectified,
)
from gridloop.devices.model import Limit, Rest, T, in_order
from gridloop.devices.roles import ExciterInputs, ExciterModel


class Parameters(NamedTuple):
    tr: float
    kpr: float
    kir: float
    vr_max: float
    vr_min: float
    ta: float
    kpm: float
    kim: float
    vm_max: float
    vm_min: float
    kg: float
    kp: float
    ki: float
    vb_max: float
    kc: float
    xl: float
    theta_p: float


class States(NamedTuple, Generic[T]):
    transducer: T
    integrator: T
    regulator: T
    inner_loop: T


def rest(p: Parameters, u: ExciterInputs) -> Rest:
    v_e = compound_source(u.voltage, u.current, p.kp, p.theta_p, p.ki, p.xl)
    v_b = min(rectified(v_e, p.kc * u.i_fd), p.vb_max)
    if v_b <= 0:
        raise ValueError("kp, ki and vb_max leave it no voltage to supply the field with")
    if not (p.kpr or p.kir) or not (p.kpm or p.kim):
        raise ValueError("each of its regulators needs a gain: kpr or kir, and kpm or kim")
    v_m = u.i_fd / v_b
    v_r = p.kg * u.i_fd + (0 if p.kim else v_m / p.kpm)
    x = States(u.v, v_r if p.kir else 0.0, v_r, v_m if p.kim else 0.0)
    limits = Limit("vr_min", v_r, "vr_max"), Limit("vm_min", v_m, "vm_max")
    return Rest(p, x, limits, bias=0 if p.kir else v_r / p.kpr)


@equation
def rates(p: Parameters, x: States[float], u: ExciterInputs) -> tuple[float, States[Derivative]]:
    v_e = compound_source(u.voltage, u.current, p.kp, p.theta_p, p.ki, p.xl)
    v_b = min(rectified(v_e, p.kc * u.i_fd), p.vb_max)
    v_c, transducer = lag(u.v, x.transducer, p.tr)
    error = u.v_ref - v_c + u.v_s
    v_r, integrator = proportional_integral(error, x.integrator, p.kpr, p.kir, p.vr_min, p.vr_max)
    lagged, regulator = lag(v_r, x.regulator, p.ta)
    # V_M = KPM (V_R - KG V_B V_M) + its integral, solved for V_M.
    integral = clip(x.inner_loop, p.vm_min, p.vm_max)
    wanted = (p.kpm * lagged + integral) / (1 + p.kpm * p.kg * v_b)
    v_m = clip(wanted, p.vm_min, p.vm_max)
    inner_loop = integrating(p.kim * (lagged - p.kg * v_b * v_m), wanted, p.vm_min, p.vm_max)
    return v_b * v_m, States(transducer, integrator, regulator, inner_loop)


RECORDS = {"ESST4B": in_order(Parameters)}
MODEL = ExciterModel(RECORDS, Parameters, States, rest, rates, lags="tr ta kpr kir kpm kim kg")
