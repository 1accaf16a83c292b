"""Tie-line bias control: each area integrates its control error, and shares that among its units.

An area acts once for each round of reports, as soon as the first of them reaches the operator.
A unit that does not follow its signals is counted with the one that it has, so that the integral
does not wind up while they are lost.
"""

import math
from numbers import Real
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from gridloop.base.arrays import Array, Records
from gridloop.base.quantities import Ramp
from gridloop.base.user_code import UserObject
from gridloop.controllers.sharing import AgcDesign
from gridloop.grid import areas
from gridloop.grid.flow.sharing import Bounds, spread
from gridloop.grid.network import Network
from gridloop.inputs.scenario import schema
from gridloop.laws import area_control, law
from gridloop.operator.custom import AgcSettings, AreaState
from gridloop.operator.handover import as_sent, by_generator
from gridloop.operator.knowledge import Standing
from gridloop.operator.zones import Zone, zones_of
from gridloop.wire.messages import AreaReport, Regulation, Telemetry

PATIENCE = 5  # signals that a unit may leave unanswered, beyond those that are still on their way
NO_SIGNAL = 0, 0.0


class Schedule(Struct):
    origin: float
    target: float
    began_s: float
    ramp_s: float


class AgcMemory(Struct):
    """Each area has a schedule. The integrals are the sums of the signals that were last `sent`.

    `running` is whether each generator last reported itself in service. `laws` is what a user's law
    saved in each area. `following` is the signal that each generator last reported to have, and
    `unanswered` counts those that it was sent since that was news. `off_s` is when one was last
    measured to be out of service. Before `sent`, a memory had each area's `total` and last round.
    """

    schedules: list[Schedule]
    running: list[bool]
    laws: dict[int, bytes] = {}
    following: dict[int, tuple[int, float]] = {}
    unanswered: dict[int, int] = {}
    off_s: dict[int, float] = {}
    sent: dict[int, tuple[int, float]] = {}
    total: list[float] = []
    rounds: list[int] = []


def fresh_memory(network: Network, exports: Array, ramp_s: float) -> AgcMemory:
    running = network.generators.on.tolist()
    schedules = [Schedule(export, export, 0.0, ramp_s) for export in exports.tolist()]
    off_s = {i: -1.0 for i, is_running in enumerate(running) if not is_running}
    return AgcMemory(schedules, running, off_s=off_s)


