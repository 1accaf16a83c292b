"""The detailed plant's units, laid out at rest as the arrays that the compiled models take."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gridloop.base.arrays import Array, records
from gridloop.devices import unit as wiring
from gridloop.devices.blocks import FREE
from gridloop.devices.catalogue import ABSENT, MODELS, ROLES
from gridloop.devices.equipment import Device, Equipment, Impossible, MachineRest, machine_at_rest
from gridloop.devices.model import ExciterInputs, GovernorInputs, Rest, StabiliserInputs
from gridloop.devices.unit import COMMON_STATES, Fleet, Port, Unit, new_motions

LIFTED = 1e6  # a limit, for the linear analysis
HIGHEST_CEILING = 20.0
BISECTIONS = 30


class Settings(NamedTuple):
    """What the scenario says of the units. `deadband` is in per unit of speed.

    `own_exciters` is whether each one's exciter runs. If not, its field is commanded directly.
    """

    omega_0: float
    own_exciters: list[bool]
    deadband: float
    valve_rate: float


class Widening(NamedTuple):
    """A limit of one `unit`, by its index, that had to be moved for it to start at rest."""

    unit: int
    device: Device
    name: str
    was: float
    now: float


@dataclass
class Layout:
    """A fleet with its states at rest. `names` has each state's unit and name."""

    fleet: Fleet
    x: Array
    names: list[tuple[int, str]]
    emfs: list[complex]
    widenings: list[Widening]


def lay_out(
    equipment: list[Equipment], terminals: Array, powers: Array, settings: Settings, limits: bool
) -> Layout:
    """Without `limits`, all are lifted, and so are the deadband and the valves' rate."""
    units = records(Unit, len(equipment), omega_0=settings.omega_0, substeps=1, valve_rate=FREE)
    units.field_min, units.field_max, units.td0_prime = -FREE, FREE, 1.0
    if limits:
        units.deadband, units.valve_rate = settings.deadband, settings.valve_rate
    parameters: list[float] = []
    x: list[float] = []
    names: list[tuple[int, str]] = []
    emfs: list[complex] = []
    widenings: list[Widening] = []
    for i, own in enumerate(equipment):
        unit, machine = units[i], machine_at_rest(own, complex(terminals[i]), complex(powers[i]))
        _wire_machine(unit, own, machine)
        emfs.append(machine.emf)
        unit.first = len(x)
        x += machine.rest.delta, 0.0, machine.rest.e_prime
        names += [(i, name) for name in COMMON_STATES]
        for role in ROLES:
            getattr(unit, role).code = ABSENT
        for device, rest in _rests(own, machine, settings):
            values = rest.parameters._asdict()
            for name, value in _violations(rest).items():
                if abs(value - values[name]) > 1e-6:
                    widenings.append(Widening(i, device, name, values[name], value))
                values[name] = value
            if not limits:
                values |= _lifted(rest)
            if device.role == "exciter":
                _wire_exciter(
                    unit, device.with_values(**values), machine, settings.own_exciters[i], limits
                )
            if device.role in ("exciter", "stabiliser") and not settings.own_exciters[i]:
                continue
            slot = getattr(unit, device.role)
            slot.code = list(MODELS[device.role]).index(device.model)
            slot.parameters, slot.states = len(parameters), len(x)
            parameters += values.values()
            x += rest.states
            states = device.diagram.states._fields
            names += [(i, f"{device.role} {name.replace('_', ' ')}") for name in states]
        unit.end = len(x)
    fleet = Fleet(
        units, records(Port, len(units)), np.array(parameters, float), new_motions(len(x))
    )
    return Layout(fleet, np.array(x, float), names, emfs, widenings)


def _wire_machine(unit: Unit, own: Equipment, machine: MachineRest) -> None:
    p, reactances = machine.rest.parameters, machine.rest.reactances
    unit.rating, unit.ra, unit.xd, unit.xq = own.rating, own.ra, reactances.real, reactances.imag
    if own.is_inverter:
        unit.kind = wiring.INVERTER
        return
    unit.kind = wiring.ONE_AXIS if own.machine.model == "one_axis" else wiring.WINDINGS
    if own.is_classical:
        unit.kind = wiring.CLASSICAL
    unit.per_inertia = 1 / (2 * p.h) if p.h else 0.0  # or else it is an infinite bus
    unit.d, unit.td0_prime = p.d, p.td0_prime


def _exciter_inputs(machine: MachineRest, e_fd: float) -> ExciterInputs:
    v = abs(machine.voltage)
    return ExciterInputs(v, 0.0, v, e_fd, machine.voltage, machine.current)


def _rests(own: Equipment, machine: MachineRest, settings: Settings) -> list[tuple[Device, Rest]]:
    p = (machine.voltage * machine.current.conjugate()).real
    inputs: dict[str, Any] = {
        "exciter": _exciter_inputs(machine, machine.e_fd),
        "stabiliser": StabiliserInputs(0.0, p, machine.p_m, machine.voltage, settings.omega_0),
        "governor": GovernorInputs(0.0, 0.0, machine.p_m, settings.valve_rate),
    }
    controls = [device for device in own.devices if device is not own.machine]
    return [(own.machine, machine.rest), *((d, d.rest(inputs[d.role])) for d in controls)]


def _violations(rest: Rest) -> dict[str, float]:
    """The limits that this rest is beyond, and where they would have to be."""
    found = {}
    for low, value, high in rest.limits:
        if low and value < getattr(rest.parameters, low):
            found[low] = value
        if high and value > getattr(rest.parameters, high):
            found[high] = value
    return found


def _lifted(rest: Rest) -> dict[str, float]:
    """Two limits that are equal switch their signal off, and stay."""
    lifted: dict[str, float] = {}
    for low, _, high in rest.limits:
        if low and high and getattr(rest.parameters, low) == getattr(rest.parameters, high):
            continue
        lifted |= {name: value for name, value in ((low, -LIFTED), (high, LIFTED)) if name}
    return lifted


def _wire_exciter(
    unit: Unit, exciter: Device, machine: MachineRest, runs: bool, limits: bool
) -> None:
    def rest(e_fd: float) -> Rest:
        return exciter.rest(_exciter_inputs(machine, e_fd))

    if runs:
        unit.e_fd_0, unit.bias = machine.e_fd, rest(machine.e_fd).bias
        unit.bias_slope = (rest(machine.e_fd + 0.01).bias - unit.bias) / 0.01
    elif limits:
        unit.field_min, unit.field_max = _range(rest, machine.e_fd, HIGHEST_CEILING)


def _range(rest: Callable[[float], Rest], start: float, widest: float) -> tuple[float, float]:
    """How far a device's output can rest below and above its start, within its limits."""

    def can_hold(output: float) -> bool:
        try:
            return not _violations(rest(output))
        except Impossible:
            return False

    def furthest(beyond: float) -> float:
        within = start
        for _ in range(BISECTIONS):
            middle = (within + beyond) / 2
            within, beyond = (middle, beyond) if can_hold(middle) else (within, middle)
        return within

    return furthest(-widest), furthest(widest)
