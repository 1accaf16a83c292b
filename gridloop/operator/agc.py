"""Tie-line bias control: each area integrates its control error, and shares that among its units.

An area acts once for each round of reports, as soon as the first of them reaches the operator.
"""

import numpy as np
from msgspec import Struct

from gridloop.arrays import Array, Records
from gridloop.controllers import law
from gridloop.controllers.sharing import AgcDesign
from gridloop.grid import areas
from gridloop.grid.flow.sharing import spread
from gridloop.grid.network import Network
from gridloop.quantities import Ramp
from gridloop.wire.messages import AreaReport, Regulation


class AgcMemory(Struct):
    """For each area: the integral, the last round used, and the ends of its schedule's ramp.

    `running` is whether each generator last reported itself in service.
    """

    total: list[float]
    rounds: list[int]
    origin: list[float]
    target: list[float]
    began_s: float
    running: list[bool]


def fresh_memory(network: Network, schedule: Array) -> AgcMemory:
    count, running = len(schedule), network.generators.on.tolist()
    return AgcMemory([0.0] * count, [0] * count, schedule.tolist(), schedule.tolist(), 0.0, running)


class Agc:
    """`ramps` are the set points that the operator sent."""

    def __init__(
        self,
        design: AgcDesign,
        network: Network,
        ramps: Records[Ramp],
        memory: AgcMemory,
    ) -> None:
        self.design, self.memory = design, memory
        origin, target = ramps.origin.view(np.recarray), ramps.target.view(np.recarray)
        self.ramps = origin.torque, target.torque, ramps.began_s  # views, so always current
        g, area = network.generators, areas.of_generators(network)
        self.numbers: list[int] = g.number.tolist()
        self.index = {number: i for i, number in enumerate(self.numbers)}
        self.area: list[int] = area.tolist()
        self.members = [
            np.flatnonzero((area == a) & (design.weight > 0)) for a in range(len(design.bias))
        ]
        self.ramp_s = float(ramps.ramp_s[0])

    def reschedule(self, interchanges: list[float], time_s: float) -> None:
        memory = self.memory
        memory.origin = [self._scheduled(a, time_s) for a in range(len(interchanges))]
        memory.target, memory.began_s = interchanges, time_s

    def _scheduled(self, area: int, time_s: float) -> float:
        memory = self.memory
        elapsed_s = time_s - memory.began_s
        return law.between(memory.origin[area], memory.target[area], elapsed_s, self.ramp_s)

    def answer(self, reports: list[AreaReport], time_s: float) -> list[Regulation]:
        """Each unit's part, in the areas of which these reports bring news."""
        memory = self.memory
        newest: dict[int, list[AreaReport]] = {}
        for report in sorted(reports, key=lambda report: -report.sequence):
            i = self.index[report.generator]
            memory.running[i] &= report.on
            is_news = report.sequence > memory.rounds[self.area[i]]
            if is_news and report.on and self.design.weight[i]:
                own = newest.setdefault(self.area[i], [])
                if not own or own[0].sequence == report.sequence:
                    own.append(report)
        return [part for area, own in newest.items() for part in self._act(area, own, time_s)]

    def _act(self, area: int, reports: list[AreaReport], time_s: float) -> list[Regulation]:
        design, memory, first = self.design, self.memory, reports[0]
        w = sum(report.w for report in reports) / len(reports)
        ace = first.interchange - self._scheduled(area, first.time_s) + design.bias[area] * w
        wanted = memory.total[area] - ace * design.period_s / design.restore_s
        units = [i for i in self.members[area].tolist() if memory.running[i]]
        parts = self._shared(wanted, units, time_s).tolist()
        # Only what the units have room for is kept, so that the integral does not wind up.
        memory.total[area], memory.rounds[area] = sum(parts), first.sequence
        pairs = zip(units, parts, strict=True)
        return [Regulation(self.numbers[i], first.sequence, part) for i, part in pairs]

    def _shared(self, total: float, units: list[int], time_s: float) -> Array:
        ramps = zip(*(column[units].tolist() for column in self.ramps), strict=True)
        p = np.array([law.between(a, b, time_s - began_s, self.ramp_s) for a, b, began_s in ramps])
        room = (
            np.minimum(self.design.p_min[units] - p, 0),
            np.maximum(self.design.p_max[units] - p, 0),
        )
        weight = self.design.weight[units]
        return spread(np.zeros(len(units)), total, weight, weight > 0, room)
