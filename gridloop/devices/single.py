"""A device that is one model, in one file: what that model says, and the device that it makes.

A model works in per unit of the device's own rating. Its angle is in rad, in a frame that turns
at the nominal frequency, and its speed is that angle's rate in rad/s. A phasor is d + jq in the
device's own frame, whose q axis is at that angle.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, cast

from msgspec.structs import replace

from gridloop.base.arrays import Array
from gridloop.base.jit import equation
from gridloop.base.quantities import SetPoint
from gridloop.devices.blocks import FREE, clip
from gridloop.devices.device import Conditions, Device, Resting, Terminal, fastest_of, slot_of
from gridloop.devices.model import Hooks, Impossible, Limit, Model, Part
from gridloop.devices.port import Port
from gridloop.devices.windings import in_frame


class Start(NamedTuple):
    """Where a device is to rest: its bus's `voltage` in the network's frame, and its `power`.

    `omega_0` is the nominal speed in rad/s. `deadband`, in per unit of speed, and `valve_rate` are
    the scenario's, for a device that has a use for them. The linear analysis asks for a rest
    without `limits`.
    """

    voltage: complex
    power: complex
    omega_0: float
    deadband: float
    valve_rate: float
    limits: bool


class DeviceRest(NamedTuple):
    """A device at rest, with its parameters completed by whatever follows from that.

    `e_set` is the voltage command at which it rests. A device that holds the grid's angle has an
    inertia constant `h` in seconds. `response` is 1 / R, the power that it adds in the end for a
    low frequency, beyond its `damping`. It can hold any power from `p_min` to `p_max` for good.
    """

    parameters: Any
    states: tuple[float, ...]
    limits: tuple[Limit, ...] = ()
    e_set: float = 0.0
    h: float = 0.0
    damping: float = 0.0
    response: float = 0.0
    p_min: float = -FREE
    p_max: float = FREE
    regulates_voltage: bool = False
    has_speed: bool = True


class DeviceInputs(NamedTuple):
    """A device's terminal, its controller's two commands, and the set point that they are about.

    On the wire, `p_command` is called t_r and `e_command` is called e_fd.
    """

    voltage: complex
    current: complex
    p_command: float
    e_command: float
    p_set: float
    e_set: float
    v_set: float
    omega_0: float


class Signals(NamedTuple):
    """What controllers and meters see of a device. `power` is that of its turbine or its source."""

    angle: float
    speed: float
    internal_voltage: float
    power: float


@equation
def inputs_at(port: Port) -> DeviceInputs:
    commands = port.p_command, clip(port.e_command, port.field_min, port.field_max)
    set_point = port.p_set, port.e_set, port.v_set
    return DeviceInputs(port.voltage, port.current, *commands, *set_point, port.omega_0)


def no_field(p: Any, x: Any, u: DeviceInputs) -> float:
    return 0.0


def no_charge(p: Any, x: Any, u: DeviceInputs) -> float:
    return math.nan


class DeviceModel(Model):
    """A whole device. Its `rest` takes a Start, and returns a DeviceRest.

    `rates(parameters, states, inputs)` returns the States of Derivatives.
    `signals(parameters, states, inputs)` returns the Signals.
    `current(parameters, states, voltage)` returns the current that it injects.
    `field(parameters, states, inputs)`, if there is one, returns the tables' `field_pu`, and
    `charge` likewise returns their `charge`.
    """

    role, turn = "device", 4
    takes_papers_gain = lists_states_by_name = has_field_winding = False
    acts_through_network = True

    def __init__(
        self,
        records: dict[str, str],
        parameters: Any,
        states: Any,
        rest: Callable[[Any, Start], DeviceRest],
        rates: Callable[..., Any],
        signals: Callable[[Any, Any, DeviceInputs], Signals],
        current: Callable[..., complex],
        field: Callable[[Any, Any, DeviceInputs], float] | None = None,
        charge: Callable[[Any, Any, DeviceInputs], float] | None = None,
        lags: str = "",
        positive: str = "",
    ) -> None:
        super().__init__(records, parameters, states, rest, rates, lags, positive)
        self.signals, self.current, self.field, self.charge = signals, current, field, charge

    def wire(self) -> Hooks:
        rates, signals = equation(self.rates), equation(self.signals)
        injected = equation(self.current)
        field, charge = equation(self.field or no_field), equation(self.charge or no_charge)

        def move(p: Any, x: Any, port: Port) -> Any:
            return rates(p, x, inputs_at(port))

        def expose(p: Any, x: Any, port: Port) -> None:
            seen = signals(p, x, inputs_at(port))
            port.delta, port.w, port.e_prime = seen.angle, seen.speed, seen.internal_voltage
            port.torque = port.rating * seen.power

        def current(p: Any, x: Any, port: Port, voltage: complex) -> complex:
            return injected(p, x, voltage)

        def report(p: Any, x: Any, port: Port) -> None:
            port.e_fd, port.charge = field(p, x, inputs_at(port)), charge(p, x, inputs_at(port))

        return Hooks(move, expose=expose, current=current, report=report)

    def pace(self, parameters: Any, dynamics: Array) -> tuple[float, float]:
        """Give the `Device.pace` of a device in all of whose modes the network takes part."""
        return fastest_of(dynamics), 0.02


class SingleDevice(Device, frozen=True):
    """A device whose one `part` is a DeviceModel."""

    part: Part

    @property
    def _model(self) -> DeviceModel:
        return cast(DeviceModel, self.part.model)

    @property
    def words(self) -> str:
        return self.part.label

    @property
    def bare(self) -> "SingleDevice":
        return replace(self, part=replace(self.part, place=""))

    @property
    def is_machine(self) -> bool:
        return self._model.takes_papers_gain

    @property
    def has_field_winding(self) -> bool:
        return self._model.has_field_winding

    @property
    def lists_states_by_name(self) -> bool:
        return self._model.lists_states_by_name

    @property
    def acts_through_network(self) -> bool:
        return self._model.acts_through_network

    def _rest(self, terminal: Terminal, conditions: Conditions) -> DeviceRest:
        voltage, power, omega_0, _ = terminal
        valve = (conditions.deadband, conditions.valve_rate) if conditions.limits else (0.0, FREE)
        rest = self.part.rest(
            Start(voltage, power / self.rating, omega_0, *valve, conditions.limits)
        )
        if not isinstance(rest, DeviceRest):
            raise Impossible(self.part, "a device's rest() must return a DeviceRest")
        return rest

    def set_point(self, terminal: Terminal) -> SetPoint:
        return self._set_point(self._rest(terminal, Conditions()), terminal)

    def _set_point(self, rest: DeviceRest, terminal: Terminal) -> SetPoint:
        voltage, power = terminal.voltage, terminal.power / self.rating
        p, current = power.real, (power / voltage).conjugate()

        def signals(angle: float) -> Signals:
            phasors = in_frame(voltage, angle), in_frame(current, angle)
            inputs = DeviceInputs(
                *phasors, p, rest.e_set, p, rest.e_set, abs(voltage), terminal.omega_0
            )
            return self._model.signals(rest.parameters, self._model.states(*rest.states), inputs)

        with self.part.blamed():
            seen = signals(signals(0.0).angle)  # the angle follows from the states alone
            torque = seen.power * self.rating
            return SetPoint(seen.angle, seen.internal_voltage, torque, rest.e_set, abs(voltage))

    def power_range(self, terminal: Terminal) -> tuple[float, float]:
        rest = self._rest(terminal, Conditions())
        low = rest.p_min * self.rating if rest.p_min > -FREE else -math.inf
        high = rest.p_max * self.rating if rest.p_max < FREE else math.inf
        return min(low, terminal.power.real), max(high, terminal.power.real)

    def at_rest(self, terminal: Terminal, conditions: Conditions) -> Resting:
        rest, per_rad_s = self._rest(terminal, conditions), self.rating / terminal.omega_0
        with self.part.blamed():
            slot = slot_of(self.part, rest.parameters, rest.states, rest.limits, conditions)
        return Resting(
            slots=[slot],
            set_point=self._set_point(rest, terminal),
            inertia=2 * rest.h * per_rad_s,
            damping=rest.damping * per_rad_s,
            response=rest.response * per_rad_s,
            regulates_voltage=rest.regulates_voltage,
            has_speed=rest.has_speed,
        )

    def pace(self, resting: Resting, dynamics: Array) -> tuple[float, float]:
        return self._model.pace(resting.slots[0].parameters, dynamics)
