"""The DC exciters: a regulator, a rotating exciter that saturates, and rate feedback.

IEEET1 lacks the lead-lag. In type 2 the regulator's limits follow the terminal voltage. The
exciter of ESDC1A and ESDC2A cannot reverse its field.
"""

from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import (
    FREE,
    SHORTEST_LAG_S,
    Derivative,
    derivative,
    lag,
    lead_lag,
    limited_lag,
    saturation,
    saturation_through,
)
from gridloop.devices.model import Limit, Rest, T, in_order
from gridloop.devices.roles import ExciterInputs, ExciterModel


class Parameters(NamedTuple):
    tr: float
    ka: float
    ta: float
    tb: float
    tc: float
    vr_max: float
    vr_min: float
    ke: float
    te: float
    kf: float
    tf: float
    switch: float
    e1: float
    se1: float
    e2: float
    se2: float
    bus_fed: float = 0.0
    e_fd_min: float = -FREE
    vr_start: float = 0.1  # as a share of VRMAX, where KE is to be worked out
    sat_a: float = 0.0
    sat_b: float = 0.0


class States(NamedTuple, Generic[T]):
    transducer: T
    compensator: T
    regulator: T
    field: T
    feedback: T


def rest(p: Parameters, u: ExciterInputs) -> Rest:
    """A KE or a VRMAX of zero asks for it to be worked out, as PSS/E does."""
    e_fd, (a, b) = u.i_fd, saturation_through(p.e1, p.se1, p.e2, p.se2)
    p = p._replace(sat_a=a, sat_b=b, te=max(p.te, SHORTEST_LAG_S))
    if p.vr_max == 0:
        ceiling = (p.se2 + max(p.ke, 0)) * p.e2
        p = p._replace(vr_max=ceiling, vr_min=-ceiling)
    if p.ke == 0 and e_fd:
        p = p._replace(ke=(p.vr_start * p.vr_max - saturation(e_fd, a, b)) / e_fd)
    v_r = p.ke * e_fd + saturation(e_fd, a, b)
    limits = (
        Limit("vr_min", v_r / u.v if p.bus_fed else v_r, "vr_max"),
        Limit("e_fd_min", e_fd, None),
    )
    return Rest(p, States(u.v, v_r / p.ka, v_r, e_fd, e_fd), limits, bias=v_r / p.ka)


@equation
def rates(p: Parameters, x: States[float], u: ExciterInputs) -> tuple[float, States[Derivative]]:
    v_c, transducer = lag(u.v, x.transducer, p.tr)
    e_fd = max(x.field, p.e_fd_min)
    field_rate, feedback = derivative(e_fd, x.feedback, p.tf)
    error = u.v_ref - v_c + u.v_s - p.kf * field_rate
    compensated, compensator = lead_lag(error, x.compensator, p.tc, p.tb)
    supply = u.v if p.bus_fed else 1.0
    low, high = supply * p.vr_min, supply * p.vr_max
    v_r, regulator = limited_lag(p.ka * compensated, x.regulator, p.ta, low, high)
    field = Derivative(
        (v_r - p.ke * e_fd - saturation(e_fd, p.sat_a, p.sat_b)) / p.te, p.e_fd_min, FREE
    )
    return e_fd, States(transducer, compensator, regulator, field, feedback)


RECORDS = {
    "IEEET1": "tr ka ta vr_max vr_min ke te kf tf switch e1 se1 e2 se2 tb=0 tc=0",
    **dict.fromkeys(("IEEEX1", "EXDC1"), in_order(Parameters)),
    "EXDC2": f"{in_order(Parameters)} bus_fed=1",
    "ESDC1A": f"{in_order(Parameters)} e_fd_min=0",
    "ESDC2A": f"{in_order(Parameters)} e_fd_min=0 bus_fed=1",
}
MODEL = ExciterModel(RECORDS, Parameters, States, rest, rates, lags="tr ta tb te tf", positive="ka")
