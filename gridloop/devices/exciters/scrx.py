"""SCRX: a static exciter that is fed from its bus or from a steady source, with a crowbar."""

from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import Derivative, check_order, lead_lag, limited_lag
from gridloop.devices.model import Limit, Rest, T, in_order
from gridloop.devices.roles import ExciterInputs, ExciterModel

BUS_FED, SOLID_FED = 0, 1


class Parameters(NamedTuple):
    ta_over_tb: float
    tb: float
    k: float
    te: float
    e_min: float
    e_max: float
    cswitch: float
    rc_over_rfd: float


class States(NamedTuple, Generic[T]):
    compensator: T
    bridge: T


def rest(p: Parameters, u: ExciterInputs) -> Rest:
    if p.cswitch not in (BUS_FED, SOLID_FED):
        raise ValueError(f"cswitch must be 0 or 1, not {p.cswitch:g}")
    check_order(p, "e_min e_max")
    if p.rc_over_rfd and u.i_fd < 0:
        cause = f"it cannot carry the field current of {u.i_fd:.3g} that the unit needs"
        raise ValueError(f"{cause}, as rc_over_rfd is above zero")
    output = u.i_fd / supply(p, u)
    error = output / p.k
    return Rest(p, States(error, output), (Limit("e_min", output, "e_max"),), bias=error)


@equation
def supply(p: Parameters, u: ExciterInputs) -> float:
    return u.v if p.cswitch == BUS_FED else 1.0


@equation
def rates(p: Parameters, x: States[float], u: ExciterInputs) -> tuple[float, States[Derivative]]:
    error = u.v_ref - u.v + u.v_s
    compensated, compensator = lead_lag(error, x.compensator, p.ta_over_tb * p.tb, p.tb)
    output, bridge = limited_lag(p.k * compensated, x.bridge, p.te, p.e_min, p.e_max)
    through_crowbar = p.rc_over_rfd > 0 and u.i_fd < 0
    e_fd = -p.rc_over_rfd * u.i_fd if through_crowbar else output * supply(p, u)
    return e_fd, States(compensator, bridge)


RECORDS = {"SCRX": in_order(Parameters)}
MODEL = ExciterModel(
    RECORDS, Parameters, States, rest, rates, lags="tb te rc_over_rfd", positive="k"
)
