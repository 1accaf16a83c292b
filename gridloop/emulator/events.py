"""Grid events, and what each does to the plant."""

from typing import NamedTuple

from gridloop.clock import to_ns
from gridloop.emulator.plant import Plant
from gridloop.inputs.schema import CloseBranch, Event, Fault, Step, Switching, TripGenerator

BOLTED_PU = 1e-6


class Change(NamedTuple):
    """An event, or with `clears` the end of a fault."""

    at_ns: int
    event: Event
    clears: bool = False

    @property
    def kind(self) -> str:
        return "clear_fault" if self.clears else str(self.event.__struct_config__.tag)

    def __str__(self) -> str:
        match self.event:
            case Step(load=load, renewables=renewables):
                return f"load {100 * load:+.4g}%, renewables {100 * renewables:+.4g}%"
            case TripGenerator(generator=number):
                return f"generator {number}"
            case Fault(bus=bus, reactance_pu=reactance):
                return f"bus {bus}, " + (f"through {reactance:g} pu" if reactance else "bolted")
        return f"branch {self.event.from_bus}-{self.event.to_bus}"


def timeline(events: list[Event]) -> list[Change]:
    """In order of time, and at one time in the scenario's order."""
    faults = [event for event in events if isinstance(event, Fault)]
    ends = [Change(to_ns(f.at_s) + to_ns(f.duration_s), f, clears=True) for f in faults]
    return sorted([*ends, *(Change(to_ns(e.at_s), e) for e in events)], key=lambda c: c.at_ns)


def apply(plant: Plant, changes: list[Change]) -> None:
    """Make the changes of one instant together, so that no state between them has to exist."""
    network, core = plant.network, plant.core
    for _, event, clears in changes:
        if isinstance(event, Step):
            core.load.course.scale *= 1 + event.load
            core.renewables.course.scale *= 1 + event.renewables
        elif isinstance(event, TripGenerator):
            plant.on[network.generator_index(event.generator)] = False
        elif isinstance(event, Fault):
            sign = -1 if clears else 1
            admittance = -1j / max(event.reactance_pu, BOLTED_PU)
            plant.fault_shunt[network.bus_index(event.bus)] += sign * admittance
            core.status.faults += sign
        else:
            _switch(plant, event, close=isinstance(event, CloseBranch))
    if not all(isinstance(change.event, Step) for change in changes):
        plant.rewire()
    plant.settle(from_afar=any(isinstance(change.event, Fault) for change in changes))


def _switch(plant: Plant, event: Switching, close: bool) -> None:
    """The circuit that is named, or else the first one that this changes."""
    circuits = plant.network.branches_between(event.from_bus, event.to_bus)
    if event.circuit:
        circuits = circuits[event.circuit - 1 :][:1]
    plant.closed[circuits[plant.closed[circuits] != close][:1]] = close
