"""The fate of a message on a link, and streams of sampled messages in flight."""

from typing import NamedTuple

import numpy as np

from gridloop.arrays import Array, Records, fields
from gridloop.chance import uniform
from gridloop.jit import compiled, entry

LOST = -1
LINK = fields("loss", "delay_ns jitter_ns first_outage end_outage", "key")
TALLY = fields("", "sent lost")


class Line(NamedTuple):
    """A link for each generator. A link's outages are the rows from `first_outage` on."""

    links: Records
    outages_ns: Array


class Channel(NamedTuple):
    """Rows that leave `outbox` at each sample and end up in `held`, the newest winning.

    Those in flight wait in `slots`, a ring indexed by the sample at which they arrive.
    `slot_ns` and `held_ns` say when each was sent.
    """

    line: Line
    outbox: Array
    slots: Array
    slot_ns: Array
    held: Array
    held_ns: Array
    tally: Records


@entry
def arrival(line: Line, i: int, sent_ns: int) -> int:
    """When a message arrives, or LOST. Its time of sending serves as its number in the stream."""
    link = line.links[i]
    if link.loss and uniform(link.key, 2 * sent_ns) < link.loss:
        return LOST
    arrival_ns = sent_ns + link.delay_ns
    if link.jitter_ns:
        arrival_ns += int(uniform(link.key, 2 * sent_ns + 1) * link.jitter_ns)
    for k in range(link.first_outage, link.end_outage):
        if sent_ns < line.outages_ns[k, 1] and arrival_ns >= line.outages_ns[k, 0]:
            return LOST
    return arrival_ns


@entry
def arrivals(line: Line, sent_ns: Array, arrival_ns: Array) -> None:
    """Fill in the fates of messages sent on every link at each of these times."""
    for k, i in np.ndindex(arrival_ns.shape):
        arrival_ns[k, i] = arrival(line, i, sent_ns[k])


@compiled
def exchange(channel: Channel, now_ns: int, sample_ns: int) -> None:
    """Send the outbox, but for rows of NaN, and take in what has arrived by this sample."""
    ring, width, tally = len(channel.slots), channel.outbox.shape[1], channel.tally[0]
    here = now_ns // sample_ns % ring
    for i in range(len(channel.outbox)):
        if not np.isnan(channel.outbox[i, 0]):
            arrival_ns = arrival(channel.line, i, now_ns)
            tally.sent += 1
            tally.lost += arrival_ns == LOST
            if arrival_ns != LOST:
                slot = here if arrival_ns == now_ns else -(-arrival_ns // sample_ns) % ring
                channel.slot_ns[slot, i] = now_ns
                for k in range(width):
                    channel.slots[slot, i, k] = channel.outbox[i, k]
        if channel.slot_ns[here, i] > channel.held_ns[i]:
            channel.held_ns[i] = channel.slot_ns[here, i]
            for k in range(width):
                channel.held[i, k] = channel.slots[here, i, k]
