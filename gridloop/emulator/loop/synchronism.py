"""The branches' breakers, and the synchronism check for those between two live islands."""

import cmath
import math
from collections.abc import Callable

from gridloop.base.clock import to_ns
from gridloop.emulator.loop.agenda import Agenda
from gridloop.emulator.plant.plant import Plant
from gridloop.inputs.scenario.events import CloseBranch, TripBranch

CHECK_EVERY_NS = to_ns(0.02)


class Breakers:
    """Switches branches. A closing that the check holds back stays `armed` in the agenda."""

    def __init__(self, plant: Plant, agenda: Agenda, note: Callable[[str, str], None]) -> None:
        self.plant, self.network, self.armed, self.note = plant, plant.network, agenda.armed, note

    def trip(self, event: TripBranch) -> None:
        """Open the branch, and call off any closing of it that is waiting."""
        ends = event.from_bus, event.to_bus
        is_wanted = self.plant.closed.copy()
        is_wanted[list(self.armed)] = True
        if (branch := self.network.to_switch(is_wanted, ends, event.circuit, False)) is not None:
            self.plant.closed[branch] = False
            self.armed.pop(branch, None)

    def close(self, event: CloseBranch) -> None:
        ends, closed = (event.from_bus, event.to_bus), self.plant.closed
        if (branch := self.network.to_switch(closed, ends, event.circuit, True)) is not None:
            self.armed[branch] = self.plant.now_ns + to_ns(event.wait_s)
            self._try(branch)

    def try_again(self) -> None:
        """Close the armed breakers that now may, and give up those whose time is over."""
        if closed := [branch for branch in sorted(self.armed) if self._try(branch)]:
            for branch in closed:
                self.note("synchronised", f"branch {self.network.branch_name(branch)}")
            self.plant.rewire()
            self.plant.settle(from_afar=self.plant.has_fault)

    def _try(self, branch: int) -> bool:
        if not (cause := objections(self.plant, branch)):
            self.plant.closed[branch] = True
            del self.armed[branch]
        elif self.plant.now_ns >= self.armed[branch]:
            self.note("close_refused", f"branch {self.network.branch_name(branch)}: {cause}")
            del self.armed[branch]
        return not cause


def objections(plant: Plant, branch: int) -> str:
    """Say why an open branch may not close now, or nothing if it may.

    It goes by the breakers as they are, and by the islands as the plant last took them up. So
    of several branches that close in one instant, only the first to join two islands is checked.
    """
    islands, network = plant.islands, plant.wiring.network
    if islands.count == 1:
        return ""
    start, end = int(network.branches.start[branch]), int(network.branches.end[branch])
    numbers, parts = islands.numbers, network.islands()
    one, other = ({*numbers[p]} - {0} for bus in (start, end) for p in parts if bus in p)
    if one & other or not (one and other):
        return ""
    voltages, keys = islands.voltages(), plant.initial.inputs.scenario.protection
    near, far = voltages[start] / network.branches.tap[branch], voltages[end]
    slip = islands.speed(islands.of_bus[start]) - islands.speed(islands.of_bus[end])
    differences = (
        (abs(slip) / (2 * math.pi), keys.sync_frequency_hz, "Hz"),
        (abs(abs(near) - abs(far)), keys.sync_voltage_pu, "pu"),
        (abs(math.degrees(cmath.phase(near * far.conjugate()))), keys.sync_angle_deg, "degrees"),
    )
    beyond = [
        f"{apart:.3g} {unit} apart, where {most:g} is allowed"
        for apart, most, unit in differences
        if apart > most
    ]
    return f"its ends are {', and '.join(beyond)}" if beyond else ""
