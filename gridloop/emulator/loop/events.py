"""A scenario's events, and what each does to the plant."""

from typing import NamedTuple

import numpy as np

from gridloop.base.arrays import Array
from gridloop.base.clock import to_ns
from gridloop.emulator.kernel.demand import Source
from gridloop.emulator.loop.synchronism import Breakers
from gridloop.emulator.plant.plant import Plant
from gridloop.emulator.plant.sensors import set_clock
from gridloop.inputs.remarks import link_words, listed
from gridloop.inputs.scenario.events import (
    CloseBranch,
    Event,
    Fault,
    GridEvent,
    SetClock,
    SetLink,
    StartGenerator,
    Step,
    StepSetPoint,
    StepVoltageReference,
    StopGenerator,
    Tamper,
    TripBranch,
    TripGenerator,
    UnitEvent,
)


class Change(NamedTuple):
    """An event, or with `clears` the end of a fault or of false data."""

    at_ns: int
    event: Event
    clears: bool = False

    @property
    def kind(self) -> str:
        return f"{'clear_' * self.clears}{self.event.__struct_config__.tag}"

    def __str__(self) -> str:
        match self.event:
            case Step() as step:
                return _described(step)
            case TripGenerator() | StartGenerator() | StopGenerator():
                return f"generator {self.event.generator}"
            case StepVoltageReference(generator=number, change_pu=change):
                return f"generator {number}, {change:+g} pu"
            case StepSetPoint(generator=number, change_mw=change):
                return f"generator {number}, {change:+g} MW"
            case SetClock(generator=number, offset_s=offset_s):
                return f"generator {number}, {1000 * offset_s:+g} ms"
            case SetLink() as link:
                return _link_described(link)
            case Tamper() as tamper:
                return _tamper_described(tamper)
            case Fault(resistance_pu=r, reactance_pu=x) as fault:
                impedance = f"{r:g} + j{x:g}" if r else f"{x:g}"
                return f"{fault.place}, " + (f"through {impedance} pu" if r or x else "bolted")
        return f"branch {self.event.from_bus}-{self.event.to_bus}"


def _described(step: Step) -> str:
    amounts = (step.load_mw, "MW"), (step.load_mvar, "Mvar")
    load = " and ".join(f"{amount:+g} {unit}" for amount, unit in amounts if amount is not None)
    text = f"load {load or f'{100 * step.load:+.4g}%'}, renewables {100 * step.renewables:+.4g}%"
    return f"{text}, at bus {listed(step.buses)}" if step.buses else text


def _link_described(event: SetLink) -> str:
    values = {"delay_s": event.delay_s, "jitter_s": event.jitter_s, "loss": event.loss}
    changes = ", ".join(f"{key} = {value:g}" for key, value in values.items() if value is not None)
    way = f", {event.direction}" if event.direction else ""
    peer = f" with generator {event.peer}" if event.peer else ""
    return f"{link_words(event.link, event.generator)}{peer}{way}: {changes}"


def _tamper_described(event: Tamper) -> str:
    whose = "every generator" if event.generator is None else f"generator {event.generator}"
    how = {
        f"replaying {event.replay_s or 0:g} s": event.replay_s,
        f"times {event.scale:g}": event.scale != 1,
        f"{event.bias:+g} {event.unit}": event.bias,
    }
    return ", ".join(
        [f"{event.signal} of {whose}", *(words for words, does in how.items() if does)]
    )


def changes_of(event: Event) -> list[Change]:
    start = Change(to_ns(event.at_s), event)
    if isinstance(event, Fault | Tamper):
        return [start, Change(start.at_ns + to_ns(event.duration_s), event, clears=True)]
    return [start]


def in_order(change: Change) -> tuple[int, bool]:
    """Sorts by time. At one time faults are cleared first, and the rest keep their order."""
    return change.at_ns, not change.clears


def schedule(events: list[Event]) -> list[Change]:
    return sorted((change for event in events for change in changes_of(event)), key=in_order)


def faults_on(made: list[Change]) -> list[Fault]:
    """List the faults that these changes have begun, and not cleared."""
    faults = list[Fault]()
    for _, event, clears in made:
        if isinstance(event, Fault):
            (faults.remove if clears else faults.append)(event)
    return faults


