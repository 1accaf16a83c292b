"""STAB1: the speed, through a washout and two lead-lags."""

from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import Derivative, clip, lead_lag, washout
from gridloop.devices.model import Limit, Rest, T, in_order
from gridloop.devices.roles import StabiliserInputs, StabiliserModel


class Parameters(NamedTuple):
    k_over_t: float
    t: float
    t1_over_t3: float
    t3: float
    t2_over_t4: float
    t4: float
    h_lim: float
    h_min: float = 0.0


class States(NamedTuple, Generic[T]):
    washout: T
    lead: T
    second_lead: T


def rest(p: Parameters, u: StabiliserInputs) -> Rest:
    return Rest(p._replace(h_min=-p.h_lim), States(0.0, 0.0, 0.0), (Limit("h_min", 0, "h_lim"),))


@equation
def rates(p: Parameters, x: States[float], u: StabiliserInputs) -> tuple[float, States[Derivative]]:
    y, washed = washout(p.k_over_t * u.w, x.washout, p.t, p.t)
    y, lead = lead_lag(y, x.lead, p.t1_over_t3 * p.t3, p.t3)
    y, second_lead = lead_lag(y, x.second_lead, p.t2_over_t4 * p.t4, p.t4)
    return clip(y, p.h_min, p.h_lim), States(washed, lead, second_lead)


RECORDS = {"STAB1": in_order(Parameters)}
MODEL = StabiliserModel(RECORDS, Parameters, States, rest, rates, lags="t3 t4 h_lim", positive="t")
