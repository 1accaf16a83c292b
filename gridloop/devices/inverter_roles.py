"""The roles of the models within a grid-following plant: what each is given, and what it gives.

Everything is in per unit of the unit's own rating, and a reactive current is positive where it
delivers reactive power. A pair of orders is one complex number, active + j reactive. The plant
controller orders powers of the electrical controls, which order currents of the converter.

Each `rest` is given the orders that its model must give, and finds those that it must be given.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from gridloop.base.arrays import Array
from gridloop.base.jit import equation
from gridloop.devices.blocks import FREE, magnitude
from gridloop.devices.following import along_voltage
from gridloop.devices.model import Hooks, Limit, Model
from gridloop.devices.port import Port
from gridloop.devices.remote import flow_of, has_branch, read_probes, voltage_of


class InverterRest(NamedTuple):
    """A model at rest under these `orders`. It lets the plant hold from `p_min` to `p_max`.

    `response` is the plant's 1 / R. `gain` is the reactive current that it may come to order for
    each per unit of voltage, though it does not at rest.
    """

    parameters: Any
    states: tuple[float, ...]
    limits: tuple[Limit, ...]
    orders: complex
    p_min: float = -FREE
    p_max: float = FREE
    response: float = 0.0
    gain: float = 0.0


def check_flags(p: Any, names: str) -> None:
    for name in names.split():
        if getattr(p, name) not in (0, 1):
            raise ValueError(f"{name} must be 0 or 1, not {getattr(p, name):g}")


class ConverterInputs(NamedTuple):
    v: float
    orders: complex


class ConverterModel(Model):
    """A current source. `rest` takes as its `orders` the currents that it is to deliver.

    `rates` has no output. `currents(parameters, states, v)` gives the pair at any voltage.
    """

    role, turn = "converter", 2

    def __init__(
        self, *model: Any, currents: Callable[[Any, Any, float], complex], **checks: Any
    ) -> None:
        super().__init__(*model, **checks)
        self.currents = currents

    def wire(self) -> Hooks:
        rates, currents = equation(self.rates), equation(self.currents)

        def move(p: Any, x: Any, port: Port) -> Any:
            return rates(p, x, ConverterInputs(magnitude(port.voltage), port.current_orders))

        def current(p: Any, x: Any, port: Port, voltage: complex) -> complex:
            return currents(p, x, magnitude(voltage)).conjugate() * along_voltage(voltage)

        def measure(p: Any, x: Any, port: Port, voltage: Array) -> None:
            read_probes(port.remote, voltage)

        return Hooks(move, current=current, measure=measure)


class ElectricalInputs(NamedTuple):
    """`v` and `power` are the terminal's, and `set_power` is the dispatched one.

    `v_regulated` is the voltage that these controls act on, and `v_set` the one dispatched there.
    """

    v: float
    power: complex
    v_regulated: float
    v_set: float
    set_power: complex
    orders: complex


class ElectricalModel(Model):
    """An inverter's electrical controls. Their output is the pair of currents that they order."""

    role, turn = "electrical", 1

    def __init__(self, *model: Any, report: Any = None, **checks: Any) -> None:
        super().__init__(*model, **checks)
        self.report = report

    def wire(self) -> Hooks:
        rates = equation(self.rates)

        def move(p: Any, x: Any, port: Port) -> Any:
            v, remote = port.voltage, port.remote
            regulated = voltage_of(remote.electrical_bus, remote.electrical, port.frame, v)
            inputs = ElectricalInputs(
                magnitude(v),
                v * port.current.conjugate(),
                magnitude(regulated),
                port.v_ref,
                complex(port.p_set, port.e_set),
                port.power_orders,
            )
            port.current_orders, derivatives = rates(p, x, inputs)
            return derivatives

        return Hooks(move, report=self.report)


class PlantInputs(NamedTuple):
    """The regulated `voltage`, the monitored `power` and its `current`, and the bus's speed `w`.

    `wanted` is the reference of that power, and `v_set` that of the compensated voltage. `orders`
    are those that the commands alone would give, to which the plant controller adds.
    """

    voltage: complex
    power: complex
    current: complex
    w: float
    wanted: complex
    v_set: float
    orders: complex


class PlantModel(Model):
    """A plant controller. Its output is the pair of powers that it orders.

    `compensated(parameters, voltage, power, current)` is the voltage that it regulates.
    `as_linear(parameters)` gives the parameters with which the linear analysis takes it.
    """

    role, turn = "plant", 0

    def __init__(
        self,
        *model: Any,
        compensated: Callable[..., float],
        as_linear: Callable[[Any], Any],
        **checks: Any,
    ) -> None:
        super().__init__(*model, **checks)
        self.compensated, self.as_linear = compensated, as_linear

    def wire(self) -> Hooks:
        rates = equation(self.rates)

        def move(p: Any, x: Any, port: Port) -> Any:
            remote = port.remote
            voltage = voltage_of(remote.plant_bus, remote.plant, port.frame, port.voltage)
            power, current = flow_of(remote, port.frame, port.voltage, port.current)
            others = port.e_prime_set if has_branch(remote) else 0.0
            wanted = complex(port.p_command + others, port.e_command)
            inputs = PlantInputs(
                voltage, power, current, port.speed, wanted, port.v_set, port.power_orders
            )
            port.power_orders, derivatives = rates(p, x, inputs)
            return derivatives

        return Hooks(move)
