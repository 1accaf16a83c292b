"""The plant as the kernel holds it: named tuples of arrays, and their records."""

from typing import NamedTuple

from gridloop.base.arrays import Array, Index, Records
from gridloop.devices.calls import Fleet
from gridloop.devices.port import Port
from gridloop.emulator.kernel.branches import Branch
from gridloop.emulator.kernel.demand import Source
from gridloop.emulator.kernel.islands import Island
from gridloop.emulator.kernel.limiters import Limiter
from gridloop.emulator.kernel.network import NetworkArrays
from gridloop.grid.loads import LoadModel


class Converter:
    """The fixed power that DC links take from a bus, unless that is dark."""

    bus: Index
    power: complex


class Status:
    """The plant's clock and totals. Steps end at each multiple of `beat_ns`.

    In a grid that has become weaker, a step is taken in parts of `part_ns`.
    `load` is what is connected, at its own voltage and frequency. At a collapse, `lost` is the
    island and `culprit` the machine. The controllers last had their turn at `sampled_ns`.
    """

    omega_0: float
    load: float
    load_shed: float
    renewables: float
    now_ns: int
    step_ns: int
    part_ns: int
    beat_ns: int
    sample_ns: int
    steps: int
    faults: int
    sampled_ns: int
    island_count: int
    lost: int
    culprit: int


class TerminalCourse:
    """A device's terminal at the solves of this step, between which its substeps interpolate."""

    start_voltage: complex
    start_current: complex
    middle_voltage: complex
    middle_current: complex
    last_voltage: complex
    last_current: complex


class PlantArrays(NamedTuple):
    """The grid in the kernel's arrays. `x` has the states of all devices.

    `weather` is the power that the sun or the wind offers, by device in place of by bus.
    `islands` has room for one for each device, and `island_of` gives each bus's place there.
    `trial`, `slope`, `courses` and `spare_ports` are working space.
    """

    status: Records[Status]
    x: Array
    fleet: Fleet
    trial: Array
    slope: Array
    courses: Records[TerminalCourse]
    spare_ports: Records[Port]
    voltage: Array
    previous: Array
    net: NetworkArrays
    load: Source
    renewables: Source
    weather: Source
    load_model: LoadModel
    converters: Records[Converter]
    branches: Records[Branch]
    closed: Array
    islands: Records[Island]
    island_of: Array
    limiters: Records[Limiter]
