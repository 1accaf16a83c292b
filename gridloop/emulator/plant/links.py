"""A scenario's links as the kernel's arrays, each with a random stream of its own."""

from typing import Any

import numpy as np

from gridloop.base.arrays import Records, as_array, from_rows, records
from gridloop.base.clock import SECOND, to_ns
from gridloop.base.randomness import stream
from gridloop.emulator.kernel.channel import LOST, Channel, LinkQuality, LinkSet, Outage, Tally
from gridloop.inputs.reading import Inputs
from gridloop.inputs.scenario.links import Link
from gridloop.inputs.scenario.values import Direction

# The kinds of message on the operator links.
DIRECTIONS: dict[str, Direction] = {
    "setpoint": "down",
    "ack": "up",
    "telemetry": "up",
    "measurement": "up",
    "command": "down",
    "agc_report": "up",
    "agc_signal": "down",
}


def link_set(link: Link, inputs: Inputs, name: str) -> LinkSet:
    """Make the links for one kind of message.

    All the kinds that go one way on one link share its spells of loss.
    """
    numbers, way = inputs.network.generators.number.tolist(), DIRECTIONS.get(name)
    names, spells = ([f"{kind}/{number}" for number in numbers] for kind in (name, way or name))
    return links_of([link.of(number, way) for number in numbers], inputs, names, spells)


def links_of(links: list[Link], inputs: Inputs, names: list[str], spells: list[str]) -> LinkSet:
    """`names` key each link's stream of chance, and `spells` that of its bursts."""
    seed = inputs.scenario.seed
    edges = np.cumsum([0, *(len(one.outages) for one in links)])
    quality = records(
        LinkQuality,
        len(links),
        loss=[one.loss for one in links],
        delay_ns=[to_ns(one.delay_s) for one in links],
        jitter_ns=[to_ns(one.jitter_s) for one in links],
        burst_ns=[to_ns(one.burst_s) for one in links],
        first_outage=edges[:-1],
        end_outage=edges[1:],
        key=np.array([stream(seed, f"link/{name}") for name in names], np.uint64),
        burst_key=np.array([stream(seed, f"burst/{name}") for name in spells], np.uint64),
    )
    traced_s, starts = np.zeros(0), {}
    for row, trace in zip(quality, (one.trace for one in links), strict=True):
        if trace:
            if trace not in starts:
                starts[trace], traced_s = len(traced_s), np.append(traced_s, inputs.traces[trace])
            row.first_traced, row.traced = starts[trace], len(inputs.traces[trace])
            row.traced_every_ns = to_ns(trace.every_s)
    traced_ns = np.nan_to_num(np.rint(traced_s * SECOND), nan=LOST).astype(np.int64)
    outages = [Outage(to_ns(start), to_ns(end)) for one in links for start, end in one.outages]
    return LinkSet(quality, from_rows(Outage, outages), traced_ns)


def longest_delay_ns(links: LinkSet) -> int:
    own_ns = links.quality.delay_ns + links.quality.jitter_ns
    return int(own_ns.max() + links.traced_ns.max(initial=0))


def channel(links: LinkSet, at_rest: Records[Any]) -> Channel:
    """A channel that holds `at_rest`. It must be `widened` to carry anything."""
    shape = 0, len(at_rest)
    return Channel(
        links=links,
        outbox=at_rest.copy(),
        mute=np.zeros(len(at_rest), bool),
        slots=np.zeros(shape, as_array(at_rest).dtype),
        slot_ns=np.full(shape, -1),
        held=at_rest.copy(),
        held_ns=np.full(len(at_rest), -1),
        tally=records(Tally, 1),
    )


def widened(channel: Channel, ring: int, sample: int) -> Channel:
    """Give the channel a ring of at least that length, keeping what is in flight at `sample`."""
    before, count = channel.slots.shape
    if ring <= before:
        return channel
    slots, slot_ns = np.zeros((ring, count), channel.slots.dtype), np.full((ring, count), -1)
    ahead = sample + np.arange(before)
    slots[ahead % ring] = channel.slots[ahead % before]
    slot_ns[ahead % ring] = channel.slot_ns[ahead % before]
    return channel._replace(slots=slots, slot_ns=slot_ns)
