"""HYGOV: a hydro turbine with a rigid water column, and a governor with transient droop."""

from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import FREE, SHORTEST_LAG_S, Derivative, clip, lag
from gridloop.devices.model import Limit, Rest, T, in_order
from gridloop.devices.roles import GovernorInputs, GovernorModel

LEAK_S = 0.01  # times 1 / Tw: a shut gate leaks this much, or its head would have no bound


class Parameters(NamedTuple):
    r: float
    r_temporary: float
    tr: float
    tf: float
    tg: float
    velm: float
    g_max: float
    g_min: float
    tw: float
    at: float
    dturb: float
    qnl: float
    leak: float = 0.0


class States(NamedTuple, Generic[T]):
    filter: T
    pilot: T
    gate: T
    flow: T


def rest(p: Parameters, u: GovernorInputs) -> Rest:
    gate = u.p_ref / p.at + p.qnl
    if gate <= 0:
        raise ValueError(f"no gate gives the {u.p_ref:.3g} pu that the unit is dispatched to")
    p = p._replace(tf=max(p.tf, SHORTEST_LAG_S), leak=min(gate / 2, LEAK_S / p.tw))
    limits = Limit("g_min", gate, "g_max"), Limit(None, 0, "velm")
    return Rest(p, States(0.0, gate, gate, gate), limits)


@equation
def rates(p: Parameters, x: States[float], u: GovernorInputs) -> tuple[float, States[Derivative]]:
    wanted = clip(x.pilot, p.g_min, p.g_max)
    error = p.r * (u.p_ref / p.at + p.qnl - wanted) - u.w_sensed
    filtered, filter_ = lag(error, x.filter, p.tf)
    rate, fastest = (filter_.rate + filtered / p.tr) / p.r_temporary, min(p.velm, u.valve_rate)
    pilot = Derivative(clip(rate, -fastest, fastest), p.g_min, p.g_max)
    opening, gate = lag(wanted, x.gate, p.tg)
    head = (x.flow / max(opening, p.leak)) ** 2
    power = p.at * head * (x.flow - p.qnl) - p.dturb * opening * u.w
    return power, States(filter_, pilot, gate, Derivative((1 - head) / p.tw, 0.0, FREE))


RECORDS = {"HYGOV": in_order(Parameters)}
POSITIVE = "r_temporary tr tw at"
MODEL = GovernorModel(
    RECORDS, Parameters, States, rest, rates, lags="r tf tg velm", positive=POSITIVE
)
