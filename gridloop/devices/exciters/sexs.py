"""SEXS: a lead-lag, and a gain with a lag."""

from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import Derivative, lead_lag, limited_lag
from gridloop.devices.model import Limit, Rest, T, in_order
from gridloop.devices.roles import ExciterInputs, ExciterModel


class Parameters(NamedTuple):
    ta_over_tb: float
    tb: float
    k: float
    te: float
    e_min: float
    e_max: float


class States(NamedTuple, Generic[T]):
    compensator: T
    field: T


def rest(p: Parameters, u: ExciterInputs) -> Rest:
    error = u.i_fd / p.k
    return Rest(p, States(error, u.i_fd), (Limit("e_min", u.i_fd, "e_max"),), bias=error)


@equation
def rates(p: Parameters, x: States[float], u: ExciterInputs) -> tuple[float, States[Derivative]]:
    error = u.v_ref - u.v + u.v_s
    compensated, compensator = lead_lag(error, x.compensator, p.ta_over_tb * p.tb, p.tb)
    e_fd, field = limited_lag(p.k * compensated, x.field, p.te, p.e_min, p.e_max)
    return e_fd, States(compensator, field)


RECORDS = {"SEXS": in_order(Parameters)}
MODEL = ExciterModel(RECORDS, Parameters, States, rest, rates, lags="tb te", positive="k")
