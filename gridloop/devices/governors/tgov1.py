"""TGOV1: a steam turbine with droop, a valve and a reheater."""

from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import FREE, SHORTEST_LAG_S, Derivative, lead_lag, limited_lag
from gridloop.devices.model import Limit, Rest, T, in_order
from gridloop.devices.roles import GovernorInputs, GovernorModel


class Parameters(NamedTuple):
    r: float
    t1: float
    v_max: float
    v_min: float
    t2: float
    t3: float
    dt: float


class States(NamedTuple, Generic[T]):
    valve: T
    reheater: T


def rest(p: Parameters, u: GovernorInputs) -> Rest:
    if u.valve_rate < FREE:
        p = p._replace(t1=max(p.t1, SHORTEST_LAG_S))
    return Rest(p, States(u.p_ref, u.p_ref), (Limit("v_min", u.p_ref, "v_max"),))


@equation
def rates(p: Parameters, x: States[float], u: GovernorInputs) -> tuple[float, States[Derivative]]:
    wanted = u.p_ref - u.w_sensed / p.r
    opening, valve = limited_lag(wanted, x.valve, p.t1, p.v_min, p.v_max, u.valve_rate)
    power, reheater = lead_lag(opening, x.reheater, p.t2, p.t3)
    return power - p.dt * u.w, States(valve, reheater)


RECORDS = {"TGOV1": in_order(Parameters)}
MODEL = GovernorModel(RECORDS, Parameters, States, rest, rates, lags="t1 t3", positive="r")
