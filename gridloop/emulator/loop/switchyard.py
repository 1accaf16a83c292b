"""What switches in its own time: breakers that wait, units on their way out, taps and shunts."""

from collections.abc import Callable

import simpy

from gridloop.base.clock import SECOND, round_up
from gridloop.emulator.loop import units
from gridloop.emulator.loop.agenda import Agenda
from gridloop.emulator.loop.synchronism import CHECK_EVERY_NS, Breakers
from gridloop.emulator.loop.timeline import Phase, Process, Timeline
from gridloop.emulator.plant import pacing
from gridloop.emulator.plant.plant import Plant


class Switchyard:
    """Looks at each of those while there are any. `report` has all units send their telemetry."""

    def __init__(
        self,
        timeline: Timeline,
        plant: Plant,
        agenda: Agenda,
        note: Callable[[str, str], None],
        report: Callable[[], None],
    ) -> None:
        self.timeline, self.plant, self.agenda = timeline, plant, agenda
        self.note, self.report = note, report
        self.breakers = Breakers(plant, agenda, note)
        self.is_watching = self.is_checking = False
        self.keep_watch(timeline.now_ns)
        self._keep_checking(timeline.now_ns)
        if plant.network.regulators:
            timeline.env.process(self._regulate())

    def _next(self, from_ns: int, every_ns: int, phase: Phase) -> simpy.Event:
        every_ns = round_up(every_ns, self.timeline.sample_ns)
        return self.timeline.at(round_up(from_ns, every_ns), phase)

    def after_switching(self, islands_before: int, next_ns: int) -> None:
        """The units report at once that the grid has split, or has been joined."""
        if self.plant.islands.count != islands_before:
            pacing.keep_pace(self.plant)
            self.report()
        self._keep_checking(next_ns)

    def _keep_checking(self, from_ns: int) -> None:
        """Repeat the synchronism check for as long as any breaker waits for it."""
        if self.agenda.armed and not self.is_checking:
            self.is_checking = True
            self._next(from_ns, CHECK_EVERY_NS, Phase.SYNCHRONISING).callbacks.append(self._check)

    def _check(self, _: simpy.Event) -> None:
        self.is_checking, islands = False, self.plant.islands.count
        self.breakers.try_again()
        self.after_switching(islands, self.timeline.now_ns + 1)

    def announce(self, kind: str, switched: list[int]) -> None:
        """Say that these units have started or stopped."""
        for number in self.plant.network.generators.number[switched]:
            self.note(kind, f"generator {number}")
        if switched:
            pacing.keep_pace(self.plant)
            self.report()

    def keep_watch(self, from_ns: int) -> None:
        """Look at the units on their way in or out at each whole second, while there are any."""
        if not self.is_watching and self.plant.switchgear.any_passing:
            self.is_watching = True
            self._next(from_ns, SECOND, Phase.SWITCHING).callbacks.append(self._watch)

    def _watch(self, _: simpy.Event) -> None:
        self.is_watching = False
        self.announce("unit_stopped", units.watch(self.plant))
        self.keep_watch(self.timeline.now_ns + 1)

    def _regulate(self) -> Process:
        from_ns = self.timeline.now_ns
        while True:
            yield self._next(from_ns, SECOND, Phase.REGULATING)
            self.plant.move_taps()
            from_ns = self.timeline.now_ns + 1
