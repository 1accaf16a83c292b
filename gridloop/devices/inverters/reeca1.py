"""REECA1: electrical controls with tables of current, and with timers that run after a dip.

There is no drive train here, so P_flag multiplies the power's order by a speed of 1.
"""

from typing import Generic, NamedTuple

from gridloop.base.jit import equation
from gridloop.devices import electrical
from gridloop.devices.blocks import FREE, Derivative
from gridloop.devices.electrical import Parameters, diagram, injection, is_in_dip, shared_rest
from gridloop.devices.inverter_roles import ElectricalInputs, ElectricalModel, InverterRest
from gridloop.devices.model import LIFTED, T

OVERRUN_S = 0.1  # the timer runs on by this much, so that no step straddles its stop


class States(NamedTuple, Generic[T]):
    voltage: T
    regulated_voltage: T
    power: T
    reactive_integral: T
    voltage_integral: T
    reactive_current: T
    power_order: T
    time_since_dip: T
    held_limit: T


@equation
def timer_end(p: Parameters) -> float:
    return max(abs(p.t_hld), p.t_hld2) + OVERRUN_S


def rest(p: Parameters, u: ElectricalInputs) -> InverterRest:
    shared = shared_rest(p, u, always_injects=False)
    return shared._replace(states=(*shared.states, timer_end(p) + OVERRUN_S, p.i_max))


@equation
def rates(
    p: Parameters, x: States[float], u: ElectricalInputs
) -> tuple[complex, States[Derivative]]:
    """In a dip, equal limits set the timer to zero and the held limit to the present one."""
    in_dip, since = is_in_dip(p, u), x.time_since_dip
    injected = 0.0
    if in_dip or since < -p.t_hld:
        injected = injection(p, x, u)
    elif since < p.t_hld:
        injected = p.iq_frz
    ip_high = x.held_limit if since < p.t_hld2 and not in_dip else FREE
    orders, ip_max, shared = diagram(p, x, u, injected, -FREE, ip_high)
    timer, held = Derivative(0.0, 0.0, 0.0), Derivative(0.0, ip_max, ip_max)
    if not in_dip:
        timer = Derivative(1.0 if since < timer_end(p) else 0.0, 0.0, LIFTED)
        held = Derivative(0.0, 0.0, LIFTED)
    return orders, States(*shared, timer, held)  # type: ignore[call-arg]


VALUES = (
    f"_ pf_flag v_flag q_flag p_flag pq_flag {electrical.INJECTION} iq_frz t_hld t_hld2 "
    f"{electrical.LOOPS} v_bias {electrical.ORDERS} {electrical.TABLES}"
)
RECORDS = dict.fromkeys(("REECA1", "REECAU1"), VALUES)
MODEL = ElectricalModel(
    RECORDS, Parameters, States, rest, rates, lags=f"{electrical.LAGS} t_hld2", positive="i_max"
)
