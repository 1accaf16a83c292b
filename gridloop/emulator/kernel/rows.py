"""Recorded rows, gathered in buffers that Python empties now and then."""

from typing import NamedTuple

from gridloop.base.arrays import Array, Records
from gridloop.base.clock import SECOND
from gridloop.base.jit import compiled, seldom
from gridloop.devices.calls import REPORT, Fleet
from gridloop.emulator.kernel.areas import Areas, find_interchanges, scheduled
from gridloop.emulator.kernel.control import ControlArrays
from gridloop.emulator.kernel.demand import power_at
from gridloop.emulator.kernel.integrator import act, copy, set_inputs
from gridloop.emulator.kernel.islands import MAIN
from gridloop.emulator.kernel.layout import PlantArrays
from gridloop.emulator.kernel.network import (
    KNEE,
    NetworkArrays,
    SensitiveLoad,
    correct,
    sensitive_admittance,
    squared,
)
from gridloop.emulator.kernel.recorder import Recorder
from gridloop.emulator.kernel.solving import measure_voltages, meet, prepare_network


class Cursor:
    """How many rows are in the buffers, when the next is due, and the forecast in force."""

    load_forecast: float
    renewables_forecast: float
    count: int
    last_ns: int
    next_ns: int
    every_ns: int


class GeneratorRow:
    delta: float
    w: float
    e_prime: float
    torque: float
    p: float
    q: float
    v: float
    e_fd: float
    t_r: float
    field_voltage: float
    p_set: float
    available: float
    charge: float
    on: int
    sequence: int
    island: int
    limiter: int


class SystemRow:
    """One instant's totals, with the main island's speed."""

    w: float
    load: float
    load_shed: float
    renewables: float
    generation: float
    load_forecast: float
    renewables_forecast: float
    time_ns: int
    island_count: int


class IslandRow:
    """Its voltages' angles are taken from `centre`. Only a split grid has the powers."""

    centre: float
    w: float
    load: float
    renewables: float
    generation: float
    number: int


class Rows(NamedTuple):
    """The buffers. `generators` has the rows of one instant after those of another.

    So has `islands`, with room for as many as the plant has. `island_of` is the plant's own at each
    instant. `interchanges`, `schedules` and `speeds` have a column for each of the meter's `areas`.
    """

    cursor: Records[Cursor]
    system: Records[SystemRow]
    generators: Records[GeneratorRow]
    voltages: Array
    islands: Records[IslandRow]
    island_of: Array
    areas: Areas
    interchanges: Array
    schedules: Array
    speeds: Array
    recorder: Recorder


@compiled
@seldom
def record(rows: Rows, plant: PlantArrays, control: ControlArrays) -> None:
    """Add a row for now. Its voltages are solved to the last digit, which leaves no trace."""
    cursor, status, fleet = rows.cursor[0], plant.status[0], plant.fleet
    system, voltage = rows.system[cursor.count], rows.voltages[cursor.count]
    copy(fleet.ports, plant.spare_ports)
    prepare_network(plant, status.now_ns)
    system.time_ns, system.w = status.now_ns, plant.islands[MAIN].w
    polish(plant.net, fleet, plant.voltage, voltage)
    system.load, system.renewables = powers_drawn(plant, voltage)
    system.load_shed = status.load_shed

    meet(fleet, voltage)
    measure_voltages(fleet, voltage)
    commands, references = control.commands.held, control.references
    set_inputs(fleet, commands, references)
    for cohort in fleet.cohorts:
        act(fleet, cohort.moving, fleet.stage)
    act(fleet, fleet.jobs[REPORT], fleet.stage)
    system.generation = 0.0
    for port in fleet.ports:
        system.generation += port.p
    for i, port in enumerate(fleet.ports):
        row = rows.generators[cursor.count * len(commands) + i]
        row.delta, row.e_prime, row.torque = port.delta, port.e_prime, port.torque
        island = plant.islands[port.island]
        row.w = port.w if port.has_speed or not port.on else island.w
        row.island = island.number if port.on else 0
        row.p, row.q, row.v, row.field_voltage = port.p, port.q, port.v, port.e_fd
        row.e_fd, row.t_r, row.p_set = commands[i].e_fd, commands[i].t_r, references[i].torque
        row.available, row.charge = port.available, port.charge
        row.on, row.sequence = port.on, control.ramps[i].sequence
    for limiter in plant.limiters:
        rows.generators[cursor.count * len(commands) + int(limiter.port)].limiter = limiter.side
    record_islands(rows, plant, voltage)
    copy(plant.spare_ports, fleet.ports)

    find_interchanges(rows.areas, voltage, rows.interchanges[cursor.count])
    for a, area in enumerate(rows.areas.areas):
        rows.schedules[cursor.count, a] = scheduled(area, status.now_ns / SECOND)
        rows.speeds[cursor.count, a] = plant.islands[area.island].w
    system.load_forecast = cursor.load_forecast
    system.renewables_forecast = cursor.renewables_forecast
    cursor.count, cursor.last_ns = cursor.count + 1, status.now_ns
    cursor.next_ns = (status.now_ns // cursor.every_ns + 1) * cursor.every_ns


@compiled
@seldom
def record_islands(rows: Rows, plant: PlantArrays, voltage: Array) -> None:
    status, at = plant.status[0], rows.cursor[0].count
    first, rows.system[at].island_count = at * len(plant.islands), status.island_count
    copy(plant.island_of, rows.island_of[at])
    for k in range(status.island_count):
        row, island = rows.islands[first + k], plant.islands[k]
        row.centre, row.w, row.number = island.centre, island.w, island.number
        row.load = row.renewables = row.generation = 0.0
    if status.island_count == 1:
        return
    for bus in range(len(voltage)):
        row = rows.islands[first + int(plant.island_of[bus])]
        kept = min(squared(voltage[bus]) / KNEE, 1.0)
        row.load += kept * power_at(plant.load, bus, status.now_ns).real
        row.renewables += kept * power_at(plant.renewables, bus, status.now_ns).real
    for sensitive in plant.net.sensitive:
        row = rows.islands[first + int(plant.island_of[sensitive.bus])]
        row.load += beyond_constant_power(sensitive, voltage[sensitive.bus])
    for port in plant.fleet.ports:
        rows.islands[first + int(port.island)].generation += port.p


@compiled
@seldom
def polish(net: NetworkArrays, fleet: Fleet, rough: Array, voltage: Array) -> None:
    """Fill `voltage` with the exact solution near `rough`, or at a collapse with `rough` itself."""
    copy(rough, voltage)
    change = 1.0
    for _ in range(6):
        if change > 1e-11:
            change = correct(net, fleet, voltage)
    if not change < 1e-6:
        copy(rough, voltage)


@compiled
@seldom
def powers_drawn(plant: PlantArrays, voltage: Array) -> tuple[float, float]:
    """The active power that the loads take at these voltages, and that the renewables give."""
    status = plant.status[0]
    load, renewables = status.load, status.renewables
    for bus in range(len(voltage)):
        lost = 1 - squared(voltage[bus]) / KNEE
        if lost > 0:  # constant power has become impedance
            load -= lost * power_at(plant.load, bus, status.now_ns).real
            renewables -= lost * power_at(plant.renewables, bus, status.now_ns).real
    for sensitive in plant.net.sensitive:
        load += beyond_constant_power(sensitive, voltage[sensitive.bus])
    return load, renewables


@compiled
def beyond_constant_power(load: SensitiveLoad, v: complex) -> float:
    as_constant_power = load.nominal * min(squared(v) / KNEE, 1.0)
    return sensitive_admittance(load, v).real * squared(v) - as_constant_power
