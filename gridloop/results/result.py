"""A run's folder, opened for reading."""

import json
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridloop.errors import InputError
from gridloop.results import tables
from gridloop.results.folder import FORMAT, Summary, is_being_written

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Result:
    """The summary of a run and its tables, which are read when they are first used.

    Each table is a pandas DataFrame. A `Result` serves wherever a run's folder does.

        result = gridloop.open_run("runs/ieee9-step-1")
        result.system.set_index("time_s").frequency_hz.min()
    """

    path: Path
    """The run's folder."""
    summary: Summary
    """A dict of the run's metrics. Its `status` is "running" for a run that is under way, and
    "interrupted" for one that was killed.
    """

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path)
        self.summary = _read_summary(self.path)

    def __fspath__(self) -> str:
        """Let a Result serve wherever a run's folder does."""
        return str(self.path)

    def __repr__(self) -> str:
        return f"<Result {self.path}: {self.summary['status']}, {self.summary['simulated_s']:g} s>"

    def _repr_html_(self) -> str:
        from gridloop.results.report.notebook import run_html

        return run_html(self.path, self.summary)

    def plot(self, *panels: str, ax: Any = None) -> "Figure":
        """Draw the report's plots as a matplotlib figure, at the width of a journal's column.

        - `panels` are names such as "frequency" or "generator 3". Without any, the figure has the
          frequency, the voltage, and the sources or else the load.
        - `ax` holds matplotlib axes to draw into, one for each panel. By default a new figure is
          made.

        Returns the figure.

            result.plot("frequency", "voltage").savefig("step.pdf")
        """
        from gridloop.results.report.figure import plot
        from gridloop.results.report.writing import figure_panels

        return plot(figure_panels([self], panels), ax)

    @cached_property
    def generators(self) -> "DataFrame":
        """The state, output and commands of each generator at each recorded time."""
        return self._table("generators")

    @cached_property
    def buses(self) -> "DataFrame":
        """The voltage magnitude and angle of each bus at each recorded time."""
        return self._table("buses")

    @cached_property
    def branches(self) -> "DataFrame":
        """The power flow, loading and losses of each branch, which are computed from `buses`."""
        from gridloop.results.branches import branch_flows

        return branch_flows(self.path, self.buses, self.summary)

    @cached_property
    def system(self) -> "DataFrame":
        """The frequency of the centre of inertia, and the grid's total load and generation."""
        return self._table("system")

    @cached_property
    def islands(self) -> "DataFrame":
        """The frequency, load and generation of each live island while the grid is split."""
        columns = "time_s island frequency_hz load_mw renewables_mw generation_mw"
        return self._later_table("islands", "islands" in self.summary, columns)

    @cached_property
    def close_ups(self) -> "DataFrame":
        """The frequency and the extreme voltages in the seconds around each disturbance."""
        extremes = "min_frequency_hz max_frequency_hz min_voltage_pu max_voltage_pu"
        columns = f"close_up time_s frequency_hz {extremes}"
        return self._later_table("close_ups", "close_ups" in self.summary, columns)

    @cached_property
    def areas(self) -> "DataFrame":
        """The interchange and the area control error (ACE) of each control area."""
        columns = "time_s area interchange_mw scheduled_mw ace_mw"
        return self._later_table("areas", self.summary["format"] > 1, columns)

    @cached_property
    def messages(self) -> "DataFrame":
        """Each message on an operator or peer link, with the times of its sending and delivery."""
        return self._table("messages")

    @cached_property
    def events(self) -> "DataFrame":
        """The log of what happened, with the time, kind and detail of each event."""
        return self._table("events")

    @cached_property
    def changes(self) -> "DataFrame":
        """Each change that the plant made to a branch, a generator or a bus, such as a trip."""
        columns = "time_s element number quantity value"
        return self._later_table("changes", self.summary["format"] >= 3, columns)

    def _later_table(self, name: str, is_there: bool, columns: str) -> "DataFrame":
        """A run from before there was such a table has an empty one."""
        from pandas import DataFrame

        return self._table(name) if is_there else DataFrame(columns=columns.split())

    def _table(self, name: str) -> "DataFrame":
        import pyarrow as pa

        return pa.concat_tables(tables.read_parts(self.path, name)).to_pandas()


def _read_summary(folder: Path) -> Summary:
    paths = [folder / name for name in ("summary.json", "progress.json")]
    path = next(filter(Path.is_file, paths), None)
    if path is None:
        cause = "holds no run (there is no summary.json)" if folder.is_dir() else "no such folder"
        if (folder / "sweep.json").is_file():
            cause += "; it is a sweep, with a report.html of its own and its runs under runs/"
        raise InputError(f"{folder}: {cause}")
    try:
        summary = dict(json.loads(path.read_bytes()))
        newer = summary["format"] > FORMAT
        _ = summary["status"], summary["simulated_s"]  # which every reader needs
    except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{path}: damaged ({type(error).__name__}: {error})") from None
    if newer:
        raise InputError(f"{path}: format {summary['format']} needs a newer gridloop")
    if path.name == "summary.json":
        return summary
    if is_being_written(folder):
        return summary | {"status": "running"}
    return summary | {"status": "interrupted", "reason": "the process was killed"}
