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
    """The summary of a run, and its tables, which are read when first used.

    `summary` is a dict of figures. `generators`, `buses`, `branches`, `system`, `islands`,
    `areas`, `close_ups`, `messages`, `events` and `changes` are DataFrames. A run that is under
    way has the status "running", and one that was killed is "interrupted".

        result = gridloop.open_run("runs/ieee9-step-1")
        result.system.set_index("time_s").frequency_hz.min()
    """

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path)
        self.summary: Summary = _read_summary(self.path)

    def __fspath__(self) -> str:
        """So that a Result serves wherever a run's folder does."""
        return str(self.path)

    def __repr__(self) -> str:
        return f"<Result {self.path}: {self.summary['status']}, {self.summary['simulated_s']:g} s>"

    def _repr_html_(self) -> str:
        from gridloop.results.report.notebook import run_html

        return run_html(self.path, self.summary)

    def plot(self, *panels: str, ax: Any = None) -> "Figure":
        """Draw the report's plots as a matplotlib figure, at the width of a journal's column.

        `panels` are names such as "frequency" or "generator 3". `ax` has the axes for each.

            result.plot("frequency", "voltage").savefig("step.pdf")
        """
        from gridloop.results.report.figure import plot
        from gridloop.results.report.writing import figure_panels

        return plot(figure_panels([self], panels), ax)

    @cached_property
    def generators(self) -> "DataFrame":
        return self._table("generators")

    @cached_property
    def buses(self) -> "DataFrame":
        return self._table("buses")

    @cached_property
    def branches(self) -> "DataFrame":
        from gridloop.results.branches import branch_flows

        return branch_flows(self.path, self.buses, self.summary)

    @cached_property
    def system(self) -> "DataFrame":
        return self._table("system")

    @cached_property
    def islands(self) -> "DataFrame":
        columns = "time_s island frequency_hz load_mw renewables_mw generation_mw"
        return self._later_table("islands", "islands" in self.summary, columns)

    @cached_property
    def close_ups(self) -> "DataFrame":
        extremes = "min_frequency_hz max_frequency_hz min_voltage_pu max_voltage_pu"
        columns = f"close_up time_s frequency_hz {extremes}"
        return self._later_table("close_ups", "close_ups" in self.summary, columns)

    @cached_property
    def areas(self) -> "DataFrame":
        columns = "time_s area interchange_mw scheduled_mw ace_mw"
        return self._later_table("areas", self.summary["format"] > 1, columns)

    @cached_property
    def messages(self) -> "DataFrame":
        return self._table("messages")

    @cached_property
    def events(self) -> "DataFrame":
        return self._table("events")

    @cached_property
    def changes(self) -> "DataFrame":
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
