"""Starting a run in a folder, in any mode."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gridloop.emulator import stability
from gridloop.emulator.nodes import Inline, Nodes
from gridloop.emulator.plant import Plant
from gridloop.emulator.runner import Runner, Watch
from gridloop.emulator.setup import Setup, prepare
from gridloop.errors import InputError, RunError, suggestion
from gridloop.inputs.gains import gains_csv
from gridloop.inputs.scenario import bundle
from gridloop.inputs.study import Study
from gridloop.results import folder
from gridloop.results.result import Result

MODES = ("inline", "zmq")
START_TIMEOUT_S = 120.0


def start(study: Study, out: Path | None, mode: str, watch: Watch) -> Result:
    if mode not in MODES:
        raise InputError(f"mode: {mode!r} is unknown; {suggestion(mode, MODES)}")
    if out:
        folder.require_empty(out)
    for warning in study.warnings:
        watch.warn(warning)
    watch.status("Solving the first dispatch and the gains")
    setup = prepare(study)
    files = {"gain.csv": gains_csv(study.network.generators.number, setup.gains)}
    files |= bundle(study.scenario)
    if doubt := stability.warning(setup):
        watch.warn(doubt)
    watch.status("Loading the kernel (the first run compiles it, in about 20 s)")
    plant = Plant(setup, live=mode == "realtime")

    out = out or folder.next_free(Path(study.scenario.origin.label).stem)
    with folder.locked(out), _stopping_gently(watch):
        folder.require_empty(out)
        for name, data in files.items():
            folder.write_file(out / name, data)
        try:
            with _nodes(setup, plant, out, mode, watch) as nodes:
                Runner(setup, plant, nodes, out, mode).run(watch)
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


@contextmanager
def _nodes(setup: Setup, plant: Plant, out: Path, mode: str, watch: Watch) -> Iterator[Nodes]:
    if mode == "inline":
        yield Inline(setup, plant, {})
        return
    from gridloop.live.crew import on_loopback
    from gridloop.live.lockstep import LockStep, Wiring

    watch.status("Starting the nodes")
    with on_loopback(setup, out / "nodes", paced=False) as (hub, crew):
        wait_s = START_TIMEOUT_S + len(crew.processes)
        yield LockStep(setup, plant, {}, Wiring(hub, crew, out, wait_s, lambda: watch.stop))


@contextmanager
def _stopping_gently(watch: Watch) -> Iterator[None]:
    """The first Ctrl-C or SIGTERM stops the run at the end of a slice, and a second one at once."""

    def stop(number: int, frame: object) -> None:
        if watch.stop:
            raise KeyboardInterrupt
        watch.stop = True

    in_main = threading.current_thread() is threading.main_thread()
    before = {n: signal.signal(n, stop) for n in (signal.SIGINT, signal.SIGTERM) if in_main}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
