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
    column: str
    unit: Literal["s", "ms", "us", "ns"] | None = None
    every_s: Period = 1.0


class OneWay(Section, frozen=True, kw_only=True):
    """What differs in one direction of a link."""

    delay_s: Seconds | None = None
    jitter_s: Seconds | None = None
    loss: Fraction | None = None
    outages: list[tuple[Seconds, Seconds]] | None = None
    burst_s: Seconds | None = None
    trace: Trace | None = None


class LinkOverride(OneWay, frozen=True, kw_only=True):
    """What differs on one generator's link."""

    up: OneWay | None = None
    down: OneWay | None = None


class Link(Section, frozen=True, kw_only=True):
    delay_s: Seconds = 0.0
    jitter_s: Seconds = 0.0
    loss: Fraction = 0.0
    outages: list[tuple[Seconds, Seconds]] = []
    burst_s: Seconds = 0.0
    trace: Trace | None = None
    up: OneWay | None = None
    down: OneWay | None = None
    generators: dict[int, LinkOverride] = {}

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
        own = {f"{key}.generators.{number}": table for number, table in self.generators.items()}
        found: dict[str, Link | OneWay] = {key: self, **own}
        for name, table in list(found.items()):
            ways = {f"{name}.{way}": getattr(table, way) for way in ("up", "down")}
            found |= {name: way for name, way in ways.items() if way}
        return found


class Links(Section, frozen=True, kw_only=True):
    operator: Link = field(default_factory=Link)
    local: Link = field(default_factory=Link)
    peer: Link = field(default_factory=Link)

    def tables(self) -> dict[str, Link | OneWay]:
        own = (getattr(self, name).tables(f"links.{name}") for name in self.__struct_fields__)
        return {key: table for tables in own for key, table in tables.items()}
