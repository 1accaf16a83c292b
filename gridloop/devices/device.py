"""What the plant, the operator and the analysis may ask of any device."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from msgspec import Struct

from gridloop.base.arrays import Array, Records, from_rows
from gridloop.base.quantities import SetPoint
from gridloop.devices.blocks import FREE
from gridloop.devices.model import Limit, Model, Part, lifted, violations
from gridloop.devices.port import Remote
from gridloop.devices.remote import Surroundings
from gridloop.grid.flow.powerflow import Flow
from gridloop.grid.network import Network

RADIANS_PER_STEP = 0.35  # of a device's fastest swing
DECAY_PER_STEP = 1.4  # of a mode that the network takes part in, such as a damper's flux
NO_REMOTE = Remote()


class Terminal(NamedTuple):
    """Where a device is to rest, on the system base and at the nominal speed in rad/s."""

    voltage: complex
    power: complex
    omega_0: float
    around: Surroundings | None = None


def terminals(network: Network, flow: Flow) -> list[Terminal]:
    pairs = zip(flow.voltage[network.generators.bus].tolist(), flow.power.tolist(), strict=True)
    around = Surroundings(network, flow.voltage)
    return [Terminal(voltage, power, network.omega_0, around) for voltage, power in pairs]


class Conditions(NamedTuple):
    """What the scenario says of one device. `deadband` is in per unit of speed.

    Unless its `exciter_runs`, a machine's field is commanded directly. The linear analysis takes
    a device without `limits`, and then also without the deadband and the valve's rate.
    """

    exciter_runs: bool = False
    deadband: float = 0.0
    valve_rate: float = FREE
    limits: bool = True


class Widening(NamedTuple):
    """A limit that had to be moved for a part to start at rest."""

    part: Part
    name: str
    was: float
    now: float


class Slot(NamedTuple):
    """One part of a device at rest, as the plant holds it. `names` are those of its states."""

    model: Model
    parameters: Any
    states: tuple[float, ...]
    names: list[str]
    widenings: tuple[Widening, ...] = ()


def slot_of(
    part: Part,
    parameters: Any,
    states: tuple[float, ...],
    limits: tuple[Limit, ...],
    conditions: Conditions,
    prefix: str = "",
) -> Slot:
    """Place a part, with its limits widened to hold its rest, or lifted."""
    if len(states) != len(part.model.state_names):
        raise ValueError(f"rest() gave {len(states)} states for {len(part.model.state_names)}")
    beyond = violations(parameters, limits)
    moves = (Widening(part, name, getattr(parameters, name), now) for name, now in beyond.items())
    return Slot(
        model=part.model,
        parameters=parameters._replace(**beyond)
        if conditions.limits
        else lifted(parameters, limits),
        states=states,
        names=[prefix + name for name in part.model.state_names],
        widenings=tuple(move for move in moves if abs(move.now - move.was) > 1e-6),
    )


@dataclass(frozen=True)
class Resting:
    """A device at rest, on the system base.

    `inertia` is its M, in power for each rad/s². `response` is how much more power it gives in
    the end for each rad/s that the frequency stays low, beyond its `damping`. `remote` is what it
    measures at other buses.
    """

    slots: list[Slot]
    set_point: SetPoint
    inertia: float
    damping: float
    response: float
    regulates_voltage: bool
    has_speed: bool = True
    remote: Remote = NO_REMOTE


class Device(Struct, frozen=True, tag=True):
    """One of the case's units, as it was understood. Its `rating` is in per unit of the system.

    Each method that takes a `terminal` means the device at rest there. It answers on the system
    base, and raises Impossible where a part cannot rest so.
    """

    rating: float

    @property
    def words(self) -> str:
        """What `check` says that it consists of."""
        raise NotImplementedError

    @property
    def bare(self) -> "Device":
        """The device with no more than its set points depend on, which is all an operator needs."""
        raise NotImplementedError

    @property
    def is_machine(self) -> bool:
        """Whether it has a field and a turbine, which the paper's gain is made to command."""
        raise NotImplementedError

    @property
    def has_field_winding(self) -> bool:
        """Whether it has a field that limiters can take over, and shows its current on its port."""
        return False

    @property
    def lists_states_by_name(self) -> bool:
        """Whether a linear model has each of its states beside the same one of its like."""
        return False

    @property
    def acts_through_network(self) -> bool:
        """Whether it may be faster against the network than against a stiff bus."""
        return False

    @property
    def keeps_stored_split(self) -> bool:
        """Whether the units at its bus start with the reactive powers that the case stores."""
        return False

    def set_point(self, terminal: Terminal) -> SetPoint:
        raise NotImplementedError

    def power_range(self, terminal: Terminal) -> tuple[float, float]:
        """The least and the most that it can give for good. The range holds its output."""
        raise NotImplementedError

    def at_rest(self, terminal: Terminal, conditions: Conditions) -> Resting:
        raise NotImplementedError

    def pace(self, resting: Resting, dynamics: Array) -> tuple[float, float]:
        """Its fastest mode in rad/s, and the longest step that it allows, however slow that is.

        `dynamics` is the derivative of its rates by its states, against a stiff bus or a network.
        """
        raise NotImplementedError

    def damped_pace(self, resting: Resting, dynamics: Array) -> tuple[float, float]:
        """The same, for a device that can tell that a well-damped swing needs fewer steps."""
        return self.pace(resting, dynamics)


def fastest_of(dynamics: Array) -> float:
    """Find the fastest of these modes, counting a decay as the swing that needs an equal step."""
    modes = np.linalg.eigvals(dynamics)
    return float(max(*abs(modes.imag), *abs(modes) * RADIANS_PER_STEP / DECAY_PER_STEP))


def set_points(devices: Sequence[Device], network: Network, flow: Flow) -> Records[SetPoint]:
    pairs = zip(devices, terminals(network, flow), strict=True)
    return from_rows(SetPoint, [device.set_point(terminal) for device, terminal in pairs])
