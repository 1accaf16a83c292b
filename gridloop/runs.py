"""Starting a run in a folder, and resuming one, in any mode."""

import tomllib
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import tomli_w

from gridloop.clock import SECOND, to_ns
from gridloop.emulator import checkpoint, stability, state
from gridloop.emulator.checkpoint import Checkpoint
from gridloop.emulator.nodes import Inline, Nodes, Site
from gridloop.emulator.plant import Plant
from gridloop.emulator.runner import Runner
from gridloop.emulator.setup import Setup, prepare
from gridloop.errors import InputError, RunError, suggestion
from gridloop.inputs import limits
from gridloop.inputs.gains import gains_csv, read_gains
from gridloop.inputs.scenario import Overrides, assign, bundle, parse_overrides
from gridloop.inputs.study import Study, open_study
from gridloop.inputs.text import read_text
from gridloop.results import folder
from gridloop.results.result import Result
from gridloop.watch import Watch

MODES = ("inline", "zmq", "realtime")

Opener = Callable[[Site], AbstractContextManager[Nodes]]


def start(
    study: Study,
    out: Path | None,
    mode: str,
    watch: Watch,
    opener: Opener | None = None,
    live: bool = False,
) -> Result:
    """`opener` provides the nodes in place of the mode's own. `live` is as for a Plant."""
    _check_mode(mode, MODES)
    _check_size(study, mode)
    if out:
        folder.require_empty(out)
    for warning in study.remarks.warnings:
        watch.warn(warning)
    watch.status("Solving the first dispatch and the gains")
    setup = prepare(study)
    files = {"gain.csv": gains_csv(study.network.generators.number, setup.gains)}
    files |= bundle(study.scenario)
    if doubt := stability.warning(setup):
        watch.warn(doubt)
    plant = _plant(setup, live, watch)

    source = Path(study.scenario.origin.label)
    name = source.absolute().parent.name if source.stem == "scenario" else source.stem
    out = out or folder.next_free(name)
    with folder.locked(out), watch.stopping_gently():
        folder.require_empty(out)
        for name, data in files.items():
            folder.write_file(out / name, data)
        try:
            return _carry_out(Site(setup, plant, {}, out, mode, watch), opener or _own_nodes, None)
        except (InputError, RunError):
            for name in () if _has_rows(out) else files:  # so that the folder can be used again
                (out / name).unlink()
            raise


def resume(out: Path, mode: str | None, overrides: Overrides | None, watch: Watch) -> Result:
    """Without a mode, the run's own; `inline` for one that ran in real time."""
    _check_mode(mode or "inline", MODES[:2])
    changes = parse_overrides(overrides)
    if fixed := [key for key in changes if key not in checkpoint.CHANGEABLE]:
        allowed = ", ".join(checkpoint.CHANGEABLE)
        raise InputError(*(f"{key}: a resumed run can change only {allowed}" for key in fixed))
    begun = (out / folder.LOCK).exists() or _has_rows(out)
    if not begun or not (out / "scenario.toml").is_file():
        raise InputError(f"{out}: this is not the folder of a run, so there is nothing to resume")
    with folder.locked(out):
        study = open_study(out / "scenario.toml", changes)
        _check_size(study, mode or "inline")
        if ended := _ended(out, study):
            watch.tell(f"Nothing to resume: the run is {ended.summary['status']}.")
            return ended if (out / "report.html").exists() else _reported(study, out, watch)
        last = checkpoint.newest(out, watch.warn)
        gains = read_gains(out / "gain.csv", study.network.generators.number, np.zeros(0))
        setup = prepare(replace(study, given_gains=gains))
        plant = _plant(setup, last is not None and last.live, watch)
        if last:
            _restore(plant, last, setup, out, watch)

        with watch.stopping_gently():
            with suppress(FileNotFoundError):
                (out / "summary.json").replace(out / "progress.json")
            for stale in "report.html", "nodes.json":
                (out / stale).unlink(missing_ok=True)
            if changes:
                values = tomllib.loads(read_text(out / "scenario.toml"))
                for key, value in changes.items():
                    assign(values, key.split("."), value)
                folder.write_file(out / "scenario.toml", tomli_w.dumps(values).encode())
            checkpoint.drop_after(out, last)
            mode = mode or ("zmq" if last and last.mode == "zmq" else "inline")
            site = Site(setup, plant, last.nodes if last else {}, out, mode, watch)
            return _carry_out(site, _own_nodes, last)


def _has_rows(out: Path) -> bool:
    return (out / "generators").is_dir()


def _check_size(study: Study, mode: str) -> None:
    count = len(study.machines) * (not study.scenario.control.centralized)
    if mode != "inline" and count > limits.PROCESSES:
        raise InputError(
            f"mode: {count} controllers are over the limit of {limits.PROCESSES} processes"
        )


def _check_mode(mode: str, known: tuple[str, ...]) -> None:
    if mode not in known:
        raise InputError(f"mode: {mode!r} is not possible here; {suggestion(mode, known)}")


def _plant(setup: Setup, live: bool, watch: Watch) -> Plant:
    watch.status("Loading the kernel (the first run compiles it, in about 20 s)")
    return Plant(setup, live)


def _ended(out: Path, study: Study) -> Result | None:
    """The run, if it has collapsed or has reached its end."""
    with suppress(InputError):
        summary = (result := Result(out)).summary
        reached = to_ns(summary["simulated_s"]) == to_ns(study.scenario.duration_s)
        if summary["status"] == "collapsed" or (summary["status"] == "complete" and reached):
            return result
    return None


def _restore(plant: Plant, last: Checkpoint, setup: Setup, out: Path, watch: Watch) -> None:
    scenario = setup.study.scenario
    if last.now_ns > to_ns(scenario.duration_s):
        cause = f"the run is already at {last.now_ns / SECOND:g} s"
        raise InputError(scenario.origin.problem("duration_s", cause))
    if last.scenario_digest != checkpoint.scenario_digest(out):
        raise InputError(f"{out}: scenario.toml or an input file was changed since the checkpoint")
    try:
        state.restore(plant, last.plant)
    except ValueError as error:
        raise InputError(f"{out}: its input files do not fit its checkpoint: {error}") from None
    if setup.custom and not hasattr(setup.custom, "save"):
        watch.warn(f"{scenario.control.kind} has no save(), so any memory of its own starts afresh")


def _own_nodes(site: Site) -> AbstractContextManager[Nodes]:
    if site.mode == "inline":
        return nullcontext(Inline(site))
    from gridloop.live.modes import spawned

    return spawned(site)


def _carry_out(site: Site, opener: Opener, last: Checkpoint | None) -> Result:
    try:
        with opener(site) as nodes:
            Runner(site, nodes, last).run(site.watch)
    except RunError as error:
        if not _has_rows(site.out):
            raise
        with suppress(RunError, InputError):
            _reported(site.setup.study, site.out, site.watch)
        advice = f"The results so far are kept; `gridloop resume {site.out}` goes on from them."
        raise RunError(f"{error}\n{advice}") from error
    return _reported(site.setup.study, site.out, site.watch)


def _reported(study: Study, out: Path, watch: Watch) -> Result:
    result = Result(out)
    if study.scenario.record.report:
        watch.status("Writing the report")
        from gridloop.results.report import write_report

        write_report([result], out / "report.html")
    return result
