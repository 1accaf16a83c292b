"""REECC1: the electrical controls of a battery, which stop it when it is empty or full."""

from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices import electrical
from gridloop.devices.blocks import FREE, Derivative, check_order, moving, over
from gridloop.devices.electrical import Parameters, diagram, injection, shared_rest
from gridloop.devices.inverter_roles import (
    ElectricalInputs,
    ElectricalModel,
    InverterRest,
)
from gridloop.devices.model import LIFTED, Limit, T
from gridloop.devices.port import Port

IDLE = 1e-9  # a power that is zero but for rounding


class States(NamedTuple, Generic[T]):
    voltage: T
    regulated_voltage: T
    power: T
    reactive_integral: T
    voltage_integral: T
    reactive_current: T
    power_order: T
    charge: T


def rest(p: Parameters, u: ElectricalInputs) -> InverterRest:
    check_order(p, "soc_min soc_ini", "soc_ini soc_max")
    is_empty, is_full = p.soc_ini == p.soc_min, p.soc_ini == p.soc_max
    if (is_empty and u.power.real > IDLE) or (is_full and u.power.real < -IDLE):
        doing = "discharging" if u.power.real > 0 else "charging"
        raise ValueError(f"soc_ini ({p.soc_ini:g}) is at its limit, so it cannot start by {doing}")
    shared = shared_rest(p._replace(ip_min=-LIFTED), u, always_injects=True)
    return shared._replace(
        states=(*shared.states, p.soc_ini),
        limits=(*shared.limits, Limit("soc_min", p.soc_ini, "soc_max")),
    )


@equation
def rates(
    p: Parameters, x: States[float], u: ElectricalInputs
) -> tuple[complex, States[Derivative]]:
    ip_low = -FREE if x.charge < p.soc_max else 0.0
    ip_high = FREE if x.charge > p.soc_min else 0.0
    orders, _, shared = diagram(p, x, u, injection(p, x, u), ip_low, ip_high)
    return orders, States(*shared, moving(over(-u.power.real, p.t)))  # type: ignore[call-arg]


def report(p: Parameters, x: States[float], port: Port) -> None:
    port.charge = x.charge


VALUES = (
    f"_ pf_flag v_flag q_flag pq_flag {electrical.INJECTION} {electrical.LOOPS} "
    f"{electrical.ORDERS} {electrical.TABLES} t soc_ini soc_max soc_min"
)
RECORDS = dict.fromkeys(("REECC1", "REECCU1"), VALUES)
MODEL = ElectricalModel(
    RECORDS,
    Parameters,
    States,
    rest,
    rates,
    report=report,
    lags=electrical.LAGS,
    positive="i_max t",
)
