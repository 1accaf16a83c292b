"""ESST3A: a static exciter with a compound source, and an inner loop on the field voltage."""

from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import (
    SHORTEST_LAG_S,
    Derivative,
    clip,
    compound_source,
    lag,
    lead_lag,
    limited_lag,
    rectified,
)
from gridloop.devices.model import Limit, Rest, T, in_order
from gridloop.devices.roles import ExciterInputs, ExciterModel


class Parameters(NamedTuple):
    tr: float
    vi_max: float
    vi_min: float
    km: float
    tc: float
    tb: float
    ka: float
    ta: float
    vr_max: float
    vr_min: float
    kg: float
    kp: float
    ki: float
    vb_max: float
    kc: float
    xl: float
    vg_max: float
    theta_p: float
    tm: float
    vm_max: float
    vm_min: float


class States(NamedTuple, Generic[T]):
    transducer: T
    compensator: T
    regulator: T
    inner_loop: T


def rest(p: Parameters, u: ExciterInputs) -> Rest:
    v_e = compound_source(u.voltage, u.current, p.kp, p.theta_p, p.ki, p.xl)
    v_b = min(rectified(v_e, p.kc * u.i_fd), p.vb_max)
    if v_b <= 0:
        raise ValueError("kp, ki and vb_max leave it no voltage to supply the field with")
    v_m = u.i_fd / v_b
    v_r = v_m / p.km + min(p.kg * u.i_fd, p.vg_max)
    error = v_r / p.ka
    limits = (
        Limit("vi_min", error, "vi_max"),
        Limit("vr_min", v_r, "vr_max"),
        Limit("vm_min", v_m, "vm_max"),
    )
    p = p._replace(tm=max(p.tm, SHORTEST_LAG_S))
    return Rest(p, States(u.v, error, v_r, v_m), limits, bias=error)


@equation
def rates(p: Parameters, x: States[float], u: ExciterInputs) -> tuple[float, States[Derivative]]:
    v_e = compound_source(u.voltage, u.current, p.kp, p.theta_p, p.ki, p.xl)
    v_b = min(rectified(v_e, p.kc * u.i_fd), p.vb_max)
    e_fd = v_b * clip(x.inner_loop, p.vm_min, p.vm_max)
    v_c, transducer = lag(u.v, x.transducer, p.tr)
    error = clip(u.v_ref - v_c + u.v_s, p.vi_min, p.vi_max)
    compensated, compensator = lead_lag(error, x.compensator, p.tc, p.tb)
    v_r, regulator = limited_lag(p.ka * compensated, x.regulator, p.ta, p.vr_min, p.vr_max)
    v_g = min(p.kg * e_fd, p.vg_max)
    _, inner_loop = limited_lag(p.km * (v_r - v_g), x.inner_loop, p.tm, p.vm_min, p.vm_max)
    return e_fd, States(transducer, compensator, regulator, inner_loop)


RECORDS = {"ESST3A": in_order(Parameters)}
MODEL = ExciterModel(RECORDS, Parameters, States, rest, rates, lags="tr tb ta tm", positive="ka km")
