"""A run's power by source, as means over short spans of time."""

from dataclasses import dataclass

import numpy as np

from gridloop.base.arrays import Array
from gridloop.results import tables
from gridloop.results.report.reported_run import ReportedRun
from gridloop.results.report.thinning import Averager

BUCKETS = 720
VISIBLE = 1e-3  # of the peak load; a thinner band is left out


@dataclass(frozen=True)
class Stack:
    """What each source has `given`, and what it has `drawn`, in MW. Both are positive.

    The source "renewables" is those of `grid.renewable_share`, which are no generators.
    """

    times_s: Array
    load: Array
    given: dict[str, Array]
    drawn: dict[str, Array]
    curtailed: Array | None


def read_stack(run: ReportedRun) -> Stack | None:
    """Read the stack, unless all the power comes from one source."""
    times_s, system = _system_means(run)
    sources = list(dict.fromkeys(run.sources.values()))
    if len(sources) < 2 and not system["renewables_mw"].any():
        return None
    least_mw = VISIBLE * np.nanmax(system["load_mw"], initial=0)

    def visible(bands: dict[str, Array]) -> dict[str, Array]:
        return {name: mw for name, mw in bands.items() if (mw > least_mw).any()}

    generator_times_s, means = _generator_means(run, sources)
    # While a run is under way, one table may be a file ahead of the other.
    means = np.array([np.interp(times_s, generator_times_s, row) for row in means], "f4")
    given, drawn = (dict(zip(sources, half, strict=True)) for half in np.split(means, 2))
    given, drawn = visible(given | {"renewables": system["renewables_mw"]}), visible(drawn)
    if len(given.keys() | drawn.keys()) < 2:
        return None
    return Stack(times_s, system["load_mw"], given, drawn, visible(system).get("curtailed_mw"))


def _system_means(run: ReportedRun) -> tuple[Array, dict[str, Array]]:
    stored = tables.column_names(run.folder, "system")
    names = [name for name in ("load_mw", "renewables_mw", "curtailed_mw") if name in stored]
    averager = Averager(run.end_s, BUCKETS, len(names))
    for part in tables.read_parts(run.folder, "system", ["time_s", *names]):
        times_s, *columns = map(tables.to_numpy, part.columns)
        averager.add(times_s, np.column_stack(columns))
    times_s, means = averager.result()
    return times_s, dict(zip(names, means, strict=True))


def _generator_means(run: ReportedRun, sources: list[str]) -> tuple[Array, Array]:
    """Give a row for what each source gives, and then a row for what each draws."""
    belongs = np.array(
        [[source == name for name in sources] for source in run.sources.values()], float
    )
    averager = Averager(run.end_s, BUCKETS, 2 * len(sources))
    for part in tables.read_parts(run.folder, "generators", ["time_s", "p_mw"]):
        times_s, p = (tables.to_numpy(c).reshape(-1, len(belongs)) for c in part.columns)
        averager.add(times_s[:, 0], np.hstack([np.fmax(p, 0) @ belongs, np.fmax(-p, 0) @ belongs]))
    return averager.result()
