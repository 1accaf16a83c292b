"""Going on with a run from its last checkpoint."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from msgspec import structs

from gridloop.analysis.initialisation import Initialisation, initialise
from gridloop.analysis.tuning.tuned import with_tuned_gains
from gridloop.base.clock import SECOND, to_ns
from gridloop.base.progress import Progress
from gridloop.controllers.baselines import PAPER_BASE_MVA
from gridloop.emulator.loop.context import RunContext
from gridloop.emulator.plant.plant import Plant
from gridloop.emulator.saving import checkpoint, state
from gridloop.emulator.saving.checkpoint import Checkpoint
from gridloop.errors import InputError
from gridloop.inputs.cases.gain_table import read_gains
from gridloop.inputs.editions import EDITION
from gridloop.inputs.reading import Inputs, read_inputs
from gridloop.inputs.scenario import classes
from gridloop.inputs.scenario.events import Event
from gridloop.inputs.scenario.overrides import Overrides, parse_overrides
from gridloop.inputs.tables import read_table
from gridloop.results import folder, tables
from gridloop.results.result import Result
from gridloop.running.first_files import has_rows, initial_files
from gridloop.running.starting import (
    UNPACED_MODES,
    check_mode,
    check_size,
    load_plant,
    own_nodes,
    reported,
    running,
)


def resume_run(
    out: Path, mode: str | None, overrides: Overrides | None, progress: Progress
) -> Result:
    """Go on with the run in `out`: by default in its own mode, or inline after real time."""
    check_mode(mode or "inline", UNPACED_MODES)
    changes = parse_overrides(overrides)
    if fixed := [key for key in changes if key not in checkpoint.CHANGEABLE]:
        allowed = ", ".join(checkpoint.CHANGEABLE)
        raise InputError(*(f"{key}: a resumed run can change only {allowed}" for key in fixed))
    begun = (out / folder.LOCK).exists() or has_rows(out)
    if not begun or not (out / "scenario.toml").is_file():
        raise InputError(f"{out}: this is not the folder of a run, so there is nothing to resume")
    with folder.locked(out):
        doubts: list[str] = []
        last = checkpoint.newest(out, doubts.append)
        # A run that starts over does so from its files, which no checkpoint vouches for.
        edition, run = (last.edition, out) if last else (EDITION, None)
        inputs = read_inputs(out / "scenario.toml", changes, edition, run)
        check_size(inputs, mode or "inline")
        if ended := _ended(out, inputs):
            progress.tell(f"Nothing to resume: the run is {ended.summary['status']}.")
            return ended if (out / "report.html").exists() else reported(inputs, out, progress)
        for doubt in doubts:
            progress.warn(doubt)
        if inputs.understood.case_series and "duration_s" in changes:  # which may now end early
            progress.warn_of_all(inputs.remarks.warnings)
        if has_rows(out) or (out / "gain.csv").exists():  # or else it never got that far
            _check_generators(inputs, out)
            gains = read_gains(out / "gain.csv", inputs.network.generators.number, np.zeros(0))
            inputs = replace(inputs, given_gains=gains)
        inputs, applied_since = _as_at(inputs, last)
        initial = with_tuned_gains(initialise(inputs), progress)
        plant = load_plant(initial, progress)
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
            if last is None:
                for name, data in initial_files(initial).items():
                    folder.write_file(out / name, data)
            mode = mode or ("zmq" if last and last.mode == "zmq" else "inline")
            context = RunContext(initial, plant, last.nodes if last else {}, out, mode, progress)
            with running(context, own_nodes, last) as runner:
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
    if last.format < folder.FORMAT and _starts_otherwise(initial, out, last.format):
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


def _starts_otherwise(initial: Initialisation, out: Path, stored_format: int) -> bool:
    """Whether a run of an earlier release would now have another first dispatch or LQR gain."""
    network = initial.inputs.network
    is_centralized = initial.inputs.scenario.control.centralized
    if stored_format == 1 and is_centralized and network.base_mva != PAPER_BASE_MVA:
        return True
    parts = tables.read_parts(out, "generators", ["p_set_mw", "e_prime_pu"])
    if (first := next(filter(len, parts), None)) is None:
        return False
    p_mw, e_prime = (tables.to_numpy(column)[: len(initial.rest)] for column in first.columns)
    ours = initial.rest.torque * network.base_mva, initial.rest.e_prime
    return not np.allclose((p_mw, e_prime), ours, rtol=1e-4, atol=1e-4)
