"""ESAC6A: an alternator with diodes, whose regulator is fed from the terminal."""

import math
from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import (
    FREE,
    SHORTEST_LAG_S,
    Derivative,
    check_order,
    clip,
    lag,
    lead_lag,
    limited_lead_lag,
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
    ka: float
    ta: float
    tk: float
    tb: float
    tc: float
    va_max: float
    va_min: float
    vr_max: float
    vr_min: float
    te: float
    vfe_lim: float
    kh: float
    vh_max: float
    th: float
    tj: float
    kc: float
    kd: float
    ke: float
    e1: float
    se1: float
    e2: float
    se2: float
    sat_a: float = 0.0
    sat_b: float = 0.0
    limiter_per_s: float = 0.0


class States(NamedTuple, Generic[T]):
    transducer: T
    regulator: T
    compensator: T
    alternator: T
    limiter: T
    limiter_pace: T


def rest(p: Parameters, u: ExciterInputs) -> Rest:
    check_order(p, "va_min va_max", "vr_min vr_max")
    a, b = saturation_through(p.e1, p.se1, p.e2, p.se2)
    p = p._replace(sat_a=a, sat_b=b, te=max(p.te, SHORTEST_LAG_S))
    p = p._replace(limiter_per_s=limiter_speed(p))
    v_e = alternator_voltage(u.i_fd, p.kc)
    v_fe = p.ke * v_e + saturation(v_e, a, b) + p.kd * u.i_fd
    v_h = excess(p, v_fe)
    v_a = v_fe + v_h
    limits = Limit("va_min", v_a, "va_max"), Limit("vr_min", v_fe / u.v, "vr_max")
    return Rest(p, States(u.v, v_a, v_a, v_e, v_h, 0.0), limits, bias=v_a / p.ka)


def limiter_speed(p: Parameters) -> float:
    """Estimate the fastest mode of the loop that the field current's limiter closes, in 1/s."""
    if not (p.kh and p.vh_max):
        return 0.0
    highest = min(p.vfe_lim + p.vh_max / p.kh, p.vr_max)
    gain = p.kh * steepest_excitation(p.ke, p.sat_a, p.sat_b, highest) / p.te
    return max((1 + gain * p.tj) / p.th, math.sqrt(gain / p.th)) if p.th else gain


@equation
def excess(p: Parameters, v_fe: float) -> float:
    """What the limiter takes off the regulator's output at this field current, once settled."""
    return clip(p.kh * (v_fe - p.vfe_lim), 0.0, p.vh_max)


@equation
def rates(p: Parameters, x: States[float], u: ExciterInputs) -> tuple[float, States[Derivative]]:
    v_c, transducer = lag(u.v, x.transducer, p.tr)
    amplified, regulator = lead_lag(p.ka * (u.v_ref - v_c + u.v_s), x.regulator, p.tk, p.ta)
    v_a, compensator = limited_lead_lag(amplified, x.compensator, p.tc, p.tb, p.va_min, p.va_max)
    v_e = max(x.alternator, 0.0)
    v_fe = p.ke * v_e + saturation(v_e, p.sat_a, p.sat_b) + p.kd * u.i_fd
    v_h, limiter = lead_lag(excess(p, v_fe), x.limiter, p.tj, p.th)
    v_r = clip(v_a - v_h, u.v * p.vr_min, u.v * p.vr_max)
    alternator = Derivative((v_r - v_fe) / p.te, 0.0, FREE)
    pace = pacing(x.limiter_pace, p.limiter_per_s)
    e_fd = rectified(v_e, p.kc * u.i_fd)
    return e_fd, States(transducer, regulator, compensator, alternator, limiter, pace)


RECORDS = {"ESAC6A": in_order(Parameters)}
LAGS = "tr ta tb tc te kh vh_max th kc"
MODEL = ExciterModel(RECORDS, Parameters, States, rest, rates, lags=LAGS, positive="ka")
