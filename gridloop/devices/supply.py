"""What stands behind a typical inverter: the sun, the wind or a battery, and what it can give.

The parameters `p` of such an inverter describe it too. A battery's `storage_s` is for how long
it could give its rating, and is 0 for any other source. `efficiency` is that of one way.
`source_min` is the least that another source can give.
"""

import math
from typing import Any

from gridloop.base.jit import equation
from gridloop.devices.blocks import FREE, Derivative, clip
from gridloop.devices.model import Hooks
from gridloop.devices.port import Port
from gridloop.devices.single import DeviceInputs, DeviceModel

TAPER_S = 0.1  # with which a battery's power dies away at empty and at full
VOLTAGE_DROOP = 0.05
MOST_REACTIVE = 0.33


@equation
def source_range(
    p: Any, charge: float, available: float, taper_s: float = TAPER_S
) -> tuple[float, float]:
    """Give the least and the most power that the source can give at this instant."""
    if p.storage_s == 0:
        return p.source_min, available
    emptying, filling = charge * p.efficiency, (1 - charge) / p.efficiency
    return -max(filling, 0.0) * p.storage_s / taper_s, max(emptying, 0.0) * p.storage_s / taper_s


@equation
def charging(p: Any, power: float) -> Derivative:
    """Give the rate of a battery's charge, which pays for the losses both ways."""
    drawn = power / p.efficiency if power > 0 else power * p.efficiency
    return Derivative(-drawn / p.storage_s if p.storage_s else 0.0, 0.0, 1.0)


@equation
def charge_of(p: Any, x: Any, u: DeviceInputs) -> float:
    return x.charge if p.storage_s else math.nan


@equation
def reactive_order(p: Any, u: DeviceInputs, v: float) -> float:
    """Hold the voltage with a droop. The voltage command is added to the voltage set point."""
    return clip((u.v_set + u.e_command - v) / VOLTAGE_DROOP, p.q_min, p.q_max)


@equation
def by_the_weather(p: Any, port: Port) -> float:
    """Give what the sun or the wind adds to a set point, which is only a forecast of them.

    The headroom is kept free of what there is. A surplus counts unless the plant is curtailed.
    While it starts or stops, only as much counts as its ramp has reached.
    """
    surplus = (1 - p.headroom) * port.available * port.authority - port.p_set
    return surplus * port.freedom if surplus > 0 else surplus


def without_limits(p: Any) -> Any:
    """Take the source's limits away, and with them the charge, for the linear analysis."""
    return p._replace(storage_s=0.0, source_min=-FREE, deadband=0.0)


class SuppliedModel(DeviceModel):
    """A device whose `rates` and `current` take the available power as a further argument."""

    def wire(self) -> Hooks:
        rates: Any = equation(self.rates)
        injected: Any = equation(self.current)

        def move(p: Any, x: Any, port: Port) -> Any:
            commands = port.p_command + by_the_weather(p, port), port.e_command
            set_point = port.p_set, port.e_set, port.v_set
            u = DeviceInputs(port.voltage, port.current, *commands, *set_point, port.omega_0)
            return rates(p, x, u, port.available)

        def current(p: Any, x: Any, port: Port, voltage: complex) -> complex:
            return injected(p, x, voltage, port.available)

        return super().wire()._replace(move=move, current=current)
