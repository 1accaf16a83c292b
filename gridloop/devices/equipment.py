"""Which models a unit has, and how it rests on a power flow."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from gridloop.base.arrays import Array, Records, from_rows
from gridloop.base.quantities import SetPoint
from gridloop.devices.blocks import FREE
from gridloop.devices.catalogue import MODELS
from gridloop.devices.model import GovernorInputs, MachineInputs, Model, Rest
from gridloop.devices.rotor import in_frame

NO_LIMIT = 20.0  # times the rating


@dataclass(frozen=True)
class Device:
    """A model with its values, by name. `label` is what `check` calls it.

    `model` is the name of its file. `place` is its record's, and empty for a typical one.
    """

    role: str
    model: str
    values: dict[str, float]
    label: str
    place: str = ""

    @property
    def diagram(self) -> Model:
        return MODELS[self.role][self.model]

    def rest(self, inputs: Any) -> Rest:
        """Raises Impossible."""
        try:
            return self.diagram.rest(self.diagram.parameters(**self.values), inputs)
        except (ValueError, ArithmeticError) as error:
            raise Impossible(self, str(error)) from None

    def with_values(self, **changes: float) -> "Device":
        return replace(self, values=self.values | changes)


class Impossible(Exception):
    """A device has parameters with which it cannot rest."""

    def __init__(self, device: Device, cause: str) -> None:
        super().__init__(device, cause)
        self.device, self.cause = device, cause


@dataclass(frozen=True)
class Equipment:
    """One unit's devices. `rating` is in per unit of the system, and `ra` on that rating."""

    rating: float
    ra: float
    machine: Device
    exciter: Device | None = None
    stabiliser: Device | None = None
    governor: Device | None = None
    has_active_power: bool = True

    @property
    def is_inverter(self) -> bool:
        return self.machine.model == "inverter"

    @property
    def is_classical(self) -> bool:
        return self.machine.label == "GENCLS"

    @property
    def bare(self) -> "Equipment":
        """The machine alone, without the place of its record: all that an operator needs."""
        return Equipment(self.rating, self.ra, replace(self.machine, place=""))

    @property
    def devices(self) -> list[Device]:
        return [d for d in (self.machine, self.exciter, self.stabiliser, self.governor) if d]


class MachineRest(NamedTuple):
    """A machine at rest on its own rating, with its terminal in the rotor's frame."""

    rest: Rest
    voltage: complex
    current: complex
    p_m: float
    e_fd: float
    emf: complex


def machine_at_rest(unit: Equipment, terminal: complex, power: complex) -> MachineRest:
    """`power` is on the system base. An inverter's `e_fd` is its reactive power."""
    power /= unit.rating
    current = (power / terminal).conjugate()
    rest = unit.machine.rest(MachineInputs(0.0, terminal + unit.ra * current, current, 0.0, 0.0))
    voltage, current = in_frame(terminal, rest.delta), in_frame(current, rest.delta)
    inputs = MachineInputs(rest.e_prime, voltage, current, 0.0, 0.0)
    windings, _ = unit.machine.diagram.rates(rest.parameters, rest.states, inputs)
    e_fd = power.imag if unit.is_inverter else windings.i_fd
    return MachineRest(
        rest, voltage, current, power.real + unit.ra * abs(current) ** 2, e_fd, windings.emf
    )


def power_range(unit: Equipment, terminal: complex, power: complex) -> tuple[float, float]:
    """The least and the most that a unit can give for good, if it starts with this power.

    All are on the system base. A limit that the start is beyond is widened to hold it.
    """
    if not unit.has_active_power:
        return power.real, power.real
    low, high = -math.inf, math.inf
    if unit.governor:
        p_m = machine_at_rest(unit, terminal, power).p_m
        here, above = (unit.governor.rest(GovernorInputs(0, 0, p, FREE)) for p in (p_m, p_m + 1))
        for limit, moved in zip(here.limits, above.limits, strict=True):
            if slope := moved.value - limit.value:
                if limit.low:
                    low = max(low, (getattr(here.parameters, limit.low) - limit.value) / slope)
                if limit.high:
                    high = min(high, (getattr(here.parameters, limit.high) - limit.value) / slope)
    low, high = (math.copysign(math.inf, x) if abs(x) > NO_LIMIT else x for x in (low, high))
    return power.real + unit.rating * min(low, 0), power.real + unit.rating * max(high, 0)


def set_points(units: list[Equipment], terminals: Array, powers: Array) -> Records[SetPoint]:
    rows = []
    for unit, terminal, power in zip(units, terminals.tolist(), powers.tolist(), strict=True):
        machine = machine_at_rest(unit, terminal, power)
        rest, torque = machine.rest, machine.p_m * unit.rating
        rows.append(SetPoint(rest.delta, rest.e_prime, torque, machine.e_fd, abs(terminal)))
    return from_rows(SetPoint, rows)
