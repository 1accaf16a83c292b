"""Making room in the kernel's arrays for an event that the scenario did not have at the start."""

import numpy as np

from gridloop.base.arrays import as_array
from gridloop.emulator.plant.assembly import loads
from gridloop.emulator.plant.plant import Plant
from gridloop.emulator.plant.sensors import new_tampering
from gridloop.inputs.scenario.events import Event, SetLink, Step, Tamper


def make_room(plant: Plant, event: Event, events: list[Event]) -> None:
    """Make it the plant of a scenario with these `events`, of which `event` is new."""
    if isinstance(event, SetLink):
        plant.make_room_for_delays(events)
    elif isinstance(event, Tamper):
        _for_tapes(plant, events)
    elif isinstance(event, Step) and event.is_absolute and event.buses:
        at = plant.place[np.isin(plant.network.buses.number, event.buses)]
        if not np.isin(at, plant.arrays.load.per_bus.bus).all():
            _for_loads(plant, events)


def _for_tapes(plant: Plant, events: list[Event]) -> None:
    recorded = plant.control.tampering.tape
    tampering = new_tampering(events, plant.network, plant.sample_ns)
    tampering.tape[: len(recorded)] = recorded
    plant.control = plant.control._replace(tampering=tampering)


def _for_loads(plant: Plant, events: list[Event]) -> None:
    before = plant.arrays.load
    load, sensitive = loads(plant.initial, plant.place, events)
    as_array(load.per_bus)[np.isin(load.per_bus.bus, before.per_bus.bus)] = before.per_bus
    plant.arrays = plant.arrays._replace(
        load=before._replace(per_bus=load.per_bus),
        net=plant.arrays.net._replace(sensitive=sensitive),
    )