def apply(plant: Plant, breakers: Breakers, changes: list[Change]) -> None:
    """Make the changes of one instant together, so that no state between them has to exist."""
    network, was_dark = plant.network, plant.islands.dark.copy()
    faults_before = int(plant.arrays.status[0].faults)
    for _, event, clears in changes:
        if isinstance(event, Step):
            _step(plant, event)
        elif isinstance(event, TripGenerator):
            i = network.generator_index(event.generator)
            plant.on[i] = plant.switchgear.standing_by[i] = False
        elif isinstance(event, UnitEvent):  # the operator does the rest
            i = network.generator_index(event.generator)
            if isinstance(event, StartGenerator):
                plant.switchgear.standing_by[i] = not plant.on[i]
        elif isinstance(event, StepVoltageReference | StepSetPoint):
            _move_set_point(plant, event)
        elif isinstance(event, SetLink):
            _set_link(plant, event)
        elif isinstance(event, SetClock):
            i = network.generator_index(event.generator)
            set_clock(plant.control.sensors[i], event.offset_s, network.omega_0)
        elif isinstance(event, Fault):
            (plant.wiring.faults.remove if clears else plant.wiring.faults.append)(event)
        elif isinstance(event, CloseBranch):
            breakers.close(event)
        elif isinstance(event, TripBranch):
            breakers.trip(event)
    of_the_grid = [change.event for change in changes if isinstance(change.event, GridEvent)]
    if not of_the_grid:
        return
    if all(isinstance(event, Step) for event in of_the_grid):
        plant.reconnect()
    else:
        plant.rewire()
    faulted = any(isinstance(change.event, Fault) for change in changes)
    faulted |= bool(plant.arrays.status[0].faults != faults_before)  # by a breaker
    plant.settle(from_afar=faulted or bool((was_dark & ~plant.islands.dark).any()))


def _move_set_point(plant: Plant, event: StepVoltageReference | StepSetPoint) -> None:
    """Both ends of the generator's ramp move. A step of voltage stays on later set points too."""
    i = plant.network.generator_index(event.generator)
    ramp, v, torque = plant.ramp(i), 0.0, 0.0
    if isinstance(event, StepSetPoint):
        torque = event.change_mw / plant.network.base_mva
        plant.ports[i].freedom_origin = plant.ports[i].freedom_target = 0.0  # it curtails a plant
    else:
        v = event.change_pu
    origin, target = (
        end._replace(v=end.v + v, torque=end.torque + torque) for end in (ramp.origin, ramp.target)
    )
    plant.control.ramps[i] = ramp._replace(origin=origin, target=target)
    plant.voltage_steps[i] += v


def _set_link(plant: Plant, event: SetLink) -> None:
    """Messages that are under way arrive as they would have."""
    i: slice | int | Array = slice(None)
    if event.link == "peer":
        i = plant.peers.rows_of(event.generator, event.direction, event.peer)
    elif event.generator is not None:
        i = plant.network.generator_index(event.generator)
    for links in plant.links(event.link, event.direction):
        if event.delay_s is not None:
            links.quality.delay_ns[i] = to_ns(event.delay_s)
        if event.jitter_s is not None:
            links.quality.jitter_ns[i] = to_ns(event.jitter_s)
        if event.loss is not None:
            links.quality.loss[i] = event.loss


def _step(plant: Plant, step: Step) -> None:
    for source, change in (
        (plant.arrays.load, step.load),
        (plant.arrays.renewables, step.renewables),
    ):
        chosen = _chosen(plant, source, step.buses)
        source.per_bus.scale[chosen] *= 1 + change
        source.per_bus.added[chosen] *= 1 + change
    weather, network = plant.arrays.weather.per_bus, plant.network
    at = network.buses.number[network.generators.bus[weather.bus]]
    weather.scale[np.isin(at, step.buses or at)] *= 1 + step.renewables
    if step.is_absolute:
        per_bus = plant.arrays.load.per_bus
        chosen = _chosen(plant, plant.arrays.load, step.buses)
        if not step.buses:
            chosen = per_bus.power.real > 0
        per_bus.added[chosen] += _spread(step, per_bus.power[chosen]) / plant.network.base_mva


def _chosen(plant: Plant, source: Source, buses: list[int] | None) -> Array:
    """Whether each load is at one of these buses. None is all of them."""
    if buses is None:
        return np.ones(len(source.per_bus), bool)
    return np.isin(source.per_bus.bus, plant.place[np.isin(plant.network.buses.number, buses)])


def _spread(step: Step, present: Array) -> Array:
    """A step in MW and Mvar, over buses that have the loads `own` in the case."""
    loaded = present.real > 0
    share = (
        present.real / present.real.sum()
        if loaded.all()
        else np.full(len(present), 1 / len(present))
    )
    p = (step.load_mw or 0.0) * share
    if step.load_mvar is not None:
        return p + 1j * step.load_mvar * share
    return p + 1j * p * np.divide(
        present.imag, present.real, out=np.zeros(len(present)), where=loaded
    )
