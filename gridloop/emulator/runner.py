"""One run from start to end: slices of the loop, with the saving and the stopping in between."""

import platform
import time
from contextlib import suppress
from importlib.metadata import version

from msgspec.structs import replace

from gridloop.clock import SECOND, round_up, to_ns
from gridloop.emulator import advice, areas, checkpoint, metrics, state
from gridloop.emulator.checkpoint import Checkpoint, scenario_digest
from gridloop.emulator.context import RunContext
from gridloop.emulator.kernel.rows import record
from gridloop.emulator.loop import Agenda, Loop, Nodes
from gridloop.emulator.plant import Collapse
from gridloop.errors import RunError
from gridloop.progress import Progress
from gridloop.results.folder import FORMAT, Summary, Writer, write_json
from gridloop.version import __version__

SLICE_WALL_S = 0.1
STOPPED = "interrupted", "stopped by a signal"
LIBRARIES = "numpy", "scipy", "numba", "pypower", "cvxpy", "clarabel", "simpy"


class Runner:
    """Carries a run to its end, saving as it goes.

    With `last`, it goes on from that checkpoint, to which plant and nodes must be restored.
    """

    def __init__(self, context: RunContext, nodes: Nodes, last: Checkpoint | None) -> None:
        self.plant, self.nodes, self.folder, self.mode = (
            context.plant,
            nodes,
            context.out,
            context.mode,
        )
        self.scenario, self.digest = context.initial.inputs.scenario, scenario_digest(context.out)
        backlog = 1000 if context.mode == "realtime" else 4
        self.writer = Writer(context.out, last.parts if last else {}, backlog)
        agenda = last.agenda if last else Agenda()
        self.loop = Loop(
            self.scenario, context.plant, nodes, agenda, self._spill, context.progress.warn
        )
        self.initial = context.initial
        self.advice: list[str] = []
        self.versions = {"gridloop": __version__, "python": platform.python_version()}
        self.versions |= {name: version(name) for name in LIBRARIES}
        if last is None:
            for kind, detail in context.initial.first_events:
                self.loop.note(kind, detail)

    def run(self, progress: Progress) -> None:
        """Run, and leave a summary however it ends. Raises RunError if the run failed."""
        try:
            self._finish(*self._emulate(progress))
        except BaseException as error:
            stopped = isinstance(error, KeyboardInterrupt)
            with suppress(RunError):
                self._spill()
                self.writer.wait()
            with suppress(RunError):
                self._conclude(*STOPPED if stopped else ("failed", str(error)))
            if not stopped:
                raise
            progress.stop = True
        finally:
            self.writer.thread.shutdown(wait=False)

    def _emulate(self, progress: Progress) -> tuple[str, str]:
        loop, end_ns = self.loop, to_ns(self.scenario.duration_s)
        self._spill()
        self.nodes.join(loop)
        self._save()
        span_ns, clock = loop.sample_ns, time.perf_counter()
        saved = clock
        while loop.now_ns < end_ns and not progress.stop:
            try:
                loop.run(min(round_up(loop.now_ns + span_ns, loop.sample_ns), end_ns))
            except Collapse as collapse:
                self.advice = advice.after_collapse(self.initial, self.plant, collapse.outcome)
                return "collapsed", collapse.reason
            finally:
                before, clock = clock, time.perf_counter()
                loop.agenda.wall_s += clock - before
            span_ns = max(int(span_ns * min(SLICE_WALL_S / (clock - before + 1e-9), 10)), 1)
            progress.advance(loop.now_ns / SECOND, self.scenario.duration_s)
            if clock - saved >= self.scenario.record.checkpoint_wall_s and loop.now_ns < end_ns:
                self._save()
                saved = clock
        self._save()
        return ("complete", "") if loop.now_ns >= end_ns else STOPPED

    def _spill(self, closing: bool = False) -> None:
        self.writer.append(self.plant.recording.take(closing))

    def _save(self) -> None:
        nodes, agenda = self.nodes.save(), self.loop.agenda
        self._spill()
        summary = self._summary("running", "")
        saved = Checkpoint(
            format=FORMAT,
            now_ns=self.plant.now_ns,
            scenario_digest=self.digest,
            mode=self.mode,
            live=self.plant.live,
            plant=state.save(self.plant),
            agenda=replace(agenda, mail=list(agenda.mail)),
            nodes=nodes,
            parts=self.writer.parts,  # as they will be once the rows above are written
        )

        def job() -> None:
            checkpoint.write(self.folder, saved)
            write_json(self.folder / "progress.json", summary)

        self.writer.submit(job)

    def _finish(self, status: str, reason: str) -> None:
        """Write the summary, and the closing row in files of its own, which a resumed run drops."""
        plant, rows = self.plant, self.plant.recording.rows
        if status == "collapsed":
            self.loop.note("collapse", reason)
        self._spill()
        if rows.cursor.last_ns[0] < plant.now_ns:
            record(rows, plant.arrays, plant.control.commands.held, plant.control.ramps)
            self._spill(closing=True)
        self.writer.wait()
        self._conclude(status, reason)

    def _conclude(self, status: str, reason: str) -> None:
        write_json(self.folder / "summary.json", self._summary(status, reason))
        (self.folder / "progress.json").unlink(missing_ok=True)

    def _summary(self, status: str, reason: str) -> Summary:
        plant, agenda = self.plant, self.loop.agenda
        up, down = plant.control.readings.tally[0], plant.control.commands.tally[0]
        sent, lost = agenda.messages_sent, agenda.messages_lost
        if self.scenario.control.centralized:  # its readings and commands cross the operator links
            sent, lost = sent + int(up.sent + down.sent), lost + int(up.lost + down.lost)
        figures = metrics.figures(plant.meter, plant.arrays, plant.network, plant.place)
        minutes = int(plant.meter.totals.minutes[0])
        if status == "collapsed":
            figures["cps1_percent"], minutes = None, 0
        span_s = max(plant.now_ns, 1) / SECOND
        figures |= areas.figures(plant.meter.areas, plant.network, span_s, minutes)
        return {
            "format": FORMAT,
            "status": status,
            "reason": reason,
            "advice": " ".join(self.advice),
            "mode": self.mode,
            "simulated_s": plant.now_ns / SECOND,
            "wall_s": agenda.wall_s,
            "nominal_frequency_hz": plant.network.frequency_hz,
            "dispatches": agenda.dispatches,
            "dispatch_fallbacks": agenda.dispatch_fallbacks,
            **figures,
            "messages_sent": sent,
            "messages_lost": lost,
            "commands_lost": int(down.lost),
            "missed_deadlines": agenda.missed_deadlines,
            **self.nodes.figures(),
            "versions": self.versions,
        }
