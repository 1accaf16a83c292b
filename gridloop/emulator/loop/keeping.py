"""Where a run's rows, checkpoints and summary go: into its folder, or nowhere."""

from collections.abc import Callable
from functools import partial

from msgspec.structs import replace

from gridloop.emulator.loop.context import NOWHERE, RunContext
from gridloop.emulator.saving import checkpoint
from gridloop.emulator.saving.checkpoint import Checkpoint, scenario_digest
from gridloop.inputs.scenario.schema import Scenario
from gridloop.inputs.scenario.toml_file import as_values
from gridloop.results.folder import Summary, Writer, amend_scenario, write_json
from gridloop.results.tables import Columns


class Keeper:
    """Takes all that a run hands in, in order. This one keeps none of it."""

    def add_rows(self, make: Callable[[], dict[str, Columns]]) -> None:
        pass

    def amend(self, scenario: Scenario) -> None:
        """Take the events that were added, and an end that was moved. Any thread may call it."""

    def save(self, saved: Checkpoint, summary: Summary) -> None:
        """Complete a checkpoint with the state of the files, and keep it."""

    def wait(self) -> None:
        """Return when all so far is kept."""

    def conclude(self, summary: Summary) -> None:
        pass

    def close(self) -> None:
        pass


class FolderKeeper(Keeper):
    """Writes into a run's folder, on another thread. With `last`, it drops what came after that."""

    def __init__(self, context: RunContext, last: Checkpoint | None) -> None:
        self.folder = context.out
        self.digest = scenario_digest(context.out, len(context.initial.inputs.scenario.events))
        backlog = 1000 if context.mode == "realtime" else 4
        self.writer = Writer(context.out, last.parts if last else {}, backlog)

    def add_rows(self, make: Callable[[], dict[str, Columns]]) -> None:
        self.writer.append(make)

    def amend(self, scenario: Scenario) -> None:
        self.writer.post(partial(self._write_scenario, scenario))

    def _write_scenario(self, now: Scenario) -> None:
        amend_scenario(self.folder, {"duration_s": now.duration_s, "events": as_values(now.events)})
        self.digest = scenario_digest(self.folder, len(now.events))

    def save(self, saved: Checkpoint, summary: Summary) -> None:
        def job() -> None:
            whole = replace(saved, scenario_digest=self.digest, parts=self.writer.parts)
            checkpoint.write(self.folder, whole)
            write_json(self.folder / "progress.json", summary)

        self.writer.submit(job)

    def wait(self) -> None:
        self.writer.wait()

    def conclude(self, summary: Summary) -> None:
        write_json(self.folder / "summary.json", summary)
        (self.folder / "progress.json").unlink(missing_ok=True)

    def close(self) -> None:
        self.writer.thread.shutdown(wait=False)


def keeper_of(context: RunContext, last: Checkpoint | None) -> Keeper:
    return Keeper() if context.out is NOWHERE else FolderKeeper(context, last)
