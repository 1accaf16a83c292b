"""IEESGO: the IEEE standard governor, with a steam chest, a reheater and a crossover."""

from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import (
    FREE,
    SHORTEST_LAG_S,
    Derivative,
    clip,
    lag,
    lead_lag,
    limited_lag,
)
from gridloop.devices.model import Limit, Rest, T, in_order
from gridloop.devices.roles import GovernorInputs, GovernorModel


class Parameters(NamedTuple):
    t1: float
    t2: float
    t3: float
    t4: float
    t5: float
    t6: float
    k1: float
    k2: float
    k3: float
    p_max: float
    p_min: float


class States(NamedTuple, Generic[T]):
    controller: T
    servo: T
    steam_chest: T
    reheater: T
    crossover: T


def rest(p: Parameters, u: GovernorInputs) -> Rest:
    if p.t3 == 0:  # the two lags commute, and the lead is lost unless its own is above zero
        p = p._replace(t1=0.0, t3=p.t1)
    if u.valve_rate < FREE:
        p = p._replace(t4=max(p.t4, SHORTEST_LAG_S))
    states = States(0.0, 0.0, u.p_ref, p.k2 * u.p_ref, p.k2 * p.k3 * u.p_ref)
    return Rest(p, states, (Limit("p_min", u.p_ref, "p_max"),))


@equation
def rates(p: Parameters, x: States[float], u: GovernorInputs) -> tuple[float, States[Derivative]]:
    signal, controller = lag(p.k1 * u.w_sensed, x.controller, p.t1)
    closing, servo = lead_lag(signal, x.servo, p.t2, p.t3)
    opening = clip(u.p_ref - closing, p.p_min, p.p_max)
    # The valve has no state, so its rate is kept at the first lag that the load reference passes.
    high, steam_chest = limited_lag(opening, x.steam_chest, p.t4, -FREE, FREE, u.valve_rate)
    middle, reheater = lag(p.k2 * high, x.reheater, p.t5)
    low, crossover = lag(p.k3 * middle, x.crossover, p.t6)
    power = (1 - p.k2) * high + (1 - p.k3) * middle + low
    return power, States(controller, servo, steam_chest, reheater, crossover)


RECORDS = {"IEESGO": in_order(Parameters)}
MODEL = GovernorModel(RECORDS, Parameters, States, rest, rates, lags="t1 t2 t3 t4 t5 t6")
