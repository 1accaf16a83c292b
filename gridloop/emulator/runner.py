"""One run from start to end: slices of the loop, with the saving and the stopping in between."""

import platform
import time
from contextlib import suppress
from importlib.metadata import version
from typing import Any

from msgspec.structs import replace

from gridloop import __version__
from gridloop.clock import SECOND, round_up, to_ns
from gridloop.emulator import advice, checkpoint, metrics, state
from gridloop.emulator.checkpoint import Checkpoint, scenario_digest
from gridloop.emulator.kernel.rows import record
from gridloop.emulator.loop import Agenda, Loop
from gridloop.emulator.nodes import Nodes, Site
from gridloop.emulator.plant import Collapse
from gridloop.errors import RunError
from gridloop.results.folder import FORMAT, Writer, write_json
from gridloop.watch import Watch

SLICE_WALL_S = 0.1
STOPPED = "interrupted", "stopped by a signal"
LIBRARIES = "numpy", "scipy", "numba", "pypower", "cvxpy", "clarabel", "simpy"


class Runner:
    """With `last`, it goes on from that checkpoint, to which plant and nodes are restored."""

    def __init__(self, site: Site, nodes: Nodes, last: Checkpoint | None) -> None:
        self.plant, self.nodes, self.folder, self.mode = site.plant, nodes, site.out, site.mode
        self.scenario, self.digest = site.setup.study.scenario, scenario_digest(site.out)
        backlog = 1000 if site.mode == "realtime" else 4
        self.writer = Writer(site.out, last.parts if last else {}, backlog)
        agenda = last.agenda if last else Agenda()
        self.loop = Loop(self.scenario, site.plant, nodes, agenda, self._spill, site.watch.warn)
        self.setup = site.setup
        self.advice: list[str] = []
        self.versions = {"gridloop": __version__, "python": platform.python_version()}
        self.versions |= {name: version(name) for name in LIBRARIES}
        for kind, detail in () if last else site.setup.first_events:
            self.loop.note(kind, detail)

    def run(self, watch: Watch) -> None:
        """Leaves a summary, however it ends. Raises RunError if the run failed."""
        try:
            self._finish(*self._emulate(watch))
        except BaseException as error:
            stopped = isinstance(error, KeyboardInterrupt)
            with suppress(RunError):
                self._spill()
                self.writer.wait()
            with suppress(RunError):
                self._conclude(*STOPPED if stopped else ("failed", str(error)))
            if not stopped:
                raise
            watch.stop = True
        finally:
            self.writer.thread.shutdown(wait=False)

    def _emulate(self, watch: Watch) -> tuple[str, str]:
        loop, end_ns = self.loop, to_ns(self.scenario.duration_s)
        self._spill()
        self.nodes.join(loop)
        self._save()
        span_ns, clock = loop.sample_ns, time.perf_counter()
        saved = clock
        while loop.now_ns < end_ns and not watch.stop:
            try:
                loop.run(min(round_up(loop.now_ns + span_ns, loop.sample_ns), end_ns))
            except Collapse as collapse:
                self.advice = advice.after_collapse(self.setup, self.plant, collapse.outcome)
                return "collapsed", collapse.reason
            finally:
                before, clock = clock, time.perf_counter()
                loop.agenda.wall_s += clock - before
            span_ns = max(int(span_ns * min(SLICE_WALL_S / (clock - before + 1e-9), 10)), 1)
            watch.progress(loop.now_ns / SECOND, self.scenario.duration_s)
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
        """The closing row goes into files of its own, which a resumed run drops."""
        plant, rows = self.plant, self.plant.recording.rows
        if status == "collapsed":
            plant.recording.notes.append((plant.now_ns, "collapse", reason))
        self._spill()
        if rows.cursor.last_ns[0] < plant.now_ns:
            record(rows, plant.core, plant.control.commands.held, plant.control.ramps)
            self._spill(closing=True)
        self.writer.wait()
        self._conclude(status, reason)

    def _conclude(self, status: str, reason: str) -> None:
        write_json(self.folder / "summary.json", self._summary(status, reason))
        (self.folder / "progress.json").unlink(missing_ok=True)

    def _summary(self, status: str, reason: str) -> dict[str, Any]:
        plant, agenda = self.plant, self.loop.agenda
        up, down = plant.control.readings.tally[0], plant.control.commands.tally[0]
        sampled = self.scenario.control.centralized
        figures = metrics.figures(plant.meter, plant.core, plant.network, plant.place)
        if status == "collapsed":
            figures["cps1_percent"] = None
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
            "messages_sent": agenda.messages_sent + sampled * int(up.sent + down.sent),
            "messages_lost": agenda.messages_lost + sampled * int(up.lost + down.lost),
            "commands_lost": int(down.lost),
            "missed_deadlines": agenda.missed_deadlines,
            **self.nodes.figures(),
            "versions": self.versions,
        }
