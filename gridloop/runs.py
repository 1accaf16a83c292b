"""Starting a run in a folder, in any mode."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path

from gridloop.emulator import stability
from gridloop.emulator.nodes import Inline, Nodes, Site
from gridloop.emulator.plant import Plant
from gridloop.emulator.runner import Runner
from gridloop.emulator.setup import Setup, prepare
from gridloop.errors import InputError, RunError, suggestion
from gridloop.inputs.gains import gains_csv
from gridloop.inputs.scenario import bundle
from gridloop.inputs.study import Study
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
    if mode not in MODES:
        raise InputError(f"mode: {mode!r} is unknown; {suggestion(mode, MODES)}")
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
    watch.status("Loading the kernel (the first run compiles it, in about 20 s)")
    plant = Plant(setup, live)

    source = Path(study.scenario.origin.label)
    out = out or folder.next_free(
        source.parent.name or "run" if source.stem == "scenario" else source.stem
    )
    with folder.locked(out), watch.stopping_gently():
        folder.require_empty(out)
        for name, data in files.items():
            folder.write_file(out / name, data)
        try:
            site = Site(setup, plant, {}, out, mode, watch)
            with (opener or _own_nodes)(site) as nodes:
                Runner(site, nodes).run(watch)
        except RunError:
            with suppress(RunError, InputError):
                _report(setup, out, watch)
            raise
        _report(setup, out, watch)
    return Result(out)


def _report(setup: Setup, out: Path, watch: Watch) -> None:
    if setup.study.scenario.record.report:
        watch.status("Writing the report")
        from gridloop.results.report import write_report

        write_report([Result(out)], out / "report.html")


def _own_nodes(site: Site) -> AbstractContextManager[Nodes]:
    if site.mode == "inline":
        return nullcontext(Inline(site))
    from gridloop.live.modes import spawned

    return spawned(site)
