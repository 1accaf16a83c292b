"""What an operator's order does at a unit: a new ramp, and with it a start or a stop."""

import numpy as np

from gridloop.base.clock import NEVER, to_ns
from gridloop.controllers.ramps import retarget
from gridloop.devices.calls import EXPOSE
from gridloop.devices.fleet import run
from gridloop.emulator.plant.plant import Plant
from gridloop.laws.law import between
from gridloop.wire.messages import Order

NEAR_ZERO = 0.002  # of its rating
LIVE_PU = 0.8  # below which a unit's bus is no place to synchronise


def is_news(plant: Plant, i: int, order: Order) -> bool:
    return (order.sequence, order.revision) > (plant.control.ramps[i].sequence, plant.revisions[i])


def starts(plant: Plant, i: int, order: Order) -> bool:
    return bool(plant.switchgear.standing_by[i]) and not order.stops and is_news(plant, i, order)


def can_start(plant: Plant, i: int) -> bool:
    is_live = abs(plant.arrays.voltage[plant.ports[i].bus]) >= LIVE_PU
    return bool(is_live) and not plant.has_fault


def start(plant: Plant, i: int) -> None:
    """Close a unit's breaker. Its ramp and its commands begin from where it then rests."""
    ports, control, gear = plant.ports, plant.control, plant.switchgear
    centre, w = plant.islands.centre(ports[i].island), plant.islands.speed(ports[i].island)
    resting = gear.synchronise(i, plant.arrays.voltage[plant.place], centre, w)
    rest = resting.set_point._replace(delta=float(ports[i].delta))
    control.ramps[i] = plant.ramp(i)._replace(origin=rest, target=rest, regulation=0.0)
    ports[i].freedom_origin = ports[i].freedom_target = 0.0
    plant.meter.units[i].torque = rest.torque
    if data := plant.initial.inputs.unit_data:
        plant.meter.totals.cost_sum += 3600 * data.start_cost[i]
    gear.let_pass(i)
    plant.on[i], gear.standing_by[i] = True, False
    plant.rewire()
    run(plant.arrays.fleet, plant.arrays.fleet.jobs[EXPOSE])  # the network must see its new flux
    plant.settle()


def take_order(plant: Plant, i: int, order: Order, time_s: float) -> None:
    """Ramp a generator towards a set point that is not stale."""
    ramp, port, gear = plant.ramp(i), plant.ports[i], plant.switchgear
    into_ramp = time_s - ramp.began_s, ramp.ramp_s
    port.freedom_origin = between(port.freedom_origin, port.freedom_target, *into_ramp)
    port.authority_origin = between(port.authority_origin, port.authority_target, *into_ramp)
    port.freedom_target, port.authority_target = float(order.is_free), float(not order.stops)
    retarget(plant.control.ramps, i, order.sequence, order.set_point, time_s)
    plant.revisions[i], gear.in_transit[i] = order.revision, order.in_transit
    if not order.stops or not plant.on[i]:
        gear.idle_ns[i] = NEVER
    elif gear.idle_ns[i] == NEVER or abs(plant.ramp(i).origin.torque) > NEAR_ZERO * gear.ratings[i]:
        # Orders that follow each other within `ramp_s` begin its ramp anew, and so put off its end.
        gear.idle_ns[i] = to_ns(time_s + ramp.ramp_s)
    if (order.stops or order.in_transit) and plant.on[i] and not port.is_passing:
        gear.let_pass(i)


def watch(plant: Plant) -> list[int]:
    """Look at the units that pass, and open the breakers of those that are idle. Returns those."""
    gear, stopped = plant.switchgear, []
    for i in np.flatnonzero(plant.ports.is_passing).tolist():
        if plant.on[i] and gear.is_idle(i, plant.now_ns):
            plant.on[i], gear.standing_by[i], plant.regulation[i] = False, True, 0.0
            stopped.append(i)
        if not plant.on[i] or gear.has_arrived(i):
            gear.idle_ns[i] = NEVER
            gear.let_pass(i, False)
    if stopped:
        plant.rewire()
        plant.settle()
    return stopped
