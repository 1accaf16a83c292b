"""The fate of a message on a link, and streams of sampled messages in flight."""

import math
from typing import Any, NamedTuple

import numpy as np

from gridloop.base.arrays import Array, Records
from gridloop.base.jit import apart, compiled, entry
from gridloop.base.randomness import uniform

LOST = -1
DRAWS_PER_CELL = 64


class LinkQuality:
    """One generator's link. Its outages are the rows from `first_outage` up to `end_outage`.

    It has `traced` measured delays from `first_traced` on, each of which holds for a while.
    """

    loss: float
    burst_ns: int
    first_traced: int
    traced: int
    traced_every_ns: int
    burst_key: np.uint64
    delay_ns: int
    jitter_ns: int
    first_outage: int
    end_outage: int
    key: np.uint64


class Outage(NamedTuple):
    start_ns: int
    end_ns: int


class Tally:
    sent: int
    lost: int


class LinkSet(NamedTuple):
    """A link for each generator."""

    quality: Records[LinkQuality]
    outages: Records[Outage]
    traced_ns: Array


class Channel(NamedTuple):
    """Records that leave `outbox` at each sample and end up in `held`, the newest winning.

    A generator that is `mute` sends nothing. Records in flight wait in `slots`, a ring indexed by
    the sample at which they arrive. `slot_ns` and `held_ns` say when each was sent.
    """

    links: LinkSet
    outbox: Records[Any]
    mute: Array
    slots: Array
    slot_ns: Array
    held: Records[Any]
    held_ns: Array
    tally: Records[Tally]


@compiled
@apart
def loss_draw(link: LinkQuality, sent_ns: int) -> float:
    """A uniform draw. In bursts it is kept, and drawn anew at the moments of a Poisson process.

    That makes the link a Markov chain of two states, whose bad spells last `burst_ns` on average.
    Time is cut into cells with one such moment on average, so the last is found without memory.
    """
    mean_gap_ns = link.burst_ns * (1 - link.loss)
    if mean_gap_ns < 1:
        return uniform(link.key, 2 * sent_ns)
    now = sent_ns / mean_gap_ns
    cell = int(now)
    while True:
        first, moment, count = cell * DRAWS_PER_CELL, float(cell), 0
        while count < DRAWS_PER_CELL // 2:
            moment -= math.log(uniform(link.burst_key, first + 2 * count))
            if moment > min(now, cell + 1):
                break
            count += 1
        if count:
            return uniform(link.burst_key, first + 2 * count - 1)
        cell -= 1


@compiled
def fate(links: LinkSet, i: int, sent_ns: int) -> int:
    """When a message arrives, or LOST. Its time of sending serves as its number in the stream."""
    link = links.quality[i]
    if link.loss and loss_draw(link, sent_ns) < link.loss:
        return LOST
    arrival_ns = sent_ns + link.delay_ns
    if link.traced:
        row = link.first_traced + sent_ns // link.traced_every_ns % link.traced
        if links.traced_ns[row] == LOST:
            return LOST
        arrival_ns += links.traced_ns[row]
    if link.jitter_ns:
        arrival_ns += int(uniform(link.key, 2 * sent_ns + 1) * link.jitter_ns)
    for k in range(link.first_outage, link.end_outage):
        if sent_ns < links.outages[k].end_ns and arrival_ns >= links.outages[k].start_ns:
            return LOST
    return arrival_ns


@entry
def arrival(links: LinkSet, i: int, sent_ns: int) -> int:
    return fate(links, i, sent_ns)


@entry
def arrivals(links: LinkSet, sent_ns: Array, arrival_ns: Array) -> None:
    """Fill in the fates of messages sent on every link at each of these times."""
    for k, i in np.ndindex(arrival_ns.shape):
        arrival_ns[k, i] = fate(links, i, sent_ns[k])


@compiled
@apart
def exchange(channel: Channel, now_ns: int, sample_ns: int) -> None:
    """Send the outbox, and take in what has arrived by this sample."""
    ring, tally = len(channel.slots), channel.tally[0]
    here = now_ns // sample_ns % ring
    for i in range(len(channel.outbox)):
        if not channel.mute[i]:
            arrival_ns = fate(channel.links, i, now_ns)
            tally.sent += 1
            if arrival_ns == LOST:
                tally.lost += 1
            elif arrival_ns == now_ns:  # and so overtakes all that is in flight
                channel.held[i], channel.held_ns[i] = channel.outbox[i], now_ns
                continue
            else:
                slot = -(-arrival_ns // sample_ns) % ring
                channel.slots[slot, i], channel.slot_ns[slot, i] = channel.outbox[i], now_ns
        if channel.slot_ns[here, i] > channel.held_ns[i]:
            channel.held[i], channel.held_ns[i] = channel.slots[here, i], channel.slot_ns[here, i]
