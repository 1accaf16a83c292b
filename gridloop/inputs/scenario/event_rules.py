"""What an event must satisfy, whether it stands in a scenario or is applied during a run.

Each rule yields one of the event's keys and the cause of its problem.
"""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

import msgspec

from gridloop.errors import InputError
from gridloop.grid.network import Network
from gridloop.inputs.remarks import listed
from gridloop.inputs.scenario.conversion import Converter
from gridloop.inputs.scenario.events import (
    AtGenerator,
    Event,
    Fault,
    SetLink,
    Step,
    StepSetPoint,
    Switching,
    Tamper,
)
from gridloop.inputs.scenario.overrides import plain
from gridloop.inputs.scenario.schema import Control

Problems = Iterator[tuple[str, str]]


def on_its_own(event: Event) -> Problems:
    if isinstance(event, SetLink) and {event.delay_s, event.jitter_s, event.loss} == {None}:
        yield "kind", "set_link needs one of delay_s, jitter_s and loss"
    if isinstance(event, SetLink) and event.link == "local" and event.direction:
        yield "direction", "a local link is one round trip, so it has no directions"
    if isinstance(event, SetLink) and event.peer and (event.link != "peer" or not event.generator):
        yield "peer", 'names the other end of a link = "peer", so it needs that and a generator'
    if isinstance(event, Tamper) and (event.bias, event.scale, event.replay_s) == (0, 1, None):
        yield "kind", "tamper needs one of bias, scale and replay_s"
    if isinstance(event, Step) and event.load and event.is_absolute:
        yield "load", "cannot stand beside load_mw or load_mvar; give one"
    if isinstance(event, Fault):
        of_a_branch = {event.from_bus, event.to_bus, event.circuit, event.position} != {None}
        if event.bus is not None and of_a_branch:
            yield "bus", "cannot stand beside the keys of a fault along a branch; give one place"
        elif event.bus is None and None in (event.from_bus, event.to_bus):
            yield "bus", "is required, or else from_bus and to_bus for a fault along a branch"


def unknown_generator(key: str, number: int, network: Network, in_the_file: int) -> Problems:
    """`in_the_file` counts the case's generators, with those that are out of service."""
    numbers = network.generators.number
    if number not in numbers:
        state = "is out of service" if 0 < number <= in_the_file else "does not exist"
        yield key, f"generator {number} {state}; the case has {listed(numbers)}"


def unknown_bus(key: str, number: int, network: Network) -> Problems:
    if number not in network.buses.number:
        yield key, f"the case has no bus {number} in service"


def on_its_network(event: Event, network: Network, in_the_file: int) -> Problems:
    if isinstance(event, SetLink) and event.peer:
        yield from unknown_generator("peer", event.peer, network, in_the_file)
    if isinstance(event, AtGenerator | SetLink | Tamper) and event.generator is not None:
        yield from unknown_generator("generator", event.generator, network, in_the_file)
    elif isinstance(event, Fault) and event.bus is not None:
        yield from unknown_bus("bus", event.bus, network)
    elif isinstance(event, Step):
        for number in event.buses or ():
            yield from unknown_bus("buses", number, network)
        if event.is_absolute and not event.buses and not (network.buses.load.real > 0).any():
            yield "buses", "is needed, as the case has no load to spread the step over"
    elif isinstance(event, Switching | Fault) and not (
        event.from_bus is None or event.to_bus is None
    ):
        count = len(network.branches_between(event.from_bus, event.to_bus))
        between = f"buses {event.from_bus} and {event.to_bus}"
        if not count:
            yield "from_bus", f"no branch joins {between}"
        elif (event.circuit or 1) > count:
            yield "circuit", f"must be at most {count}, the circuits between {between}"


def cautions(event: Event, control: Control, network: Network) -> Problems:
    """What is allowed, but has no effect."""
    if isinstance(event, SetLink) and event.link == "local" and control.centralized:
        yield "link", f"is unused: {control.kind} has no local links"
    if isinstance(event, SetLink) and event.link == "peer" and not may_talk(control):
        yield "link", f"is unused: {control.kind} has no peer links"
    of_agc = isinstance(event, Tamper) and event.signal in ("regulation", "interchange")
    if of_agc and not control.follows_agc:
        yield "signal", "deceives no AGC, as no generator's kind is conventional_agc"
    if isinstance(event, Tamper) and event.signal == "set_point" and control.centralized:
        yield "signal", f"has no effect: {control.kind} keeps its own set points"
    if isinstance(event, StepSetPoint) and control.centralized:
        yield "kind", f"has no effect: {control.kind} keeps its own set points"
    if isinstance(event, Step) and event.load:
        empty = [n for n in event.buses or () if not network.buses.load[network.bus_index(n)]]
        if empty:
            yield "buses", f"bus {listed(empty)} has no load to scale; load_mw adds some"


def may_talk(control: Control) -> bool:
    return control.averages or control.custom


def replayed_samples(events: list[Event], sample_s: float, generators: int) -> float:
    """Count the sensors' values that these events record."""
    replays = (e for e in events if isinstance(e, Tamper) and e.is_of_a_sensor)
    return sum((e.replay_s or 0) / sample_s * (1 if e.generator else generators) for e in replays)


def added_delay_s(events: list[Event], link: str) -> float:
    """The most that these events can add to the delay of the "operator" or "local" links."""
    changes = [event for event in events if isinstance(event, SetLink) and event.link == link]
    delay_s = max((event.delay_s or 0 for event in changes), default=0)
    return delay_s + max((event.jitter_s or 0 for event in changes), default=0)


@cache
def _type_of_event() -> msgspec.inspect.Type:
    return msgspec.inspect.type_info(Event)


def read_event(values: Mapping[str, Any], network: Network) -> Event:
    """An event from its keys. Raises InputError with all its problems."""
    converter = Converter({})
    event = converter.convert(plain(values, "event"), _type_of_event(), "event")
    if converter.problems:
        raise InputError(*(f"{key}: {cause}" for key, cause in converter.problems))
    last = int(network.generators.number.max())
    if problems := [*on_its_own(event), *on_its_network(event, network, last)]:
        raise InputError(*(f"event.{key}: {cause}" for key, cause in problems))
    return event
