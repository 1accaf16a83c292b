"""The loop's view of the operator and the controllers, and the mode that keeps them in-process."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from gridloop.clock import SECOND
from gridloop.controllers.central import Central
from gridloop.controllers.station import Station
from gridloop.emulator.kernel.advance import CALLER, CENTRAL, LOCAL
from gridloop.emulator.plant import Plant
from gridloop.emulator.setup import Setup
from gridloop.operator.operator import Operator
from gridloop.watch import Watch
from gridloop.wire.messages import OPERATOR, Delivery, Orders, Receipt, Telemetry, Tick

if TYPE_CHECKING:
    from gridloop.emulator.loop import Loop


@dataclass(frozen=True)
class Site:
    """A run that is about to start, as its nodes need to know it. `saved` is from a checkpoint."""

    setup: Setup
    plant: Plant
    saved: dict[int, bytes]
    out: Path
    mode: str
    watch: Watch


class Nodes(Protocol):
    """`who` tells the kernel who computes commands; with CALLER, `command` does at each sample."""

    who: int
    central: Central

    def join(self, loop: "Loop") -> None:
        """Get ready for the first instant."""

    def tick(self, now_ns: int, inbox: list[Receipt | Telemetry]) -> Orders:
        """Give the operator its mail and take its orders."""

    def deliver(self, i: int, point: Delivery) -> bool:
        """Hand a set point to a controller. True if it acknowledges."""

    def command(self, now_ns: int) -> None:
        """Fill the outbox of the plant's commands."""

    def save(self) -> dict[int, bytes]:
        """What each node must be given to go on from here."""

    def figures(self) -> dict[str, Any]:
        """This mode's part of the summary."""


class Inline:
    def __init__(self, site: Site) -> None:
        setup, plant, saved = site.setup, site.plant, site.saved
        control, self.plant = setup.study.scenario.control, plant
        self.operator = Operator(setup.brief, saved.get(OPERATOR, b""))
        self.central = self.operator.central
        self.who = CALLER if control.custom else CENTRAL if control.centralized else LOCAL
        self.stations = [
            Station(setup.configuration(i), plant.ramp(i), saved.get(number, b""))
            for i, number in enumerate(plant.network.generators.number.tolist())
            if control.custom
        ]

    def join(self, loop: "Loop") -> None:
        pass

    def tick(self, now_ns: int, inbox: list[Receipt | Telemetry]) -> Orders:
        return self.operator.tick(Tick(now_ns, inbox, patient=True))

    def deliver(self, i: int, point: Delivery) -> bool:
        if self.stations:
            self.stations[i].receive(point.sequence, point.set_point, point.time_s)
        return True

    def command(self, now_ns: int) -> None:
        pairs = zip(self.stations, self.plant.measurements(), strict=True)
        self.plant.send([station.command(now_ns / SECOND, x) for station, x in pairs])

    def save(self) -> dict[int, bytes]:
        return {OPERATOR: self.operator.save()} | {s.generator: s.save() for s in self.stations}

    def figures(self) -> dict[str, Any]:
        return {}