class Round(NamedTuple):
    """What the newest reports say of a zone, of which `first` is one. `units` are running.

    `total` is the regulation that was last sent, and `room` is each unit's for it.
    """

    zone: Zone
    first: AreaReport
    w: float
    scheduled: float
    ace: float
    total: float
    units: list[int]
    room: Bounds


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
        self.members = [
            np.flatnonzero((area == a) & (design.weight > 0)) for a in range(len(design.bias))
        ]
        self.ramp_s = float(ramps.ramp_s[0])
        self.base_mva, self.area_numbers = network.base_mva, areas.numbers(network).tolist()
        self.laws: dict[int, UserObject] = {}
        self.ties_from_s = 0.0
        self.excused: list[bool] = [False] * len(self.numbers)
        self.settled_room: Bounds | None = None  # while no set point is on a ramp
        self.zones: list[Zone] = []
        self.zone_of: dict[int, int] = {}
        for members, last_round, total in zip(
            self.members, memory.rounds, memory.total, strict=False
        ):
            for k, i in enumerate(members.tolist()):
                memory.sent[i] = last_round, 0.0 if k else total
        memory.rounds, memory.total = [], []

    def divide(self, network: Network) -> None:
        """Act in the zones of a network that is switched like this."""
        self.zones = zones_of(network, self.design)
        self.zone_of = {i: k for k, zone in enumerate(self.zones) for i in zone.members}

    def hand_over(self, kind: type, keys: schema.AgcKeys) -> None:
        """Let a user's class take the integral's place, in each area that has units for it."""
        for area, members in enumerate(self.members):
            if len(members):
                settings = AgcSettings(
                    area=self.area_numbers[area],
                    period_s=keys.period_s,
                    restore_s=keys.restore_s,
                    bias_mw_per_hz=float(self.design.bias[area]) * 2 * math.pi * self.base_mva,
                    generators=[self.numbers[i] for i in members],
                    options=as_sent(keys.options),
                )
                role = f"the AGC law of area {settings.area}"
                saved = self.memory.laws.get(area, b"")
                self.laws[area] = UserObject(role, kind, settings, saved)

    def save_laws(self) -> None:
        self.memory.laws = {area: law.save() for area, law in self.laws.items()}

    def reschedule(self, interchanges: list[float], time_s: float) -> None:
        """Take note of a dispatch, whose set points are about to be sent."""
        self.settled_room = None
        for schedule, target in zip(self.memory.schedules, interchanges, strict=True):
            area_control.reschedule(schedule, target, time_s)

    def excuse(self, standing: Standing) -> None:
        """Leave a unit on its way in or out without a part.

        While a whole unit's output moves within one ramp, the turbines' lag shows on the ties. That
        is no area's error, so the areas then act on the frequency alone.
        """
        self.ties_from_s = standing.settled_s
        self.excused = (standing.in_transit | ~standing.wanted).tolist()

    def hear(self, item: Telemetry) -> None:
        """Learn of a start or a stop. A unit that stands by sends no reports."""
        i, memory = self.index[item.generator], self.memory
        if item.standing_by:
            self._note_outage(i, item.time_s)
        elif item.on and item.time_s > memory.off_s.get(i, math.inf):
            memory.running[i] = True
            del memory.off_s[i]

    def _note_outage(self, i: int, time_s: float) -> None:
        self.memory.running[i] = False
        self.memory.off_s[i] = max(self.memory.off_s.get(i, 0.0), time_s)

    def answer(self, reports: list[AreaReport], time_s: float) -> list[Regulation]:
        """Each unit's part, in the zones of which these reports bring news."""
        if not reports:
            return []
        return [
            signal for round_ in self.rounds(reports, time_s) for signal in self.signals(round_)
        ]

    def rounds(self, reports: list[AreaReport], time_s: float) -> list[Round]:
        memory = self.memory
        newest: dict[int, list[AreaReport]] = {}
        for report in sorted(reports, key=lambda report: -report.sequence):
            i = self.index[report.generator]
            if not report.on:
                self._note_outage(i, report.time_s)
            self._note_signal(i, report.following)
            is_news = report.sequence > memory.sent.get(i, NO_SIGNAL)[0]
            if is_news and report.on and i in self.zone_of:
                kept = newest.setdefault(self.zone_of[i], [])
                if not kept or kept[0].sequence == report.sequence:
                    kept.append(report)
        return [
            self._round(self.zones[k], newest_reports, time_s)
            for k, newest_reports in newest.items()
        ]

    def _note_signal(self, i: int, following: tuple[int, float] | None) -> None:
        memory = self.memory
        if following is None:  # such a plant cannot tell, so its units are taken to follow
            memory.unanswered[i] = 0
        elif following[0] > memory.following.get(i, NO_SIGNAL)[0]:
            memory.following[i], memory.unanswered[i] = following, 0

    def _round(self, zone: Zone, reports: list[AreaReport], time_s: float) -> Round:
        design, memory, first = self.design, self.memory, reports[0]
        w = sum(report.w for report in reports) / len(reports)
        scheduled = self._scheduled(zone, first.time_s)
        heeds_ties = zone.has_ties and first.time_s >= self.ties_from_s
        stray = first.interchange - scheduled if heeds_ties else 0.0
        ace = area_control.control_error(stray, zone.bias, w)
        total = sum(memory.sent.get(i, NO_SIGNAL)[1] for i in zone.members)
        units = [i for i in zone.members if memory.running[i]]
        room = self._room(units, time_s)
        on_their_way = 2 * (time_s - first.time_s) / design.period_s
        for k, i in enumerate(units):
            memory.unanswered[i] = memory.unanswered.get(i, 0) + 1
            if memory.unanswered[i] > PATIENCE + on_their_way:
                room[0][k] = room[1][k] = memory.following.get(i, NO_SIGNAL)[1]
            if self.excused[i]:
                room[0][k] = room[1][k] = 0.0
        return Round(zone, first, w, scheduled, ace, total, units, room)

    def state_in(self, round_: Round) -> AreaState:
        """Give a round as a user's law sees it."""
        base, numbers = self.base_mva, [self.numbers[i] for i in round_.units]
        room_mw = zip(*((end * base).tolist() for end in round_.room), strict=True)
        return AreaState(
            time_s=round_.first.time_s,
            ace_mw=float(round_.ace) * base,
            frequency_deviation_hz=round_.w / (2 * math.pi),
            interchange_mw=round_.first.interchange * base,
            scheduled_mw=round_.scheduled * base,
            regulation_mw=round_.total * base,
            room_mw=dict(zip(numbers, room_mw, strict=True)),
        )

    def signals(self, round_: Round, change: float | None = None) -> list[Regulation]:
        """Answer a round. Without a `change` of the total, that is the law's to decide."""
        design, zone, sequence = self.design, round_.zone, round_.first.sequence
        if change is not None:
            parts = self._shared(round_.total + change, round_.units, round_.room)
        elif zone.area in self.laws and zone.is_largest:
            parts = self._by_own_law(zone.area, self.state_in(round_), round_.units, round_.room)
        else:
            wanted = round_.total - round_.ace * design.period_s / design.restore_s
            parts = self._shared(wanted, round_.units, round_.room)
        # Only what the units have room for is kept, so that the integral does not wind up.
        given = dict(zip(round_.units, parts.tolist(), strict=True))
        self.memory.sent |= {i: (sequence, given.get(i, 0.0)) for i in zone.members}
        return [Regulation(self.numbers[i], sequence, part) for i, part in given.items()]

    def _scheduled(self, zone: Zone, time_s: float) -> float:
        schedules = self.memory.schedules
        promised = sum(area_control.scheduled(schedules[a], time_s) for a in zone.partners)
        forgone = zone.share * (promised - zone.dc_export)
        return area_control.scheduled(schedules[zone.area], time_s) - forgone

    def _by_own_law(self, area: int, state: AreaState, units: list[int], room: Bounds) -> Array:
        with self.laws[area].blamed():
            answer = self.laws[area].instance.regulate(state)
            if isinstance(answer, Real):
                if not math.isfinite(answer):
                    raise ValueError(f"regulate() gave {answer}")
                return self._shared(float(answer) / self.base_mva, units, room)
            if not hasattr(answer, "items"):
                wanted = "the area's MW as a number, or a dict by generator number"
                raise TypeError(f"regulate() must give {wanted}, not {answer!r}")
            members = [self.numbers[i] for i in self.members[area]]
            mw = by_generator(answer, members, "regulate()")
        return np.clip([mw.get(self.numbers[i], 0.0) / self.base_mva for i in units], *room)

    def _room(self, units: list[int], time_s: float) -> Bounds:
        """How far each unit can go down and up from its set point."""
        if self.settled_room is None:
            ramps = zip(*(column.tolist() for column in self.ramps), strict=True)
            p = [law.between(a, b, time_s - began_s, self.ramp_s) for a, b, began_s in ramps]
            room = self._room_at(np.array(p))
            if time_s - self.ramps[2].max() >= self.ramp_s:
                self.settled_room = room
        down, up = self.settled_room or room
        return down[units], up[units]

    def _room_at(self, p: Array) -> Bounds:
        low, high = self.design.p_min - p, self.design.p_max - p
        if (most := self.design.most_by_set_point) is not None:
            high = np.where(most, (most - 1) * p, high)
        return np.minimum(low, 0), np.maximum(high, 0)

    def _shared(self, total: float, units: list[int], room: Bounds) -> Array:
        weight = self.design.weight[units]
        parts = total * weight / max(weight.sum(), 1e-300)
        if ((room[0] <= parts) & (parts <= room[1])).all():  # as a rule
            return parts
        return spread(np.zeros(len(units)), total, weight, weight > 0, room)
