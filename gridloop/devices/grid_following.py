"""A converter with any electrical controls and plant controller, as one device.

Its set point carries the references of its outermost loops, wherever they measure: `torque` is its
power, `e_fd` the reactive power, and `v` the voltage. A current source has no internal voltage, so
`e_prime` carries how much more power than its own flows in the branch that it monitors.
"""

import cmath
import math
from typing import NamedTuple, cast

from msgspec.structs import replace

from gridloop.base.arrays import Array
from gridloop.base.quantities import SetPoint
from gridloop.devices import electrical, following
from gridloop.devices.blocks import FREE, SHORTEST_LAG_S
from gridloop.devices.device import (
    DECAY_PER_STEP,
    Conditions,
    Device,
    Resting,
    Slot,
    Terminal,
    fastest_of,
    slot_of,
)
from gridloop.devices.inverter_roles import (
    ConverterInputs,
    ElectricalInputs,
    InverterRest,
    PlantInputs,
    PlantModel,
)
from gridloop.devices.model import Part
from gridloop.devices.port import Remote
from gridloop.devices.remote import Watch, flow_of, voltage_of

LONGEST_STEP_S = 0.005
WEAK_GRID = 0.5  # the largest reactance that a plant is taken to stand behind, on its own rating


class Measured(NamedTuple):
    """What a plant's controls measure at rest, on its own rating and in the network's frame."""

    remote: Remote
    own_power: complex
    v_electrical: float
    voltage: complex
    power: complex
    current: complex


class GridFollowingPlant(Device, frozen=True):
    """A converter and its controls. A `plant` controller needs `electrical` controls to act on."""

    converter: Part
    electrical: Part | None = None
    plant: Part | None = None
    watch: Watch = Watch()

    @property
    def words(self) -> str:
        labels = [part.label for part in (self.converter, self.electrical, self.plant) if part]
        return ", ".join(labels if self.electrical else [*labels, "constant currents"])

    @property
    def bare(self) -> "GridFollowingPlant":
        parts = {"converter": self.converter, "electrical": self.electrical, "plant": self.plant}
        return replace(self, **{role: replace(p, place="") for role, p in parts.items() if p})

    @property
    def is_machine(self) -> bool:
        return False

    @property
    def acts_through_network(self) -> bool:
        return True

    @property
    def keeps_stored_split(self) -> bool:
        return True

    @property
    def _orders_voltage(self) -> bool:
        return bool(self.electrical and electrical.orders_voltage(self.electrical.values))

    @property
    def _controller(self) -> Part | None:
        """The plant controller, without its reactive path where nothing heeds that."""
        if self.plant and self.electrical and electrical.holds_power_factor(self.electrical.values):
            return self.plant.with_values(k_p=0.0, k_i=0.0, q_min=-FREE, q_max=FREE)
        return self.plant

    def _plant_has(self, *names: str) -> bool:
        controller = self._controller
        return bool(controller and any(controller.values[name] for name in names))

    @property
    def _plant_holds_voltage(self) -> bool:
        return self._plant_has("ref_flag") and self._plant_has("k_p", "k_i")

    def _measured(self, terminal: Terminal) -> Measured:
        remote, voltage = self.watch.at_rest(terminal.around, self.rating), terminal.voltage
        power = terminal.power / self.rating
        return Measured(
            remote,
            power,
            abs(voltage_of(remote.electrical_bus, remote.electrical, 1, voltage)),
            voltage_of(remote.plant_bus, remote.plant, 1, voltage),
            *flow_of(remote, 1, voltage, (power / voltage).conjugate()),
        )

    def set_point(self, terminal: Terminal) -> SetPoint:
        at = self._measured(terminal)
        q, v = at.own_power.imag, at.v_electrical
        if self.plant and self._plant_holds_voltage:
            model = cast(PlantModel, self.plant.model)
            parameters = model.parameters(**self.plant.values)
            v = model.compensated(parameters, at.voltage, at.power, at.current)
        elif self._plant_has("k_i"):
            q = at.power.imag
        others = at.power.real - at.own_power.real
        return SetPoint(cmath.phase(terminal.voltage), others, terminal.power.real, q, v)

    def _rests(self, terminal: Terminal) -> list[tuple[Part, InverterRest]]:
        """Bring the parts to rest, each under the orders that the one before it needs."""
        at, v, ref = self._measured(terminal), abs(terminal.voltage), self.set_point(terminal)
        rest = self.converter.rest(ConverterInputs(v, at.own_power / v))
        rests = [(self.converter, rest)]
        if self.electrical:
            voltages = at.v_electrical, at.v_electrical
            inputs = ElectricalInputs(v, at.own_power, *voltages, at.own_power, rest.orders)
            rest = self.electrical.rest(inputs)
            rests.append((self.electrical, rest))
        if controller := self._controller:
            measured, wanted = (at.voltage, at.power, at.current), complex(at.power.real, ref.e_fd)
            model = cast(PlantModel, controller.model)
            v_set = model.compensated(model.parameters(**controller.values), *measured)
            rest = controller.rest(PlantInputs(*measured, 0.0, wanted, v_set, rest.orders))
            rests.append((controller, rest))
        return rests

    def power_range(self, terminal: Terminal) -> tuple[float, float]:
        rests, p = [rest for _, rest in self._rests(terminal)], terminal.power.real
        low, high = max(rest.p_min for rest in rests), min(rest.p_max for rest in rests)
        low = low * self.rating if low > -FREE else -math.inf
        high = high * self.rating if high < FREE else math.inf
        return min(low, p), max(high, p)

    def at_rest(self, terminal: Terminal, conditions: Conditions) -> Resting:
        at, ref, rests = self._measured(terminal), self.set_point(terminal), self._rests(terminal)
        orders = rests[-1][1].orders * (1 if self.electrical else ref.v)
        integrates = self._plant_has("k_i")
        parameters = following.Parameters(
            p_order_0=orders.real,
            q_order_0=orders.imag,
            v_ref_0=at.v_electrical,
            p_0=at.own_power.real,
            e_0=ref.e_fd,
            v_0=ref.v,
            v_share=not (self._plant_holds_voltage and integrates),
            orders_voltage=self._orders_voltage,
            gain=sum(rest.gain for _, rest in rests),
        )
        follower = following.FOLLOWER
        return Resting(
            slots=[
                Slot(follower, parameters, (ref.delta,), follower.state_names),
                *(_slot(part, rest, conditions) for part, rest in rests),
            ],
            set_point=ref,
            inertia=0.0,
            damping=0.0,
            response=sum(rest.response for _, rest in rests) * self.rating / terminal.omega_0,
            regulates_voltage=self._plant_holds_voltage
            or (self._orders_voltage and not integrates),
            remote=at.remote,
        )

    def pace(self, resting: Resting, dynamics: Array) -> tuple[float, float]:
        """The network takes part in all of its modes, and in a dip in one that does not show."""
        follower, converter = (slot.parameters for slot in resting.slots[:2])
        in_a_dip = (1 + follower.gain * WEAK_GRID) / max(converter.t_g, SHORTEST_LAG_S)
        return fastest_of(dynamics), min(LONGEST_STEP_S, DECAY_PER_STEP / in_a_dip)


def _slot(part: Part, rest: InverterRest, conditions: Conditions) -> Slot:
    parameters, model = rest.parameters, part.model
    if isinstance(model, PlantModel) and not conditions.limits:
        parameters = model.as_linear(parameters)
    return slot_of(part, parameters, rest.states, rest.limits, conditions, f"{model.role} ")
