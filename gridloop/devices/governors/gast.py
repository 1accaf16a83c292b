"""GAST: a gas turbine, whose exhaust temperature limits its load."""

from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import FREE, SHORTEST_LAG_S, Derivative, lag, limited_lag
from gridloop.devices.model import Limit, Rest, T, in_order
from gridloop.devices.roles import GovernorInputs, GovernorModel


class Parameters(NamedTuple):
    r: float
    t1: float
    t2: float
    t3: float
    at: float
    kt: float
    v_max: float
    v_min: float
    dturb: float


class States(NamedTuple, Generic[T]):
    valve: T
    fuel: T
    exhaust: T


def rest(p: Parameters, u: GovernorInputs) -> Rest:
    p = p._replace(t3=max(p.t3, SHORTEST_LAG_S))
    if u.valve_rate < FREE:
        p = p._replace(t1=max(p.t1, SHORTEST_LAG_S))
    limits = Limit("v_min", u.p_ref, "v_max"), Limit(None, u.p_ref, "at")
    return Rest(p, States(u.p_ref, u.p_ref, u.p_ref), limits)


@equation
def rates(p: Parameters, x: States[float], u: GovernorInputs) -> tuple[float, States[Derivative]]:
    wanted = min(u.p_ref - u.w_sensed / p.r, p.at + p.kt * (p.at - x.exhaust))
    opening, valve = limited_lag(wanted, x.valve, p.t1, p.v_min, p.v_max, u.valve_rate)
    power, fuel = lag(opening, x.fuel, p.t2)
    _, exhaust = lag(power, x.exhaust, p.t3)
    return power - p.dturb * u.w, States(valve, fuel, exhaust)


RECORDS = {"GAST": in_order(Parameters)}
MODEL = GovernorModel(RECORDS, Parameters, States, rest, rates, lags="t1 t2 t3 kt", positive="r")
