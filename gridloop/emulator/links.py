"""A scenario's links as the kernel's arrays, each with a random stream of its own."""

import numpy as np

from gridloop.arrays import Array, records
from gridloop.chance import stream
from gridloop.clock import to_ns
from gridloop.emulator.kernel.channel import LINK, TALLY, Channel, Line
from gridloop.inputs.schema import Link


def line(link: Link, generators: Array, seed: int, name: str) -> Line:
    own = [link.of(number) for number in generators.tolist()]
    edges = np.cumsum([0, *(len(one.outages) for one in own)])
    links = records(
        len(own),
        LINK,
        loss=[one.loss for one in own],
        delay_ns=[to_ns(one.delay_s) for one in own],
        jitter_ns=[to_ns(one.jitter_s) for one in own],
        first_outage=edges[:-1],
        end_outage=edges[1:],
        key=np.array([stream(seed, f"link/{name}/{number}") for number in generators]),
    )
    outages = [[to_ns(edge) for edge in outage] for one in own for outage in one.outages]
    return Line(links, np.array(outages, np.int64).reshape(-1, 2))


def channel(line: Line, at_rest: Array, sample_ns: int, room_ns: int) -> Channel:
    """A channel that holds `at_rest`. `room_ns` is for delay that may be added later."""
    longest_ns = (line.links.delay_ns + line.links.jitter_ns).max() + room_ns
    shape = longest_ns // sample_ns + 2, len(at_rest)
    return Channel(
        line=line,
        outbox=at_rest.copy(),
        slots=np.zeros((*shape, at_rest.shape[1])),
        slot_ns=np.full(shape, -1),
        held=at_rest.copy(),
        held_ns=np.full(len(at_rest), -1),
        tally=records(1, TALLY),
    )
