"""ESAC1A and EXAC1: an alternator that feeds the field through diodes.

EXAC1 has one pair of limits, which is ESAC1A's VAMAX and VAMIN.
"""

import math
from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import (
    FREE,
    SHORTEST_LAG_S,
    Derivative,
    clip,
    derivative,
    lag,
    lead_lag,
    limited_lag,
    rectified,
    saturation,
    saturation_through,
)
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
    te: float
    kf: float
    tf: float
    kc: float
    kd: float
    ke: float
    e1: float
    se1: float
    e2: float
    se2: float
    vr_max: float
    vr_min: float
    sat_a: float = 0.0
    sat_b: float = 0.0


class States(NamedTuple, Generic[T]):
    transducer: T
    compensator: T
    regulator: T
    alternator: T
    feedback: T


def alternator_voltage(e_fd: float, kc: float) -> float:
    """Find the V_E at which the diodes hold this field voltage at rest."""
    from scipy.optimize import brentq

    if e_fd <= 0:
        raise ValueError(f"it cannot give the field voltage of {e_fd:.3g} that the unit needs")
    load = kc * e_fd
    return brentq(lambda v_e: rectified(v_e, load) - e_fd, 0, 2 * (e_fd + load), xtol=1e-15)


def steepest_excitation(ke: float, sat_a: float, sat_b: float, v_fe: float) -> float:
    """Find the largest slope of V_FE by V_E, up to this field current of the alternator."""
    return math.sqrt(ke * ke + 4 * sat_b * max(v_fe - ke * sat_a, 0.0))


def rest(p: Parameters, u: ExciterInputs) -> Rest:
    e_fd, (a, b) = u.i_fd, saturation_through(p.e1, p.se1, p.e2, p.se2)
    p = p._replace(sat_a=a, sat_b=b, te=max(p.te, SHORTEST_LAG_S))
    v_e = alternator_voltage(e_fd, p.kc)
    v_r = p.ke * v_e + saturation(v_e, a, b) + p.kd * e_fd
    limits = Limit("va_min", v_r, "va_max"), Limit("vr_min", v_r, "vr_max")
    return Rest(p, States(u.v, v_r / p.ka, v_r, v_e, v_r), limits, bias=v_r / p.ka)


@equation
def rates(p: Parameters, x: States[float], u: ExciterInputs) -> tuple[float, States[Derivative]]:
    v_c, transducer = lag(u.v, x.transducer, p.tr)
    v_e = max(x.alternator, 0.0)
    v_fe = p.ke * v_e + saturation(v_e, p.sat_a, p.sat_b) + p.kd * u.i_fd
    v_fe_rate, feedback = derivative(v_fe, x.feedback, p.tf)
    error = u.v_ref - v_c + u.v_s - p.kf * v_fe_rate
    compensated, compensator = lead_lag(error, x.compensator, p.tc, p.tb)
    v_a, regulator = limited_lag(p.ka * compensated, x.regulator, p.ta, p.va_min, p.va_max)
    alternator = Derivative((clip(v_a, p.vr_min, p.vr_max) - v_fe) / p.te, 0.0, FREE)
    e_fd = rectified(v_e, p.kc * u.i_fd)
    return e_fd, States(transducer, compensator, regulator, alternator, feedback)


RECORDS = {
    "ESAC1A": in_order(Parameters),
    "EXAC1": "tr tb tc ka ta va_max va_min te kf tf kc kd ke e1 se1 e2 se2 vr_max=1e9 vr_min=-1e9",
}
MODEL = ExciterModel(
    RECORDS, Parameters, States, rest, rates, lags="tr tb ta te tf kc", positive="ka"
)
