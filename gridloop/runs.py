"""Starting a run in a folder, and resuming one, in any mode."""

import json
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from msgspec import structs

from gridloop.clock import SECOND, to_ns
from gridloop.controllers.baselines import PAPER_BASE_MVA
from gridloop.emulator import checkpoint, stability, state
from gridloop.emulator.cautions import cautions
from gridloop.emulator.checkpoint import Checkpoint
from gridloop.emulator.context import RunContext
from gridloop.emulator.initialisation import Initialisation, initialise
from gridloop.emulator.inline import Inline
from gridloop.emulator.loop import Nodes
from gridloop.emulator.plant import Plant
from gridloop.emulator.runner import Runner
from gridloop.errors import InputError, RunError, suggestion
from gridloop.inputs import limits
from gridloop.inputs.cases.gain_table import gains_csv, read_gains
from gridloop.inputs.reading import Inputs, read_inputs
from gridloop.inputs.scenario import classes
from gridloop.inputs.scenario.bundle import bundle, copies
from gridloop.inputs.scenario.overrides import Overrides, parse_overrides
from gridloop.inputs.scenario.schema import Event
from gridloop.inputs.tables import read_table
from gridloop.progress import Progress
from gridloop.results import folder, tables
from gridloop.results.result import Result
from gridloop.results.stored import SOURCES_FILE, original_name

UNPACED_MODES = "inline", "zmq"
MODES = *UNPACED_MODES, "realtime"

Opener = Callable[[RunContext], AbstractContextManager[Nodes]]


def start_run(
    inputs: Inputs, out: Path | None, mode: str, progress: Progress, opener: Opener | None = None
) -> Result:
    """Run a scenario into the folder `out`, or into a new one.

    `opener` provides the nodes in place of the mode's own.
    """
    context = prepare(inputs, out, mode, progress)
    with progress.stopping_gently(), new_run(context, opener) as runner:
        runner.begin()
        runner.advance(runner.end_ns)
    return Result(context.out)


def prepare(inputs: Inputs, out: Path | None, mode: str, progress: Progress) -> RunContext:
    """All that can be refused or warned of, before anything is written."""
    check_mode(mode, MODES)
    _check_size(inputs, mode)
    if out:
        folder.require_empty(out)
    for warning in inputs.remarks.warnings:
        progress.warn(warning)
    progress.status("Solving the first dispatch and the gains")
    initial = initialise(inputs)
    for warning in cautions(initial, most=10):
        progress.warn(warning)
    _ = initial.gains  # a failure of their synthesis comes before any folder is made
    if doubt := stability.warning(initial):
        progress.warn(doubt)
    plant = _plant(initial, progress)

    source = Path(inputs.scenario.origin.label)
    name = source.absolute().parent.name if source.stem == "scenario" else source.stem
    return RunContext(initial, plant, {}, out or folder.next_free(name), mode, progress)


@contextmanager
def new_run(context: RunContext, opener: Opener | None = None) -> Iterator[Runner]:
    """Hold the folder and the nodes for a run that is yet to begin, and conclude it on leaving."""
    inputs, out = context.initial.inputs, context.out
    files = {"gain.csv": gains_csv(inputs.network.generators.number, context.initial.gains)}
    files |= bundle(inputs.scenario)
    if originals := {name: original_name(path) for path, name in copies(inputs.scenario).items()}:
        files[SOURCES_FILE] = json.dumps(originals, indent=2).encode()
    with folder.locked(out):
        folder.require_empty(out)
        try:
            for name, data in files.items():
                folder.write_file(out / name, data)
            with _running(context, opener or _own_nodes, None) as runner:
                yield runner
        except (InputError, RunError):
            if not _has_rows(out):  # so that the folder can be used again
                for name in files:
                    (out / name).unlink(missing_ok=True)
            raise


def resume_run(
    out: Path, mode: str | None, overrides: Overrides | None, progress: Progress
) -> Result:
    """Go on with the run in `out`: by default in its own mode, or inline after real time."""
    check_mode(mode or "inline", UNPACED_MODES)
    changes = parse_overrides(overrides)
    if fixed := [key for key in changes if key not in checkpoint.CHANGEABLE]:
        allowed = ", ".join(checkpoint.CHANGEABLE)
        raise InputError(*(f"{key}: a resumed run can change only {allowed}" for key in fixed))
    begun = (out / folder.LOCK).exists() or _has_rows(out)
    if not begun or not (out / "scenario.toml").is_file():
        raise InputError(f"{out}: this is not the folder of a run, so there is nothing to resume")
    with folder.locked(out):
        inputs = read_inputs(out / "scenario.toml", changes)
        _check_size(inputs, mode or "inline")
        if ended := _ended(out, inputs):
            progress.tell(f"Nothing to resume: the run is {ended.summary['status']}.")
            return ended if (out / "report.html").exists() else _reported(inputs, out, progress)
        last = checkpoint.newest(out, progress.warn)
        _check_generators(inputs, out)
        gains = read_gains(out / "gain.csv", inputs.network.generators.number, np.zeros(0))
        inputs, applied_since = _as_at(inputs, last)
        initial = initialise(replace(inputs, given_gains=gains))
        plant = _plant(initial, progress)
        if last:
            _restore(plant, last, initial, out, progress)

        with progress.stopping_gently():
            with suppress(FileNotFoundError):
                (out / "summary.json").replace(out / "progress.json")
            for stale in "report.html", "nodes.json":
                (out / stale).unlink(missing_ok=True)
            if changes:
                folder.amend_scenario(out, changes)
            checkpoint.drop_after(out, last)
            mode = mode or ("zmq" if last and last.mode == "zmq" else "inline")
            context = RunContext(initial, plant, last.nodes if last else {}, out, mode, progress)
            with _running(context, _own_nodes, last) as runner:
                for event in applied_since:
                    runner.loop.add(event)
                runner.begin()
                runner.advance(runner.end_ns)
    return Result(out)


