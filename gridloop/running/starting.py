"""Starting a run in a folder, in any mode."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path

from gridloop.analysis import advice
from gridloop.analysis.cautions import cautions
from gridloop.analysis.initialisation import Initialisation, initialise
from gridloop.analysis.tuning.tuned import with_tuned_gains
from gridloop.base.clock import to_ns
from gridloop.base.progress import Progress
from gridloop.emulator.loop.context import NOWHERE, RunContext
from gridloop.emulator.loop.inline import Inline
from gridloop.emulator.loop.loop import Nodes
from gridloop.emulator.loop.runner import Runner
from gridloop.emulator.plant.plant import Plant
from gridloop.emulator.saving.checkpoint import Checkpoint
from gridloop.errors import InputError, RunError, for_shell, suggestion
from gridloop.inputs import limits
from gridloop.inputs.reading import Inputs
from gridloop.inputs.scenario import classes
from gridloop.results import folder
from gridloop.results.result import Result
from gridloop.results.size import lack_of_room, table_bytes
from gridloop.running.first_files import begun, has_rows, new_folder, reserved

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
    """All that can be refused or warned of, before a run has anything to keep."""
    check_mode(mode, MODES)
    check_size(inputs, mode)
    if out and out is not NOWHERE:
        folder.require_empty(out)
    progress.warn_of_all(inputs.remarks.warnings)
    if out is NOWHERE:
        return RunContext(*_ready(inputs, progress), {}, out, mode, progress)
    needed = table_bytes(inputs.scenario, inputs.network)
    progress.warn_of_all(lack_of_room(needed, out or Path("runs")))
    plans, control = inputs.scenario.operator.commitment, inputs.scenario.control
    if plans or control.synthesis == "tuned":
        progress.status("Planning the first day" if plans else "Solving the first dispatch")
        out = out or new_folder(inputs)
        with reserved(inputs, out):
            initial, plant = _ready(inputs, progress)
    else:
        progress.status("Solving the first dispatch and the gains")
        initial, plant = _ready(inputs, progress)
    return RunContext(initial, plant, {}, out or new_folder(inputs), mode, progress)


def _ready(inputs: Inputs, progress: Progress) -> tuple[Initialisation, Plant]:
    initial = initialise(inputs)
    progress.warn_of_all(cautions(initial))
    initial = with_tuned_gains(initial, progress)
    _ = initial.gains  # a failure of their synthesis comes before any folder is made
    if doubt := advice.before_a_run(initial):
        progress.warn(doubt)
    return initial, load_plant(initial, progress)


@contextmanager
def new_run(context: RunContext, opener: Opener | None = None) -> Iterator[Runner]:
    """Hold the folder and the nodes for a run that is yet to begin, and conclude it on leaving."""
    if context.out is NOWHERE:
        with _concluded(context, Inline(context), None) as runner:
            yield runner
        return
    with begun(context.initial, context.out), running(context, opener or own_nodes, None) as runner:
        yield runner


@contextmanager
def _concluded(context: RunContext, nodes: Nodes, last: Checkpoint | None) -> Iterator[Runner]:
    """Make a runner, as a federate if its scenario says so, and conclude it on leaving."""
    with ExitStack() as stack:
        federate = None
        if keys := context.initial.inputs.scenario.helics:
            from gridloop.live.federate.link import federated

            federate = stack.enter_context(federated(context, keys))
        runner = Runner(context, nodes, last)
        if federate:
            runner.loop.env.process(federate.exchange(runner.loop))
        with runner.concluding():
            yield runner


def check_size(inputs: Inputs, mode: str) -> None:
    if mode == "inline" or inputs.scenario.control.centralized:
        return
    if (count := len(inputs.machines)) > limits.PROCESSES:
        raise InputError(
            f"mode: {count} controllers are over the limit of {limits.PROCESSES} processes"
        )


def check_mode(mode: str, known: tuple[str, ...]) -> None:
    if mode not in known:
        raise InputError(f"mode: {mode!r} is not possible here; {suggestion(str(mode), known)}")


def load_plant(initial: Initialisation, progress: Progress) -> Plant:
    progress.status(
        "Loading the kernel (the first run compiles it, in about a quarter of a minute)"
    )
    return Plant(initial)


def own_nodes(context: RunContext) -> AbstractContextManager[Nodes]:
    if context.mode == "inline":
        return nullcontext(Inline(context))
    from gridloop.live.modes import spawned

    return spawned(context)


@contextmanager
def running(context: RunContext, opener: Opener, last: Checkpoint | None) -> Iterator[Runner]:
    if last:  # the run may have been extended, or moved to another disk
        inputs = context.initial.inputs
        left = 1 - last.now_ns / to_ns(inputs.scenario.duration_s)
        needed = left * table_bytes(inputs.scenario, inputs.network)
        context.progress.warn_of_all(lack_of_room(needed, context.out))
    try:
        with opener(context) as nodes, _concluded(context, nodes, last) as runner:
            yield runner
    except RunError as error:
        if not has_rows(context.out):
            raise
        with suppress(RunError, InputError):
            reported(context.initial.inputs, context.out, context.progress)
        command = f"gridloop resume {for_shell(context.out)}"
        advice = f"The results so far are kept; `{command}` goes on from them."
        scenario = context.initial.inputs.scenario
        if modules := classes.module_files(classes.imported(scenario), scenario.origin):
            advice += (
                f" It uses the folder's copy of {', '.join(modules)}, so after mending a class, "
                "run your scenario anew."
            )
        raise RunError(f"{error}\n{advice}") from error
    reported(context.initial.inputs, context.out, context.progress)


def reported(inputs: Inputs, out: Path, progress: Progress) -> Result:
    result = Result(out)
    if inputs.scenario.record.report:
        progress.status("Writing the report")
        from gridloop.results.report.writing import write_report

        write_report([result], out / "report.html", inputs.network)
    return result
