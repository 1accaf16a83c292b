"""A unit of the detailed plant: a machine, with any exciter, stabiliser and governor."""

import math
from typing import NamedTuple

import numpy as np

from gridloop.base.arrays import Array, Index, Records
from gridloop.base.jit import entry, equation, fast, fast_apart, inlined
from gridloop.base.quantities import Command, SetPoint
from gridloop.devices import catalogue
from gridloop.devices.blocks import FREE, clip, magnitude, over
from gridloop.devices.catalogue import ABSENT, Derivatives, Slot
from gridloop.devices.model import ExciterInputs, GovernorInputs, MachineInputs, StabiliserInputs
from gridloop.grid.loads import power_admittance

# The states that every unit has come first among its own.
DELTA, W, E_PRIME = (np.uint64(k) for k in range(3))  # unsigned, like an Index
COMMON_STATES = "angle", "speed", "field flux"
INVERTER, CLASSICAL, ONE_AXIS, WINDINGS = range(4)


class Unit:
    """One unit's wiring. Its states are those from `first` up to `end`.

    `rating` is in per unit of the system, and the rest is on that rating. `per_inertia` is
    1 / 2H. An exciter's reference is the voltage set point plus `bias`, and plus `bias_slope` times
    the dispatched field voltage's change from `e_fd_0`.
    """

    machine: Slot
    exciter: Slot
    stabiliser: Slot
    governor: Slot
    first: Index
    end: Index
    kind: int
    substeps: int
    rating: float
    omega_0: float
    per_inertia: float
    d: float
    td0_prime: float
    ra: float
    xd: float
    xq: float
    field_min: float
    field_max: float
    bias: float
    bias_slope: float
    e_fd_0: float
    deadband: float
    valve_rate: float


class Port:
    """What a unit is given, and what it gave when it last moved.

    It is told its `power`, and its exciter's reference `v_ref` or else the field voltage `v_field`.
    For an inverter, `v_field` is its reactive power. Its terminal is in its own frame.
    """

    v_ref: float
    v_field: float
    power: float
    voltage: complex
    current: complex
    e_fd: float
    p_m: float


class Fleet(NamedTuple):
    """All units, with their models' parameters, and working space for their motions."""

    units: Records[Unit]
    ports: Records[Port]
    parameters: Array
    motions: Derivatives


@fast
def tell(port: Port, unit: Unit, command: Command, ref: SetPoint) -> None:
    """A unit without a field or a governor to command follows its set point alone."""
    port.v_ref = ref.v + unit.bias + unit.bias_slope * (command.e_fd - unit.e_fd_0)
    port.v_field = ref.e_fd
    if unit.kind > CLASSICAL:
        port.v_field = clip(command.e_fd, unit.field_min, unit.field_max)
    port.power = (ref.torque if unit.governor.code == ABSENT else command.t_r) / unit.rating


@equation
def stator_current(ra: float, xd: float, xq: float, emf: complex, voltage: complex) -> complex:
    """From v_d = e_d - ra i_d + xq i_q and v_q = e_q - ra i_q - xd i_d."""
    d, q = emf.real - voltage.real, emf.imag - voltage.imag
    scale = 1 / (ra * ra + xd * xq)
    return complex((ra * d + xq * q) * scale, (ra * q - xd * d) * scale)


@fast
def unit_current(unit: Unit, emf: complex, voltage: complex) -> complex:
    if unit.kind == INVERTER:
        return power_admittance(emf, voltage) * voltage
    return stator_current(unit.ra, unit.xd, unit.xq, emf, voltage)


@fast
def emf_of(fleet: Fleet, unit: Unit, x: Array) -> complex:
    """The voltage behind the stator, which follows from the states alone."""
    inputs = MachineInputs(x[unit.first + E_PRIME], 0j, 0j, 0.0, 0.0)
    return catalogue.machine_output(unit.machine, fleet.parameters, x, fleet.motions, inputs).emf


@fast_apart
def move(fleet: Fleet, x: Array, chosen: Array) -> None:
    """Fill in the motions of the chosen units' states `x`, and their `e_fd` and `p_m`."""
    for i in chosen:
        port = fleet.ports[i]
        port.e_fd, port.p_m = move_one(fleet, fleet.units[i], port, x)


@inlined
def move_one(fleet: Fleet, unit: Unit, port: Port, x: Array) -> tuple[float, float]:
    parameters, motions, first = fleet.parameters, fleet.motions, unit.first
    voltage, current = port.voltage, port.current
    wound = MachineInputs(x[first + E_PRIME], voltage, current, port.power, port.v_field)
    i_fd = catalogue.machine(unit.machine, parameters, x, motions, wound).i_fd
    p = voltage.real * current.real + voltage.imag * current.imag
    if unit.kind == INVERTER:
        motions.rate[first + DELTA] = motions.rate[first + W] = motions.rate[first + E_PRIME] = 0.0
        return 0.0, p

    w, p_m, e_fd = x[first + W] / unit.omega_0, port.power, port.v_field
    if unit.governor.code != ABSENT:
        w_sensed = w - clip(w, -unit.deadband, unit.deadband)
        governed = GovernorInputs(w, w_sensed, port.power, unit.valve_rate)
        p_m = catalogue.governor(unit.governor, parameters, x, motions, governed)
    if unit.exciter.code != ABSENT:
        v_s = 0.0
        if unit.stabiliser.code != ABSENT:
            sensed = StabiliserInputs(w, p, p_m, voltage, unit.omega_0)
            v_s = catalogue.stabiliser(unit.stabiliser, parameters, x, motions, sensed)
        regulated = ExciterInputs(port.v_ref, v_s, magnitude(voltage), i_fd, voltage, current)
        e_fd = catalogue.exciter(unit.exciter, parameters, x, motions, regulated)

    driving = p_m - unit.d * w
    if unit.kind == WINDINGS:  # PSS/E makes a torque of it
        driving /= 1 + w
    braking = p + unit.ra * (current.real**2 + current.imag**2)
    motions.rate[first + DELTA] = x[first + W]
    motions.rate[first + W] = unit.omega_0 * unit.per_inertia * (driving - braking)
    motions.rate[first + E_PRIME] = over(e_fd - i_fd, unit.td0_prime)
    return e_fd, p_m


class Response(NamedTuple):
    """A unit's turbine power, output and current into the network, on the system base."""

    torque: float
    p: float
    current: complex


@entry
def respond(
    fleet: Fleet, chosen: Array, x: Array, terminal: complex, command: Command, ref: SetPoint
) -> Response:
    """Fill in the motions of the one unit that is chosen, against a given terminal voltage."""
    unit, port = fleet.units[chosen[0]], fleet.ports[chosen[0]]
    delta = x[unit.first + DELTA]
    to_rotor = complex(math.sin(delta), math.cos(delta))
    port.voltage = terminal * to_rotor
    port.current = current = unit_current(unit, emf_of(fleet, unit, x), port.voltage)
    tell(port, unit, command, ref)
    move(fleet, x, chosen)
    p, p_m = (port.voltage * np.conj(current)).real, port.p_m
    return Response(unit.rating * p_m, unit.rating * p, unit.rating * current * np.conj(to_rotor))


def new_motions(count: int) -> Derivatives:
    return Derivatives(np.zeros(count), np.full(count, -FREE), np.full(count, FREE))
