"""From the devices' states and the time, to the network's voltages and the devices' outputs."""

import math

from gridloop.base.arrays import Array
from gridloop.base.jit import apart, compiled, equation, seldom
from gridloop.base.phasors import phasor
from gridloop.devices.calls import MEET, Fleet, perform
from gridloop.emulator.kernel import network
from gridloop.emulator.kernel.demand import draw_line, move_to, on_line, put_into, take_from
from gridloop.emulator.kernel.islands import find_centres
from gridloop.emulator.kernel.layout import PlantArrays
from gridloop.emulator.kernel.network import squared
from gridloop.grid.loads import split_load


@equation
@apart
def prepare_network(plant: PlantArrays, time_ns: int) -> None:
    """Turn the devices' frames, and set the loads."""
    status, demand, islands = plant.status[0], plant.net.demand, plant.islands
    find_centres(islands, status.island_count, plant.fleet.ports)
    for port in plant.fleet.ports:
        q_axis = phasor(port.delta - islands[port.island].centre)
        port.frame = complex(q_axis.imag, q_axis.real)

    status.load, status.load_shed = put_into(demand, plant.load, time_ns)
    for load in plant.net.sensitive:
        whole, w = demand[load.bus], islands[plant.island_of[load.bus]].w
        power, load.current, load.impedance = split_load(plant.load_model, whole, load.v_0, w)
        demand[load.bus], load.nominal = power, whole.real - power.real
    status.renewables = take_from(demand, plant.renewables, time_ns)
    for converter in plant.converters:
        demand[converter.bus] += converter.power
    if len(plant.weather.per_bus):
        ahead = move_to(plant.weather, time_ns)
        for row in plant.weather.per_bus:
            offered = on_line(plant.weather, row.bus, ahead).real
            plant.fleet.ports[row.bus].available = min(offered, 1.0)


@equation
def meet(fleet: Fleet, voltage: Array) -> None:
    """Give the devices their terminals and their outputs at these voltages."""
    perform(fleet, fleet.jobs[MEET], fleet.stage, voltage, voltage)


@equation
def measure_voltages(fleet: Fleet, voltage: Array) -> None:
    for port in fleet.ports:
        port.v = math.sqrt(squared(voltage[port.bus]))


@compiled
@apart
def solve(plant: PlantArrays, time_ns: int) -> bool:
    """Solve the network from voltages extrapolated over half a step."""
    prepare_network(plant, time_ns)
    net, fleet, voltage, previous = plant.net, plant.fleet, plant.voltage, plant.previous
    for bus in range(len(voltage)):
        last = voltage[bus]
        voltage[bus], previous[bus] = last + (last - previous[bus]), last
    if not (
        network.converge(net, fleet, voltage) or network.recover(net, fleet, voltage, previous)
    ):
        return False
    meet(fleet, voltage)
    return True


@compiled
@seldom
def settle(plant: PlantArrays, from_afar: bool) -> bool:
    """Solve the network after a jump. `previous` must equal `voltage`."""
    now_ns = plant.status[0].now_ns
    draw_line(plant.load)
    draw_line(plant.renewables)
    draw_line(plant.weather)
    prepare_network(plant, now_ns)
    if from_afar and not network.recover(plant.net, plant.fleet, plant.voltage, plant.previous):
        return False
    network.linearise(plant.net, plant.fleet, plant.voltage, False, 0.0)
    is_solved = solve(plant, now_ns)
    measure_voltages(plant.fleet, plant.voltage)
    return is_solved
