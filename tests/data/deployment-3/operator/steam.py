"""STEAM: a governor with a droop, a valve that has limits, and a turbine of one lag."""

from typing import NamedTuple

from gridloop.models import GovernorModel, Limit, Rest, in_order, lag, limited_lag


class Parameters(NamedTuple):
    r: float
    t_valve: float
    t_turbine: float
    v_max: float
    v_min: float


class States(NamedTuple):
    valve: float
    turbine: float


def rest(p, u):
    return Rest(p, States(u.p_ref, u.p_ref), limits=(Limit("v_min", u.p_ref, "v_max"),))


def rates(p, x, u):
    wanted = u.p_ref - u.w_sensed / p.r
    opening, valve = limited_lag(wanted, x.valve, p.t_valve, p.v_min, p.v_max, u.valve_rate)
    power, turbine = lag(opening, x.turbine, p.t_turbine)
    return power, States(valve, turbine)


RECORDS = {"STEAM": in_order(Parameters)}
MODEL = GovernorModel(
    RECORDS, Parameters, States, rest, rates, lags="t_turbine", positive="r t_valve"
)
