"""The keys of the scenario's links."""

from typing import Any, Literal

from msgspec import field
from msgspec.structs import replace

from gridloop.inputs.scenario.values import (
    Direction,
    File,
    Fraction,
    Period,
    Seconds,
    Section,
    given,
)


class Trace(Section, frozen=True, kw_only=True):
    file: File
    """The path of a table of measured delays, or of the saved output of `ping`."""
    column: str
    """The column that holds the delays. An empty cell is a lost message, and so is an empty line
    between the values of a file with a single column.
    """
    unit: Literal["s", "ms", "us", "ns"] | None = None
    """The unit of the delays. By default it is the unit in which the column's name ends."""
    every_s: Period = 1.0
    """The time for which each row holds. After its last row, the table repeats."""


class OneWay(Section, frozen=True, kw_only=True):
    """What differs in one direction of a link."""

    delay_s: Seconds | None = None
    """It replaces the link's `delay_s`."""
    jitter_s: Seconds | None = None
    """It replaces the link's `jitter_s`."""
    loss: Fraction | None = None
    """It replaces the link's `loss`."""
    outages: list[tuple[Seconds, Seconds]] | None = None
    """It replaces the link's `outages`."""
    burst_s: Seconds | None = None
    """It replaces the link's `burst_s`."""
    trace: Trace | None = None
    """It replaces the link's `trace`."""


class LinkOverride(OneWay, frozen=True, kw_only=True):
    """What differs on one generator's link."""

    up: OneWay | None = None
    """It holds what differs for the messages that this generator sends."""
    down: OneWay | None = None
    """It holds what differs for the messages that this generator receives."""


class Link(Section, frozen=True, kw_only=True):
    delay_s: Seconds = 0.0
    """The latency. Every message takes at least this long."""
    jitter_s: Seconds = 0.0
    """Each message takes up to this much longer, with a uniform distribution. Messages can
    therefore overtake each other.
    """
    loss: Fraction = 0.0
    """The probability that a message is lost."""
    outages: list[tuple[Seconds, Seconds]] = []
    """The spans in which the link is down, as `[[from_s, to_s], ...]`. A message that is sent or
    under way during one is lost.
    """
    burst_s: Seconds = 0.0
    """Losses come in bursts of this mean length, and still add up to `loss`. A burst hits all
    messages that go one way on one link.
    """
    trace: Trace | None = None
    """[Measured delays](#traces) that are added to `delay_s`, as in
    `{ file = "ping.csv", column = "delay_ms" }`.
    """
    up: OneWay | None = None
    """It takes the keys above for the direction to the operator."""
    down: OneWay | None = None
    """It takes the keys above for the direction from the operator."""
    generators: dict[int, LinkOverride] = {}
    """A table such as `[links.operator.generators.3]` takes the keys above for one generator."""

    def of(self, generator: int, direction: Direction | None = None) -> "Link":
        """One generator's link: in one direction, or without what differs between the two."""
        own = self.generators.get(generator, LinkOverride())
        shared_way, own_way = (getattr(t, direction) if direction else None for t in (self, own))
        nested: dict[str, Any] = {"up": None, "down": None, "generators": {}}
        return replace(self, **given(shared_way, own, own_way) | nested)

    def between(self, sender: int, receiver: int) -> "Link":
        """One way of a peer link. The sender's keys win over the receiver's."""
        sending, receiving = (self.generators.get(n, LinkOverride()) for n in (sender, receiver))
        nested: dict[str, Any] = {"up": None, "down": None, "generators": {}}
        return replace(self, **given(receiving, receiving.down, sending, sending.up) | nested)

    def tables(self, key: str) -> "dict[str, Link | OneWay]":
        """This table, which has that key, and every one within it, by their keys."""
        overrides = {
            f"{key}.generators.{number}": table for number, table in self.generators.items()
        }
        found: dict[str, Link | OneWay] = {key: self, **overrides}
        for name, table in list(found.items()):
            ways = {f"{name}.{way}": getattr(table, way) for way in ("up", "down")}
            found |= {name: way for name, way in ways.items() if way}
        return found


class Links(Section, frozen=True, kw_only=True):
    operator: Link = field(default_factory=Link)
    """An operator link runs each way between the operator and a generator."""
    local: Link = field(default_factory=Link)
    """A local link is a controller's round trip from measurement to command. `lqr` and `agc` have
    no local links.
    """
    peer: Link = field(default_factory=Link)
    """A peer link runs each way between two controllers that exchange messages."""

    def tables(self) -> dict[str, Link | OneWay]:
        by_link = (getattr(self, name).tables(f"links.{name}") for name in self.__struct_fields__)
        return {key: table for tables in by_link for key, table in tables.items()}
