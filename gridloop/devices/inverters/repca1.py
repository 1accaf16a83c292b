"""REPCA1: a plant controller, of voltage or reactive power, and of power with a frequency droop.

Each regulator's integral is the change from the order that the commands give. Their sum is the
diagram's integral, and has its limits.
"""

from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices.blocks import (
    Derivative,
    beyond,
    check_order,
    clip,
    lag,
    lead_lag,
    magnitude,
    moving,
    proportional_integral,
)
from gridloop.devices.inverter_roles import (
    InverterRest,
    PlantInputs,
    PlantModel,
    check_flags,
)
from gridloop.devices.model import Limit, T, in_order

WIDEST_DEADBAND = 0.01  # of frequency. One that is this wide is there to switch the droop off.
INVERTER_LAG_S = 0.04  # from a power's order to the output, as a rule


class Parameters(NamedTuple):
    """`q_offset` is how much more reactive power it measures at rest than it is commanded."""

    vc_flag: float
    ref_flag: float
    f_flag: float
    t_fltr: float
    k_p: float
    k_i: float
    t_ft: float
    t_fv: float
    v_frz: float
    r_c: float
    x_c: float
    k_c: float
    e_max: float
    e_min: float
    dbd1: float
    dbd2: float
    q_max: float
    q_min: float
    k_pg: float
    k_ig: float
    t_p: float
    f_dbd1: float
    f_dbd2: float
    fe_max: float
    fe_min: float
    p_max: float
    p_min: float
    t_g: float
    d_dn: float
    d_up: float
    q_offset: float = 0.0


class States(NamedTuple, Generic[T]):
    """`expected_power` is the reference as late as the output follows it, lest a step overshoot."""

    measurement: T
    reactive_integral: T
    reactive_order: T
    power: T
    expected_power: T
    power_integral: T
    power_order: T


@equation
def compensated(p: Parameters, voltage: complex, power: complex, current: complex) -> float:
    if p.vc_flag:
        return magnitude(voltage - complex(p.r_c, p.x_c) * current)
    return magnitude(voltage) + p.k_c * power.imag


def rest(p: Parameters, u: PlantInputs) -> InverterRest:
    check_flags(p, "vc_flag ref_flag f_flag")
    check_order(p, "e_min e_max", "q_min q_max")
    _check_deadband(p, "dbd1", "dbd2")
    p = p._replace(q_offset=u.power.imag - u.wanted.imag)
    measured = u.v_set if p.ref_flag else u.power.imag
    x = States(measured, 0.0, u.orders.imag, u.power.real, u.power.real, 0.0, u.orders.real)
    limits = Limit("e_min", 0.0, "e_max"), Limit("q_min", u.orders.imag, "q_max")
    if not p.f_flag:
        return InverterRest(p, x, limits, u.orders)
    check_order(p, "fe_min fe_max", "p_min p_max")
    _check_deadband(p, "f_dbd1", "f_dbd2")
    active = Limit("fe_min", 0.0, "fe_max"), Limit("p_min", u.orders.real, "p_max")
    droop = p.d_up if p.f_dbd2 < WIDEST_DEADBAND and p.fe_max > 0 else 0.0
    response = droop if p.k_ig else droop * p.k_pg / (1 + p.k_pg)
    return InverterRest(p, x, limits + active, u.orders, p.p_min, p.p_max, response)


def _check_deadband(p: Parameters, low: str, high: str) -> None:
    if not getattr(p, low) <= 0 <= getattr(p, high):
        edges = f"{low} ({getattr(p, low):g}) to {high} ({getattr(p, high):g})"
        raise ValueError(f"the deadband from {edges} must include zero")


def as_linear(p: Parameters) -> Parameters:
    """Take its droop as it is for a low frequency, and without the deadband, as a governor's."""
    if p.f_dbd2 >= WIDEST_DEADBAND:
        return p._replace(d_dn=0.0, d_up=0.0)
    return p._replace(f_dbd1=0.0, f_dbd2=0.0, d_dn=p.d_up)


@equation
def regulator(
    error: float, x: float, order: float, k_p: float, k_i: float, low: float, high: float
) -> tuple[float, Derivative]:
    """Add k_p + k_i / s to an order, within limits on their sum."""
    order = clip(order, low, high)
    change, integral = proportional_integral(error, x, k_p, k_i, low - order, high - order)
    return order + change, integral


@equation
def rates(p: Parameters, x: States[float], u: PlantInputs) -> tuple[complex, States[Derivative]]:
    wanted, measured = u.wanted.imag + p.q_offset, u.power.imag
    if p.ref_flag:
        wanted, measured = u.v_set, compensated(p, u.voltage, u.power, u.current)
    filtered, measurement = lag(measured, x.measurement, p.t_fltr)
    error = clip(beyond(wanted - filtered, p.dbd1, p.dbd2), p.e_min, p.e_max)
    order, q_integral = regulator(
        error, x.reactive_integral, u.orders.imag, p.k_p, p.k_i, p.q_min, p.q_max
    )
    if magnitude(u.voltage) < p.v_frz:
        q_integral = Derivative(0.0, q_integral.low, q_integral.high)
    reactive, q_order = lead_lag(order, x.reactive_order, p.t_ft, p.t_fv)

    active = u.orders.real
    power = expected = p_integral = p_order = moving(0.0)
    if p.f_flag:
        filtered, power = lag(u.power.real, x.power, p.t_p)
        wanted, expected = lag(u.wanted.real, x.expected_power, p.t_p + p.t_g + INVERTER_LAG_S)
        fall = beyond(-u.w, p.f_dbd1, p.f_dbd2)
        droop = fall * (p.d_up if fall > 0 else p.d_dn)
        error = clip(wanted - filtered + droop, p.fe_min, p.fe_max)
        order, p_integral = regulator(
            error, x.power_integral, active, p.k_pg, p.k_ig, p.p_min, p.p_max
        )
        active, p_order = lag(order, x.power_order, p.t_g)
    derivatives = States(measurement, q_integral, q_order, power, expected, p_integral, p_order)
    return complex(active, reactive), derivatives


# The first four values say where it measures. REPCTA1 differs only for a turbine's torque control.
NAMES = "REPCA1", "REPCAU1", "REPCTA1", "REPCTAU1"
RECORDS = dict.fromkeys(NAMES, f"_ _ _ _ {in_order(Parameters)}")
MODEL = PlantModel(
    RECORDS,
    Parameters,
    States,
    rest,
    rates,
    compensated=compensated,
    as_linear=as_linear,
    lags="t_fltr t_fv t_p t_g k_pg k_ig",
)