def _as_at(inputs: Inputs, last: Checkpoint | None) -> tuple[Inputs, list[Event]]:
    """The inputs as they were at a checkpoint, and the events that were applied after it."""
    events = inputs.scenario.events
    if last is None or last.event_count is None:
        return inputs, []
    known, later = events[: last.event_count], events[last.event_count :]
    if any(to_ns(event.at_s) < last.now_ns for event in later):
        return inputs, []  # none that was applied is so early, and `_restore` refuses it
    return replace(inputs, scenario=structs.replace(inputs.scenario, events=known)), later


def _has_rows(out: Path) -> bool:
    return (out / "generators").is_dir()


def _check_size(inputs: Inputs, mode: str) -> None:
    if mode == "inline" or inputs.scenario.control.centralized:
        return
    if (count := len(inputs.machines)) > limits.PROCESSES:
        raise InputError(
            f"mode: {count} controllers are over the limit of {limits.PROCESSES} processes"
        )


def check_mode(mode: str, known: tuple[str, ...]) -> None:
    if mode not in known:
        raise InputError(f"mode: {mode!r} is not possible here; {suggestion(mode, known)}")


def _plant(initial: Initialisation, progress: Progress) -> Plant:
    progress.status("Loading the kernel (the first run compiles it, in under a minute)")
    return Plant(initial)


def _ended(out: Path, inputs: Inputs) -> Result | None:
    """The run, if it has collapsed or has reached its end."""
    with suppress(InputError):
        result = Result(out)
        summary = result.summary
        reached = to_ns(summary["simulated_s"]) == to_ns(inputs.scenario.duration_s)
        if summary["status"] == "collapsed" or (summary["status"] == "complete" and reached):
            return result
    return None


def _restore(
    plant: Plant, last: Checkpoint, initial: Initialisation, out: Path, progress: Progress
) -> None:
    scenario = initial.inputs.scenario
    if last.now_ns > to_ns(scenario.duration_s):
        cause = f"the run is already at {last.now_ns / SECOND:g} s"
        raise InputError(scenario.origin.problem("duration_s", cause))
    if last.scenario_digest != checkpoint.scenario_digest(out, len(scenario.events)):
        raise InputError(f"{out}: scenario.toml or an input file was changed since the checkpoint")
    try:
        state.restore(plant, last.plant)
    except ValueError as error:
        raise InputError(f"{out}: its input files do not fit its checkpoint: {error}") from None
    if last.format < folder.FORMAT and _starts_otherwise(initial, out):
        progress.warn(
            f"{out} goes on with a corrected reading of its inputs, so its results jump here; "
            f"`gridloop run {out}` runs it afresh"
        )
    by_name = {name: initial.classes[key] for key, name in classes.named(scenario).items()}
    for name, kind in by_name.items():
        if not hasattr(kind, "save"):
            progress.warn(f"{name} has no save(), so any memory of its own starts afresh")


def _check_generators(inputs: Inputs, out: Path) -> None:
    """Refuse a run whose case an earlier release read with other generators."""
    stored = read_table(out / "gain.csv", ["generator"]).numbers("generator")
    if not np.array_equal(stored, inputs.network.generators.number):
        raise InputError(
            f"{out}: its case is now read with other generators than those in its gain.csv, so it "
            f"cannot go on; `gridloop run {out}` runs it afresh"
        )


def _starts_otherwise(initial: Initialisation, out: Path) -> bool:
    """Whether a run of an earlier release would now have another first dispatch or LQR gain."""
    network = initial.inputs.network
    if initial.inputs.scenario.control.centralized and network.base_mva != PAPER_BASE_MVA:
        return True
    parts = tables.read_parts(out, "generators", ["p_set_mw", "e_prime_pu"])
    for part in filter(len, parts):
        p_mw, e_prime = (tables.to_numpy(column)[: len(initial.rest)] for column in part.columns)
        ours = initial.rest.torque * network.base_mva, initial.rest.e_prime
        return not np.allclose((p_mw, e_prime), ours, rtol=1e-4, atol=1e-4)
    return False


def _own_nodes(context: RunContext) -> AbstractContextManager[Nodes]:
    if context.mode == "inline":
        return nullcontext(Inline(context))
    from gridloop.live.modes import spawned

    return spawned(context)


@contextmanager
def _running(context: RunContext, opener: Opener, last: Checkpoint | None) -> Iterator[Runner]:
    try:
        with opener(context) as nodes, (runner := Runner(context, nodes, last)).concluding():
            yield runner
    except RunError as error:
        if not _has_rows(context.out):
            raise
        with suppress(RunError, InputError):
            _reported(context.initial.inputs, context.out, context.progress)
        advice = f"The results so far are kept; `gridloop resume {context.out}` goes on from them."
        raise RunError(f"{error}\n{advice}") from error
    _reported(context.initial.inputs, context.out, context.progress)


def _reported(inputs: Inputs, out: Path, progress: Progress) -> Result:
    result = Result(out)
    if inputs.scenario.record.report:
        progress.status("Writing the report")
        from gridloop.results.report.writing import write_report

        write_report([result], out / "report.html", inputs.network)
    return result
