"""EXAC2: an alternator with diodes, whose own field current is fed back and limited."""

from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import (
    FREE,
    SHORTEST_LAG_S,
    Derivative,
    check_order,
    clip,
    derivative,
    lag,
    lead_lag,
    limited_lag,
    pacing,
    rectified,
    saturation,
    saturation_through,
)
from gridloop.devices.exciters.ac import alternator_voltage, steepest_excitation
from gridloop.devices.model import Limit, Rest, T, in_order
from gridloop.devices.roles import ExciterInputs, ExciterModel


class Parameters(NamedTuple):
    tr: float
    tb: float
    tc: float
    ka: float
    ta: float
    va_max: float
    va_min: float
    kb: float
    vr_max: float
    vr_min: float
    te: float
    kl: float
    kh: float
    kf: float
    tf: float
    kc: float
    kd: float
    ke: float
    vlr: float
    e1: float
    se1: float
    e2: float
    se2: float
    sat_a: float = 0.0
    sat_b: float = 0.0
    limiter_per_s: float = 0.0


class States(NamedTuple, Generic[T]):
    transducer: T
    compensator: T
    regulator: T
    alternator: T
    feedback: T
    limiter_pace: T


def rest(p: Parameters, u: ExciterInputs) -> Rest:
    check_order(p, "va_min va_max", "vr_min vr_max")
    a, b = saturation_through(p.e1, p.se1, p.e2, p.se2)
    p = p._replace(sat_a=a, sat_b=b, te=max(p.te, SHORTEST_LAG_S))
    slope = steepest_excitation(p.ke, a, b, min(p.vlr, p.vr_max))
    p = p._replace(limiter_per_s=(1 + p.kb * p.kl) * slope / p.te)
    v_e = alternator_voltage(u.i_fd, p.kc)
    v_fe = p.ke * v_e + saturation(v_e, a, b) + p.kd * u.i_fd
    v_a = v_fe / p.kb + p.kh * v_fe
    limits = (
        Limit("va_min", v_a, "va_max"),
        Limit("vr_min", v_fe, "vr_max"),
        Limit(None, v_fe + v_fe / (p.kb * p.kl), "vlr"),
    )
    return Rest(p, States(u.v, v_a / p.ka, v_a, v_e, v_fe, 0.0), limits, bias=v_a / p.ka)


@equation
def rates(p: Parameters, x: States[float], u: ExciterInputs) -> tuple[float, States[Derivative]]:
    v_c, transducer = lag(u.v, x.transducer, p.tr)
    v_e = max(x.alternator, 0.0)
    v_fe = p.ke * v_e + saturation(v_e, p.sat_a, p.sat_b) + p.kd * u.i_fd
    v_fe_rate, feedback = derivative(v_fe, x.feedback, p.tf)
    error = u.v_ref - v_c + u.v_s - p.kf * v_fe_rate
    compensated, compensator = lead_lag(error, x.compensator, p.tc, p.tb)
    v_a, regulator = limited_lag(p.ka * compensated, x.regulator, p.ta, p.va_min, p.va_max)
    v_r = clip(p.kb * min(v_a - p.kh * v_fe, p.kl * (p.vlr - v_fe)), p.vr_min, p.vr_max)
    alternator = Derivative((v_r - v_fe) / p.te, 0.0, FREE)
    pace = pacing(x.limiter_pace, p.limiter_per_s)
    e_fd = rectified(v_e, p.kc * u.i_fd)
    return e_fd, States(transducer, compensator, regulator, alternator, feedback, pace)


RECORDS = {"EXAC2": in_order(Parameters)}
MODEL = ExciterModel(
    RECORDS, Parameters, States, rest, rates, lags="tr tb ta te kh tf kc", positive="ka kb kl"
)
