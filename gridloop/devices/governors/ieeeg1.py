"""IEEEG1: a steam turbine of up to four stages.

The unit gets K1, K3, K5 and K7, as the others belong to a second shaft. WSIEG1 runs as this,
without its own deadbands and its valve's curve.
"""

from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import SHORTEST_LAG_S, Derivative, clip, lag, lead_lag
from gridloop.devices.model import Limit, Rest, T, in_order
from gridloop.devices.roles import GovernorInputs, GovernorModel


class Parameters(NamedTuple):
    k: float
    t1: float
    t2: float
    t3: float
    uo: float
    uc: float
    p_max: float
    p_min: float
    t4: float
    k1: float
    k2: float
    t5: float
    k3: float
    k4: float
    t6: float
    k5: float
    k6: float
    t7: float
    k7: float
    k8: float
    total: float = 1.0


class States(NamedTuple, Generic[T]):
    compensator: T
    valve: T
    steam_chest: T
    reheater: T
    crossover: T
    second_reheater: T


def rest(p: Parameters, u: GovernorInputs) -> Rest:
    if (total := p.k1 + p.k3 + p.k5 + p.k7) <= 0:
        raise ValueError("k1, k3, k5 and k7 must add up to more than zero")
    p = p._replace(total=total, t3=max(p.t3, SHORTEST_LAG_S), uc=-abs(p.uc))
    opening = u.p_ref / total
    limits = Limit("p_min", opening, "p_max"), Limit("uc", 0, "uo")
    return Rest(p, States(0.0, *[opening] * 5), limits)


@equation
def rates(p: Parameters, x: States[float], u: GovernorInputs) -> tuple[float, States[Derivative]]:
    correction, compensator = lead_lag(p.k * u.w_sensed, x.compensator, p.t2, p.t1)
    opening = clip(x.valve, p.p_min, p.p_max)
    rate = clip((u.p_ref / p.total - correction - opening) / p.t3, p.uc, p.uo)
    valve = Derivative(clip(rate, -u.valve_rate, u.valve_rate), p.p_min, p.p_max)
    first, steam_chest = lag(opening, x.steam_chest, p.t4)
    second, reheater = lag(first, x.reheater, p.t5)
    third, crossover = lag(second, x.crossover, p.t6)
    fourth, second_reheater = lag(third, x.second_reheater, p.t7)
    power = p.k1 * first + p.k3 * second + p.k5 * third + p.k7 * fourth
    return power, States(compensator, valve, steam_chest, reheater, crossover, second_reheater)


VALUES = f"second_bus _ {in_order(Parameters)}"
RECORDS = {"IEEEG1": VALUES, "WSIEG1": VALUES + " _" * 14}
MODEL = GovernorModel(RECORDS, Parameters, States, rest, rates, lags="k t1 t3 t4 t5 t6 t7")
