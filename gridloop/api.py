"""The functions that `import gridloop` offers."""

import warnings
from pathlib import Path

from gridloop.inputs.reading import read_inputs
from gridloop.inputs.scenario.overrides import Overrides
from gridloop.inputs.scenario.schema import Scenario
from gridloop.progress import Progress
from gridloop.results.result import Result
from gridloop.runs import resume_run, start_run


def load(scenario: str | Path | Scenario, overrides: Overrides | None = None) -> Scenario:
    """Read and check a scenario: a TOML file, the name of a shipped one, or a loaded one.

    `overrides` maps dotted keys to values. Raises InputError, which lists every problem.

        scenario = gridloop.load("ieee9-step", {"links.operator.delay_s": 0.5})
    """
    return read_inputs(scenario, overrides).scenario


def run(
    scenario: str | Path | Scenario, out: str | Path | None = None, mode: str = "inline"
) -> Result:
    """Run a scenario into the folder `out`, or else into a new one under `runs/`.

    `scenario` is whatever `load` takes. `mode` is "inline", "zmq" or "realtime".

    A collapse is a result, whose summary has the status "collapsed". A failure raises RunError,
    and Ctrl-C raises KeyboardInterrupt, both after the results so far are saved.

        result = gridloop.run("ieee9-step", out="step")
        result.summary["min_frequency_hz"]
    """
    progress = _progress()
    result = start_run(read_inputs(scenario), Path(out) if out else None, mode, progress)
    return _unless_stopped(result, progress)


def resume(dir: str | Path, mode: str | None = None, overrides: Overrides | None = None) -> Result:
    """Go on with the run in the folder `dir`, from its last checkpoint.

    `mode` is "inline" or "zmq", and by default the run's own. `overrides` can extend it:

        result = gridloop.resume("step", overrides={"duration_s": 60})
    """
    progress = _progress()
    return _unless_stopped(resume_run(Path(dir), mode, overrides, progress), progress)


def open_run(dir: str | Path) -> Result:
    """Open the run in the folder `dir`: finished, under way, or left by a crash.

    Its tables are read when they are first used:

        frequency = gridloop.open_run("step").system.frequency_hz
    """
    return Result(dir)


def _progress() -> Progress:
    return Progress(warn=lambda text: warnings.warn(text, stacklevel=5))


def _unless_stopped(result: Result, progress: Progress) -> Result:
    if progress.stop:
        raise KeyboardInterrupt
    return result
