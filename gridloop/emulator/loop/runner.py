"""One run from start to end: slices of the loop, with the saving and the stopping in between."""

import platform
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.metadata import version

from msgspec.structs import replace

from gridloop.analysis.collapse import after_collapse
from gridloop.base.clock import SECOND, round_up, to_ns
from gridloop.base.user_code import users_line
from gridloop.emulator.loop.agenda import Agenda
from gridloop.emulator.loop.context import RunContext
from gridloop.emulator.loop.keeping import keeper_of
from gridloop.emulator.loop.loop import Loop, Nodes
from gridloop.emulator.plant import areas, metrics, sources
from gridloop.emulator.plant.aftermath import aftermath
from gridloop.emulator.plant.plant import Collapse
from gridloop.emulator.saving import state
from gridloop.emulator.saving.checkpoint import Checkpoint
from gridloop.errors import InputError, RunError
from gridloop.inputs.scenario.events import Event
from gridloop.results.folder import FORMAT, Summary
from gridloop.version import __version__

SLICE_WALL_S = 0.1
LIBRARIES = "numpy", "scipy", "numba", "pypower", "cvxpy", "clarabel", "simpy"


class Runner:
    """Carries a run forward, saving as it goes: `begin`, then `advance`, all within `concluding`.

    With `last`, it goes on from that checkpoint, to which plant and nodes must be restored.
    """

    def __init__(self, context: RunContext, nodes: Nodes, last: Checkpoint | None) -> None:
        self.plant, self.nodes, self.progress = context.plant, nodes, context.progress
        self.keeper, self.mode = keeper_of(context, last), context.mode
        self.scenario = context.initial.inputs.scenario
        self.edition = context.initial.inputs.edition
        agenda = last.agenda if last else Agenda()
        self.loop = Loop(self.scenario, self.plant, nodes, agenda, self._spill, self.progress.warn)
        self.end_ns, self.slice_ns = to_ns(self.scenario.duration_s), self.plant.sample_ns
        self.saved_at = time.perf_counter()
        self.amending = threading.Lock()
        self.amendment: threading.Timer | None = None  # is set while applied events wait for it
        self.collapse: Collapse | None = None
        self.advice: list[str] = []
        self.ending = "running", ""  # the status and the reason
        if last is None:
            for kind, detail in context.initial.first_events:
                self.loop.note(kind, detail)

    @property
    def is_over(self) -> bool:
        return self.collapse is not None or self.loop.now_ns >= self.end_ns

    @contextmanager
    def concluding(self) -> Iterator[None]:
        """Leave a summary, however the run ends."""
        try:
            yield
            self.finish()
        except BaseException as error:
            stopped = isinstance(error, KeyboardInterrupt)
            with suppress(RunError, InputError):
                self._amend_scenario()
                self._spill()
                self.keeper.wait()
            with suppress(RunError):
                if stopped:
                    self._conclude("interrupted", self.progress.stop_reason + _where(error))
                else:
                    self._conclude("failed", str(error))
            if not stopped:
                raise
            self.progress.stop = True
        finally:
            self.keeper.close()

    def begin(self) -> None:
        self._spill()
        self.nodes.join(self.loop)
        self.save()

    def advance(self, until_ns: int) -> None:
        """Go on to that time, unless the run ends, collapses or is told to stop before."""
        loop, until_ns = self.loop, min(round_up(until_ns, self.loop.sample_ns), self.end_ns)
        clock = time.perf_counter()
        while loop.now_ns < until_ns and not self.progress.stop and not self.collapse:
            from_ns, stop_ns = loop.now_ns, self._end_of_slice(until_ns)
            if stop_ns % loop.sample_ns:
                self.save()
            try:
                loop.run(stop_ns)
            except Collapse as collapse:
                self.collapse = collapse
            finally:
                before, clock = clock, time.perf_counter()
                loop.agenda.wall_s += clock - before
            growth = min(SLICE_WALL_S / (clock - before + 1e-9), 10)
            self.slice_ns = max(int((loop.now_ns - from_ns) * growth), 1)
            self.progress.advance(loop.now_ns / SECOND, self.scenario.duration_s)
            if clock - self.saved_at >= self.scenario.record.checkpoint_wall_s and not self.is_over:
                self.save()

    def _end_of_slice(self, until_ns: int) -> int:
        """A sample, unless the run ends before the next one."""
        now_ns, sample_ns = self.loop.now_ns, self.loop.sample_ns
        stop_ns = min(round_up(now_ns + self.slice_ns, sample_ns), until_ns)
        sample_before_ns = stop_ns - stop_ns % sample_ns
        return sample_before_ns if sample_before_ns > now_ns else stop_ns

    def apply(self, event: Event) -> None:
        """Add an event, which reaches the folder's scenario soon even if the run stands still.

        A timer writes it, so that many events in a row do not each rewrite the whole file.
        """
        with self.amending:
            self.loop.add(event)
            if self.amendment is None:
                soon_s = self.scenario.record.checkpoint_wall_s / 2
                self.amendment = threading.Timer(soon_s, self._amend_scenario)
                self.amendment.daemon = True
                self.amendment.start()

    def _spill(self, closing: bool = False) -> None:
        self.keeper.add_rows(self.plant.recording.take(self.plant.now_ns, closing))

    def _amend_scenario(self) -> None:
        """Let the folder's scenario have the events that were added, and an end that was moved."""
        with self.amending:
            if self.amendment:
                self.amendment.cancel()
                self.amendment = None
            before, events = self.scenario, list(self.loop.events)
            if len(events) != len(before.events) or self.end_ns != to_ns(before.duration_s):
                self.scenario = replace(before, events=events, duration_s=self.end_ns / SECOND)
                self.keeper.amend(self.scenario)

    def save(self) -> None:
        """Hand the rows so far and a checkpoint to the keeper.

        An end between two samples cuts a step short, which a longer run would not. So it gets no
        checkpoint, and a run that is extended goes on from the sample before.
        """
        if self.loop.now_ns % self.loop.sample_ns:
            self._amend_scenario()
            self._spill()
            return
        nodes, agenda = self.nodes.save(), self.loop.agenda
        rows, summary = self.plant.recording.take(self.plant.now_ns), self.summary
        saved = Checkpoint(
            format=FORMAT,
            edition=self.edition,
            now_ns=self.plant.now_ns,
            scenario_digest="",  # which the keeper knows, and the parts too
            event_count=len(self.loop.events),
            mode=self.mode,
            plant=state.save(self.plant),
            agenda=replace(agenda, mail=list(agenda.mail), armed=dict(agenda.armed)),
            nodes=nodes,
            parts={},
        )
        # Only now does the keeper's thread get work, with which it would hold up a real-time plant.
        self.keeper.add_rows(rows)
        self._amend_scenario()
        self.keeper.save(saved, summary)
        self.saved_at = time.perf_counter()

    def finish(self) -> None:
        """Write the summary, and the closing row in files of its own, which a resumed run drops."""
        plant, rows = self.plant, self.plant.recording.rows
        if self.collapse:
            status, reason = "collapsed", self.collapse.reason
            if outcome := self.collapse.outcome:
                facts = aftermath(plant, self.loop.events, outcome)
                self.advice = after_collapse(plant.initial, facts)
            self.loop.note("collapse", reason)
            self._amend_scenario()
            self._spill()
        elif self.is_over:
            status, reason = "complete", ""
            for name in map(plant.network.branch_name, self.loop.agenda.armed):
                self.progress.warn(
                    f"branch {name} still waits for its synchronism check at the end"
                )
            self.save()
        else:
            status, reason = "interrupted", self.progress.stop_reason
            self.save()
        if rows.cursor.last_ns[0] < plant.now_ns:
            plant.record(rows)
        self._spill(closing=True)
        self.keeper.wait()
        self._conclude(status, reason)

    def _conclude(self, status: str, reason: str) -> None:
        self.ending = status, reason
        self.keeper.conclude(self.summary)

    @property
    def summary(self) -> Summary:
        (status, reason), plant, agenda = self.ending, self.plant, self.loop.agenda
        up, down = plant.control.readings.tally[0], plant.control.commands.tally[0]
        sent, lost = agenda.messages_sent, agenda.messages_lost
        if self.scenario.control.centralized:  # its readings and commands cross the operator links
            sent, lost = sent + int(up.sent + down.sent), lost + int(up.lost + down.lost)
        figures = metrics.figures(plant.meter, plant.arrays, plant.network, plant.place)
        minutes = int(plant.meter.totals.minutes[0])
        if status == "collapsed":
            figures["cps1_percent"], minutes = None, 0
        span_s = max(plant.now_ns, 1) / SECOND
        epsilon = float(plant.meter.totals.epsilon[0])
        figures |= areas.figures(plant.meter.areas, plant.network, span_s, minutes, epsilon)
        figures |= sources.figures(plant.meter.sources, plant.initial.inputs, status == "collapsed")
        return {
            "format": FORMAT,
            "edition": self.edition,
            "status": status,
            "reason": reason,
            "advice": " ".join(self.advice),
            "mode": self.mode,
            "simulated_s": plant.now_ns / SECOND,
            "wall_s": agenda.wall_s,
            "nominal_frequency_hz": plant.network.frequency_hz,
            "dispatches": agenda.dispatches,
            "dispatch_fallbacks": agenda.dispatch_fallbacks,
            "starts": agenda.starts,
            "close_ups": int(plant.recording.close_ups.counts[0]),
            "tap_moves": int(plant.taps.moves.sum()),
            "limiter_actions": int(plant.arrays.limiters.actions.sum()),
            **figures,
            "messages_sent": sent,
            "messages_lost": lost,
            "peer_messages_sent": agenda.peer_messages_sent,
            "peer_messages_lost": agenda.peer_messages_lost,
            "commands_lost": int(down.lost),
            "missed_deadlines": agenda.missed_deadlines,
            **self.nodes.figures(),
            "versions": dict(_versions()),
        }


@cache
def _versions() -> dict[str, str]:
    versions = {"gridloop": __version__, "python": platform.python_version()}
    return versions | {name: version(name) for name in LIBRARIES}


def _where(interrupt: BaseException) -> str:
    """Say where a run was when it was stopped at once, if that was in a user's class."""
    while isinstance(interrupt.__cause__, KeyboardInterrupt):  # SimPy raises a copy
        interrupt = interrupt.__cause__
    place = users_line(interrupt)
    return f" in {place}" if place else ""
