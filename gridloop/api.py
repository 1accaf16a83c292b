"""The functions that `import gridloop` offers."""

import traceback
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from gridloop.analysis.initialisation import initialise
from gridloop.base.progress import Progress
from gridloop.emulator.loop.context import NOWHERE
from gridloop.errors import InputError
from gridloop.inputs.reading import read_inputs
from gridloop.inputs.scenario.overrides import Overrides
from gridloop.inputs.scenario.schema import Scenario
from gridloop.inputs.scenario.toml_file import Source
from gridloop.results import folder
from gridloop.results.result import Result
from gridloop.running.resuming import resume_run
from gridloop.running.starting import UNPACED_MODES, check_mode, prepare, start_run
from gridloop.running.stepping import Emulation

if TYPE_CHECKING:
    from pandas import DataFrame

    from gridloop.studies.design.public import Design

T = TypeVar("T")
PathName = str | PathLike[str]  # a Result is one too


def load(scenario: Source, overrides: Overrides | None = None) -> Scenario:
    """Read a scenario, and check it.

    - `scenario` is a TOML file, the name of a shipped scenario, a run's folder, or a `Scenario`.
    - `overrides` maps dotted keys to the values that replace the scenario's own.

    Returns a frozen `Scenario`. Bad input raises `InputError`, which lists every problem.

        scenario = gridloop.load("ieee9-step", {"links.operator.delay_s": 0.5})
    """
    return read_inputs(scenario, overrides).scenario


def run(scenario: Source, out: PathName | None = None, mode: str = "inline") -> Result:
    """Run a scenario to its end, and write its results to a folder.

    - `scenario` is anything that `load` takes.
    - `out` is the folder, by default a new one named `runs/NAME-N`.
    - `mode` is "inline", "zmq" or "realtime".

    Returns the run's `Result`. A collapse is a result too, whose summary has the status
    "collapsed". A failure raises `RunError`, and Ctrl-C raises `KeyboardInterrupt`, both after the
    results so far are saved.

        result = gridloop.run("ieee9-step", out="step")
        nadir_hz = result.summary["min_frequency_hz"]
    """
    progress = _progress()
    result = start_run(read_inputs(scenario), _out(out), mode, progress)
    return _unless_stopped(result, progress)


def resume(dir: PathName, mode: str | None = None, overrides: Overrides | None = None) -> Result:
    """Continue a run from its last checkpoint.

    - `dir` is the run's folder.
    - `mode` is "inline" or "zmq". By default it is the run's own, but a realtime run goes on
      inline.
    - `overrides` maps dotted keys to new values. A longer `duration_s` extends the run.

    Returns the `Result` of the whole run.

        result = gridloop.resume("step", overrides={"duration_s": 60})
    """
    progress = _progress()
    return _unless_stopped(resume_run(_path("dir", dir), mode, overrides, progress), progress)


def open_run(dir: PathName) -> Result:
    """Open the run in the folder `dir`, whether it is finished, under way or left by a crash.

    Returns its `Result`, whose tables are read when they are first used.

        frequency = gridloop.open_run("step").system.frequency_hz
    """
    return Result(_path("dir", dir))


def start(
    scenario: Source, out: PathName | Literal[False] | None = None, mode: str = "inline"
) -> Emulation:
    """Begin a run that goes on only as you advance it.

    - `scenario` is anything that `load` takes.
    - `out` is the folder, as for `run`. With `out=False` the run writes nothing, and so has a
      `summary` but no `result`.
    - `mode` is "inline" or "zmq". The mode "zmq" needs a folder.

    Returns an `Emulation` that stands at time 0.

        with gridloop.start("ieee39-4h") as emulation:
            emulation.advance(10)
            emulation.apply({"kind": "step", "load": 0.01})
            emulation.advance(5)
            print(emulation.frequency_hz)
        result = emulation.result
    """
    check_mode(mode, UNPACED_MODES)
    if out is False:
        if mode != "inline":
            raise InputError(f"out: the nodes of the mode {mode} need a folder for their keys")
        return Emulation(prepare(read_inputs(scenario), NOWHERE, mode, _progress()))
    context = prepare(read_inputs(scenario), _out(out), mode, _progress())
    return Emulation(replace(context, out=context.out.absolute()))  # the caller may chdir


def design(scenario: Source) -> "Design":
    """Linearise a scenario's control loop, and find its modes and its delay margins.

    `scenario` is anything that `load` takes. Returns a `Design`.

        found = gridloop.design("ieee9-step")
        print(found.stable, found.delay_margin_s)
    """
    from gridloop.analysis.tuning.tuned import with_tuned_gains
    from gridloop.studies.design.public import Design

    inputs = read_inputs(scenario)
    _progress().warn_of_all(inputs.remarks.warnings)
    return Design(with_tuned_gains(initialise(inputs), _progress()))


