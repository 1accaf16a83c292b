"""EXST1: a static exciter that is fed from the terminal, with a limit that winds up."""

from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import SHORTEST_LAG_S, Derivative, clip, derivative, lag, lead_lag
from gridloop.devices.model import Limit, Rest, T, in_order
from gridloop.devices.roles import ExciterInputs, ExciterModel


class Parameters(NamedTuple):
    tr: float
    vi_max: float
    vi_min: float
    tc: float
    tb: float
    ka: float
    ta: float
    vr_max: float
    vr_min: float
    kc: float
    kf: float
    tf: float


class States(NamedTuple, Generic[T]):
    transducer: T
    compensator: T
    regulator: T
    feedback: T


def rest(p: Parameters, u: ExciterInputs) -> Rest:
    e_fd, error = u.i_fd, u.i_fd / p.ka
    if p.kf and p.tf:
        p = p._replace(ta=max(p.ta, SHORTEST_LAG_S))
    limits = Limit("vi_min", error, "vi_max"), Limit("vr_min", e_fd * (1 + p.kc) / u.v, "vr_max")
    return Rest(p, States(u.v, error, e_fd, e_fd), limits, bias=error)


@equation
def rates(p: Parameters, x: States[float], u: ExciterInputs) -> tuple[float, States[Derivative]]:
    v_c, transducer = lag(u.v, x.transducer, p.tr)
    v_r_rate, feedback = derivative(x.regulator, x.feedback, p.tf)
    error = clip(u.v_ref - v_c + u.v_s - p.kf * v_r_rate, p.vi_min, p.vi_max)
    compensated, compensator = lead_lag(error, x.compensator, p.tc, p.tb)
    v_r, regulator = lag(p.ka * compensated, x.regulator, p.ta)
    drop = p.kc * u.i_fd
    e_fd = clip(v_r, u.v * p.vr_min - drop, u.v * p.vr_max - drop)
    return e_fd, States(transducer, compensator, regulator, feedback)


RECORDS = {"EXST1": in_order(Parameters)}
MODEL = ExciterModel(RECORDS, Parameters, States, rest, rates, lags="tr tb ta tf", positive="ka")
