"""A scenario's links as the kernel's arrays, each with a random stream of its own."""

from typing import Any

import numpy as np

from gridloop.arrays import Array, Records, as_array, from_rows, records
from gridloop.clock import to_ns
from gridloop.emulator.kernel.channel import Channel, LinkQuality, LinkSet, Outage, Tally
from gridloop.inputs.scenario.schema import Link
from gridloop.randomness import stream


def link_set(link: Link, generators: Array, seed: int, name: str) -> LinkSet:
    own = [link.of(number) for number in generators.tolist()]
    edges = np.cumsum([0, *(len(one.outages) for one in own)])
    quality = records(
        LinkQuality,
        len(own),
        loss=[one.loss for one in own],
        delay_ns=[to_ns(one.delay_s) for one in own],
        jitter_ns=[to_ns(one.jitter_s) for one in own],
        first_outage=edges[:-1],
        end_outage=edges[1:],
        key=np.array([stream(seed, f"link/{name}/{number}") for number in generators]),
    )
    outages = [Outage(to_ns(start), to_ns(end)) for one in own for start, end in one.outages]
    return LinkSet(quality, from_rows(Outage, outages))


def channel(links: LinkSet, at_rest: Records[Any], sample_ns: int, room_ns: int) -> Channel:
    """A channel that holds `at_rest`. `room_ns` is for delay that may be added later."""
    longest_ns = (links.quality.delay_ns + links.quality.jitter_ns).max() + room_ns
    shape = longest_ns // sample_ns + 2, len(at_rest)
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