def sweep(
    scenario: Source,
    vary: Mapping[str, Iterable[Any]] | None = None,
    out: PathName | None = None,
    *,
    seeds: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    keep_tables: bool = False,
) -> "DataFrame":
    """Run a scenario for every combination of values and seeds, as `gridloop sweep` does.

    - `scenario` is anything that `load` takes.
    - `vary` maps dotted keys to lists of values.
    - `out` is the sweep's folder, by default a new one named `runs/sweep-N`.
    - `seeds` is the number of seeds for each combination, counted from the scenario's own.
    - `workers` is the number of Dask workers to start on this machine, by default one for each
      core.
    - `scheduler` is the address of your own Dask scheduler, which is then used instead.
    - `keep_tables` keeps each run's tables as well as its summary.

    Returns the rows of `runs.csv` as a DataFrame. The sweep's folder is in its `attrs["path"]`, and
    each run's `folder` is relative to that.

        table = gridloop.sweep("ieee9-step", {"links.local.delay_s": [0, 0.02]}, "delays")
    """
    from pandas import DataFrame

    from gridloop.studies.sweep import runs

    varied, progress = runs.checked_varied(vary or {}), _progress()
    _check_counts(seeds=seeds, workers=1 if workers is None else workers)
    points = runs.plan(scenario, None, varied, seeds, progress)
    path = _out(out) or folder.next_free("sweep")
    table = DataFrame(runs.sweep(points, varied, path, scheduler or workers, keep_tables, progress))
    table.attrs["path"] = str(path)
    return _unless_stopped(table, progress)


def screen(
    scenario: Source,
    out: PathName | None = None,
    *,
    at_s: float = 1.0,
    workers: int | None = None,
    scheduler: str | None = None,
    keep_tables: bool = False,
) -> "DataFrame":
    """Run an N-1 contingency analysis of the branches and generators, as `gridloop screen` does.

    - `scenario` is anything that `load` takes.
    - `out` is the folder, by default a new one named `runs/screen-N`.
    - `at_s` is the time at which each outage begins.
    - `workers`, `scheduler` and `keep_tables` are as for `sweep`.

    Returns the rows of `runs.csv` as `sweep` does, with the most severe `outage` first.

        worst = gridloop.screen("ieee9-step", "outages").outage[0]
    """
    from pandas import DataFrame

    from gridloop.studies.screen import outages

    _check_counts(workers=1 if workers is None else workers)
    if not isinstance(at_s, Real):
        raise InputError(f"at_s: must be a time in seconds, not {at_s!r}")
    inputs, progress, cluster = read_inputs(scenario), _progress(), scheduler or workers
    path = _out(out) or folder.next_free("screen")
    table = DataFrame(outages.screen(inputs, float(at_s), path, cluster, keep_tables, progress))
    table.attrs["path"] = str(path)
    return _unless_stopped(table, progress)


def report(
    runs: PathName | Iterable[PathName], out: PathName | None = None, plots: Sequence[str] = ()
) -> Path:
    """Write the report of one run, or a comparison that lays several runs over each other.

    - `runs` is a `Result` or a run's folder, or a list of them.
    - `out` is the file to write. By default it is the run's `report.html`, or for several runs
      `comparison.html` in the current folder. If it ends in `.pdf`, `.svg` or `.png`, a figure is
      written in place of a page.
    - `plots` names the panels of such a figure.

    Returns the path of the file.

        gridloop.report([gridloop.run("ieee9-step"), "step"], "both.html")
    """
    from gridloop.results.report.writing import report_path, write_report

    given = list(runs) if isinstance(runs, Iterable) and not isinstance(runs, str) else [runs]
    if not given:
        raise InputError("report: there is no run in the list")
    page = _out(out)
    if isinstance(out, Result) or (page and (page / "summary.json").exists()):
        raise InputError(
            f"report: {out} is a run, not a page to write; give several runs as a list"
        )
    results = [run if isinstance(run, Result) else Result(_path("runs", run)) for run in given]
    path = report_path([result.path for result in results], page)
    write_report(results, path, plots=[plots] if isinstance(plots, str) else plots)
    return path


def _check_counts(**counts: object) -> None:
    for name, count in counts.items():
        if not isinstance(count, Integral) or count < 1:
            raise InputError(f"{name}: must be a whole number of 1 or more, not {count!r}")


def _path(argument: str, value: object) -> Path:
    if not isinstance(value, str | PathLike):
        hint = "; overrides go to gridloop.load" if isinstance(value, Mapping) else ""
        raise InputError(f"{argument}: must be a path, not {value!r}{hint}")
    return Path(value)


def _out(out: PathName | None) -> Path | None:
    return _path("out", out) if out else None


def _progress() -> Progress:
    return Progress(warn=_warn)


def _warn(text: str) -> None:
    """The warning points at the line that called gridloop."""
    frames = [frame.filename for frame in reversed(traceback.extract_stack())]
    outermost = max(
        i for i, name in enumerate(frames) if Path(__file__).parent in Path(name).parents
    )
    warnings.warn(text, stacklevel=outermost + 2)


def _unless_stopped(result: T, progress: Progress) -> T:
    if progress.stop:
        raise KeyboardInterrupt
    return result
