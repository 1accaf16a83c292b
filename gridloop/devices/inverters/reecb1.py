"""REECB1: the electrical controls of a solar plant, which have no tables and no timers."""

from gridloop.base.jit import equation
from gridloop.devices import electrical
from gridloop.devices.blocks import FREE, Derivative
from gridloop.devices.electrical import Parameters, States, diagram, injection, shared_rest
from gridloop.devices.inverter_roles import ElectricalInputs, ElectricalModel, InverterRest


def rest(p: Parameters, u: ElectricalInputs) -> InverterRest:
    return shared_rest(p, u, always_injects=True)


@equation
def rates(
    p: Parameters, x: States[float], u: ElectricalInputs
) -> tuple[complex, States[Derivative]]:
    orders, _, shared = diagram(p, x, u, injection(p, x, u), -FREE, FREE)
    return orders, States(*shared)


FLAGS = "_ pf_flag v_flag q_flag pq_flag"
VALUES = f"{FLAGS} {electrical.INJECTION} {electrical.LOOPS} {electrical.ORDERS}"
RECORDS = dict.fromkeys(("REECB1", "REECBU1"), VALUES)
MODEL = ElectricalModel(
    RECORDS, Parameters, States, rest, rates, lags=electrical.LAGS, positive="i_max"
)
