"""The functions that `import gridloop` offers."""

import warnings
from pathlib import Path

from gridloop import runs
from gridloop.inputs.scenario import Overrides
from gridloop.inputs.schema import Scenario
from gridloop.inputs.study import open_study
from gridloop.results.result import Result
from gridloop.watch import Watch


def load(scenario: str | Path | Scenario, overrides: Overrides | None = None) -> Scenario:
    """Read and check a scenario: a TOML file, the name of a shipped one, or a loaded one.

    `overrides` maps dotted keys to values, as in `{"links.operator.delay_s": 0.5}`.
    Raises InputError, which lists every problem.
    """
    return open_study(scenario, overrides).scenario


def run(
    scenario: str | Path | Scenario, out: str | Path | None = None, mode: str = "inline"
) -> Result:
    """Run a scenario into the folder `out`, or else into a new one under `runs/`.

    A collapse is a result, whose summary has the status "collapsed". A failure raises RunError,
    and Ctrl-C raises KeyboardInterrupt, both after the results so far are saved.
    """
    watch = _watch()
    result = runs.start(open_study(scenario), Path(out) if out else None, mode, watch)
    return _unless_stopped(result, watch)


def resume(dir: str | Path, mode: str | None = None, overrides: Overrides | None = None) -> Result:
    """Go on with a run from its last checkpoint. `{"duration_s": ...}` extends it."""
    watch = _watch()
    return _unless_stopped(runs.resume(Path(dir), mode, overrides, watch), watch)


def open_run(dir: str | Path) -> Result:
    """Open a run's folder: finished, under way, or left by a crash."""
    return Result(dir)


def _watch() -> Watch:
    return Watch(warn=lambda text: warnings.warn(text, stacklevel=5))


def _unless_stopped(result: Result, watch: Watch) -> Result:
    if watch.stop:
        raise KeyboardInterrupt
    return result
