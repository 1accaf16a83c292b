"""A run that Python carries forward piece by piece, looking at it and applying events."""

import math
import weakref
from collections.abc import Mapping
from contextlib import ExitStack
from numbers import Real
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Any, Self

from msgspec.structs import replace

from gridloop.analysis.cautions import without_effect
from gridloop.base.clock import SECOND, to_ns
from gridloop.base.progress import Progress
from gridloop.emulator.loop.context import NOWHERE, RunContext
from gridloop.emulator.plant.recording import Taken
from gridloop.errors import InputError, RunError
from gridloop.inputs import limits
from gridloop.inputs.scenario import event_rules, rules
from gridloop.inputs.scenario.events import Event, SetLink, Tamper
from gridloop.results.folder import Summary
from gridloop.results.result import Result
from gridloop.running.starting import new_run

if TYPE_CHECKING:
    from pandas import DataFrame


class Emulation:
    """A run that waits for you to advance it. `gridloop.start` returns one.

    It stands just before the instant `time_s`, so an event that you apply takes effect, and shows,
    once you advance. Looking at its state changes nothing. It ends at its scenario's `duration_s`,
    at a collapse, or where you close it.
    """

    def __init__(self, context: RunContext) -> None:
        self._context, self._closed = context, False
        with ExitStack() as stack:
            self._runner = stack.enter_context(new_run(context))
            self._runner.begin()
            self._open = stack.pop_all()
        weakref.finalize(self, _abandon, self._open, context.progress)
        if context.progress.stop:
            raise KeyboardInterrupt

    def __repr__(self) -> str:
        state = self._runner.ending[0]
        return f"<Emulation {self.path}: {state}, {self.time_s:g} s>"

    @property
    def path(self) -> Path:
        """The run's folder, or the null device if it writes nothing."""
        return self._context.out

    @property
    def running(self) -> bool:
        """Whether the run can go on. Once it has ended, `advance` and `apply` raise `RunError`."""
        return not self._closed

    @property
    def time_s(self) -> float:
        """The emulated time that the run has reached."""
        return self._context.plant.now_ns / SECOND

    @property
    def frequency_hz(self) -> float:
        """The frequency of the centre of inertia. In a split grid it is the main island's."""
        return self._context.plant.frequency_hz

    @property
    def generators(self) -> "DataFrame":
        """The generators now, indexed by their numbers, with the columns of `Result.generators`."""
        from pandas import DataFrame

        columns = self._context.plant.recording.generators(self._look())
        return DataFrame(columns, index=list(columns["generator"]))

    @property
    def buses(self) -> "DataFrame":
        """The buses now, indexed by their numbers, with the columns of `Result.buses`."""
        from pandas import DataFrame

        columns = self._context.plant.recording.buses(self._look())
        return DataFrame(columns, index=list(columns["bus"]))

    def _look(self) -> Taken:
        row = self._context.plant.recording.spare_row()
        self._context.plant.record(row)
        return Taken.of(row)

    @property
    def summary(self) -> Summary:
        """The summary of the run so far. A run with `out=False` has this too."""
        return self._runner.summary

    @property
    def result(self) -> Result:
        """The `Result` of the run so far, or of the whole run once it has ended."""
        if self.path is NOWHERE:
            raise RunError("a run with out=False keeps no tables; its figures are in `summary`")
        if self.running:
            try:
                self._runner.save()
                self._runner.keeper.wait()
            except BaseException as error:
                self._end(error)
                raise
        return Result(self.path)

    def advance(self, seconds: float) -> None:
        """Advance the run by `seconds` of emulated time, rounded up to a whole sample.

        It stops early at the scenario's `duration_s` or at a collapse. Ctrl-C stops it too, and the
        run can then go on.
        """
        if not (isinstance(seconds, Real) and 0 <= seconds < math.inf):
            raise InputError(f"advance: needs a time in seconds, of 0 or more, not {seconds!r}")
        self._require_running()
        runner, progress = self._runner, self._context.progress
        try:
            with progress.stopping_gently():
                runner.advance(runner.loop.now_ns + to_ns(min(seconds, runner.end_ns / SECOND)))
        except BaseException as error:
            self._end(error)
            raise
        if runner.is_over:
            self._end(None)
        if progress.stop:
            progress.stop = False
            raise KeyboardInterrupt

    def apply(self, event: Mapping[str, Any]) -> None:
        """Add an event, which takes effect as the run advances.

        `event` is a dict with the keys that the event has in a scenario. Its `at_s` is by default
        now, and may be later. A bad event raises `InputError`, and changes nothing.

        The event is written into the folder's scenario within `record.checkpoint_wall_s`, also
        while the run waits for you, so `resume` repeats it after the process is killed.

            emulation.apply({"kind": "trip_generator", "generator": 2})
        """
        self._require_running()
        if not isinstance(event, Mapping):
            raise InputError(f"event: must be a dict with a kind and its keys, not {event!r}")
        inputs = self._context.initial.inputs
        checked = event_rules.read_event({"at_s": self.time_s, **event}, inputs.network)
        self._check_fits(checked)
        cautions = event_rules.cautions(checked, inputs.scenario.control, inputs.network)
        for key, cause in (*cautions, *without_effect(checked, self._context.initial)):
            self._context.progress.warn_sparingly(f"event.{key}: {cause}")
        self._runner.apply(checked)

    def _check_fits(self, event: Event) -> None:
        inputs, loop = self._context.initial.inputs, self._runner.loop
        if not loop.now_ns <= to_ns(event.at_s) < self._runner.end_ns:
            span = f"{self.time_s:g} s, and before the end at {inputs.scenario.duration_s:g} s"
            raise InputError(f"event.at_s: must be from now, which is {span}; not {event.at_s:g}")
        if len(loop.events) - len(inputs.scenario.events) >= limits.APPLIED_EVENTS:
            raise InputError(f"event: a run takes at most {limits.APPLIED_EVENTS} applied events")
        if isinstance(event, Tamper) and to_ns(event.at_s - (event.replay_s or 0)) < loop.now_ns:
            earliest = f"{self.time_s + (event.replay_s or 0):g} s"
            raise InputError(
                f"event.at_s: a replay must first record, so it is {earliest} or later"
            )
        if isinstance(event, SetLink | Tamper):
            extended = replace(inputs.scenario, events=[*loop.events, event])
            if problems := list(rules.on_its_links(extended, loop.numbers, inputs.traces)):
                raise InputError(*(f"event: with it, {key} {cause}" for key, cause in problems))

    def _require_running(self) -> None:
        if not self.running:
            summary = self.summary
            reason = f": {summary['reason']}" if summary["reason"] else ""
            raise RunError(f"the run is over, {summary['status']} at {self.time_s:g} s{reason}")

    def close(self) -> None:
        """End the run here, as leaving its `with` block does.

        The `duration_s` of the folder's scenario becomes the time that the run has reached.
        """
        if self.running:
            if now_ns := self._runner.loop.now_ns:
                self._runner.end_ns = now_ns
            self._context.progress.stop_reason = "closed before its first step"
            self._end(None)

    def _end(self, error: BaseException | None) -> None:
        """`error` is one that came from within the run, whose state is then not saved."""
        self._closed = True
        if error:
            self._open.__exit__(type(error), error, error.__traceback__)
        else:
            self._open.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if error and self.running:  # the caller's own, so the run is sound and can be resumed
            self._context.progress.stop_reason = f"stopped by the caller's {type(error).__name__}"
            self._end(None)
        self.close()


def _abandon(run: ExitStack, progress: Progress) -> None:
    """Save a run that is forgotten, or still open as Python exits. A closed one is left alone."""
    progress.stop_reason = "never closed"
    run.close()
