"""A scenario's links as the kernel's arrays, each with a random stream of its own."""

from typing import Any

import numpy as np

from gridloop.arrays import Array, Records, as_array, from_rows, records
from gridloop.chance import stream
from gridloop.clock import to_ns
from gridloop.emulator.kernel.channel import Channel, Line, LinkQuality, Outage, Tally
from gridloop.inputs.schema import Link


def line(link: Link, generators: Array, seed: int, name: str) -> Line:
    own = [link.of(number) for number in generators.tolist()]
    edges = np.cumsum([0, *(len(one.outages) for one in own)])
    links = records(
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
    return Line(links, from_rows(Outage, outages))


def channel(line: Line, at_rest: Records[Any], sample_ns: int, room_ns: int) -> Channel:
    """A channel that holds `at_rest`. `room_ns` is for delay that may be added later."""
    longest_ns = (line.links.delay_ns + line.links.jitter_ns).max() + room_ns
    shape = longest_ns // sample_ns + 2, len(at_rest)
    return Channel(
        line=line,
        outbox=at_rest.copy(),
        mute=np.zeros(len(at_rest), bool),
        slots=np.zeros(shape, as_array(at_rest).dtype),
        slot_ns=np.full(shape, -1),
        held=at_rest.copy(),
        held_ns=np.full(len(at_rest), -1),
        tally=records(Tally, 1),
    )
