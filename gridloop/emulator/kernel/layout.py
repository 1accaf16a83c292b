"""The plant as the kernel holds it: named tuples of arrays, and their records."""

from typing import NamedTuple

from gridloop.base.arrays import Array, Index, Records
from gridloop.base.jit import fast
from gridloop.base.quantities import MachineState
from gridloop.devices.unit import Fleet
from gridloop.emulator.kernel.branches import Branch
from gridloop.emulator.kernel.demand import Source
from gridloop.emulator.kernel.network import NetworkArrays
from gridloop.grid.loads import LoadModel

# The three passes over the units that make a step. The network is solved after the first two.
HALFWAY, TO_THE_END, CORRECTION = range(3)


class UnitOutput:
    """A machine's output and terminal voltage at the last solve.

    `weight` is its share of the inertia in service. `anchor` trails its angle from the centre of
    inertia, and `origin` is that angle at the start.
    """

    p: float
    q: float
    v: float
    i_d: float
    weight: float
    anchor: float
    origin: float
    on: int


class Converter:
    """The fixed power that DC links take from a bus, unless that is dark."""

    bus: Index
    power: complex


class Status:
    """The plant's clock and totals. Steps end at each multiple of `beat_ns`.

    `shift` keeps the angle of the centre of inertia continuous when a machine trips. `load` is
    what is connected, at its own voltage and frequency. `culprit` is a collapse's machine.
    """

    shift: float
    omega_0: float
    load: float
    load_shed: float
    renewables: float
    now_ns: int
    step_ns: int
    beat_ns: int
    sample_ns: int
    steps: int
    faults: int
    healthy_ns: int
    culprit: int


class Track:
    """A detailed unit's terminal in its own frame: at the last solve, and earlier in the step."""

    voltage: complex
    current: complex
    start_voltage: complex
    start_current: complex
    middle_voltage: complex
    middle_current: complex


class Detail(NamedTuple):
    """The detailed plant's units and their states `x`. On the paper's plant there are none.

    Of `every` unit's index, `plain` has the running ones that take a step in one go, and `stiff`
    those with substeps.
    """

    fleet: Fleet
    tracks: Records[Track]
    every: Array
    plain: Array
    stiff: Array
    x: Array
    stage: Array
    trial: Array
    slope: Array


class PlantArrays(NamedTuple):
    """The grid in the kernel's arrays. `x` is the state; `stage` and `slope` are working space."""

    status: Records[Status]
    x: Records[MachineState]
    stage: Records[MachineState]
    slope: Records[MachineState]
    units: Records[UnitOutput]
    voltage: Array
    previous: Array
    net: NetworkArrays
    load: Source
    renewables: Source
    load_model: LoadModel
    converters: Records[Converter]
    detail: Detail
    branches: Records[Branch]
    closed: Array


@fast
def get(table: Records[MachineState], i: int) -> MachineState:
    row = table[i]
    return MachineState(row.delta, row.w, row.e_prime, row.torque)


@fast
def put(table: Records[MachineState], i: int, x: MachineState) -> None:
    row = table[i]
    row.delta, row.w, row.e_prime, row.torque = x  # type: ignore[misc]
