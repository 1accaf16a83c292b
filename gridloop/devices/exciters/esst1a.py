"""ESST1A: a static exciter with two lead-lags and a limiter on the field current."""

from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import (
    SHORTEST_LAG_S,
    Derivative,
    clip,
    derivative,
    lag,
    lead_lag,
    limited_lag,
)
from gridloop.devices.model import Limit, Rest, T, in_order
from gridloop.devices.roles import ExciterInputs, ExciterModel

AFTER_THE_REGULATOR = 2  # where VOS puts the stabiliser's signal


class Parameters(NamedTuple):
    uel: float
    vos: float
    tr: float
    vi_max: float
    vi_min: float
    tc: float
    tb: float
    tc1: float
    tb1: float
    ka: float
    ta: float
    va_max: float
    va_min: float
    vr_max: float
    vr_min: float
    kc: float
    kf: float
    tf: float
    klr: float
    ilr: float


class States(NamedTuple, Generic[T]):
    transducer: T
    compensator: T
    second_compensator: T
    regulator: T
    feedback: T


def rest(p: Parameters, u: ExciterInputs) -> Rest:
    e_fd = u.i_fd
    if p.kf and p.tf:
        p = p._replace(ta=max(p.ta, SHORTEST_LAG_S))
    v_a = e_fd + p.klr * max(e_fd - p.ilr, 0)
    error = v_a / p.ka
    limits = (
        Limit("vi_min", error, "vi_max"),
        Limit("va_min", v_a, "va_max"),
        Limit("vr_min", e_fd / u.v, None),
        Limit(None, e_fd * (1 + p.kc) / u.v, "vr_max"),
    )
    return Rest(p, States(u.v, error, error, v_a, e_fd), limits, bias=error)


@equation
def rates(p: Parameters, x: States[float], u: ExciterInputs) -> tuple[float, States[Derivative]]:
    v_c, transducer = lag(u.v, x.transducer, p.tr)
    before, after = (0.0, u.v_s) if p.vos == AFTER_THE_REGULATOR else (u.v_s, 0.0)
    added = after - p.klr * max(u.i_fd - p.ilr, 0.0)
    fed_back = clip(x.regulator, p.va_min, p.va_max) + added
    output_rate, feedback = derivative(fed_back, x.feedback, p.tf)
    error = clip(u.v_ref - v_c + before - p.kf * output_rate, p.vi_min, p.vi_max)
    once, compensator = lead_lag(error, x.compensator, p.tc, p.tb)
    twice, second_compensator = lead_lag(once, x.second_compensator, p.tc1, p.tb1)
    v_a, regulator = limited_lag(p.ka * twice, x.regulator, p.ta, p.va_min, p.va_max)
    e_fd = clip(v_a + added, u.v * p.vr_min, u.v * p.vr_max - p.kc * u.i_fd)
    return e_fd, States(transducer, compensator, second_compensator, regulator, feedback)


RECORDS = {"ESST1A": in_order(Parameters)}
MODEL = ExciterModel(
    RECORDS, Parameters, States, rest, rates, lags="tr tb tb1 ta tf", positive="ka"
)
