"""A sweep with one run for the outage of each branch and of each generator."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from gridloop.analysis.initialisation import Initialisation, initialise
from gridloop.analysis.tuning.tuned import with_tuned_gains
from gridloop.base.progress import Progress
from gridloop.errors import InputError
from gridloop.inputs.cases.gain_table import gains_csv
from gridloop.inputs.cases.regulators import transformer_name
from gridloop.inputs.reading import Inputs
from gridloop.inputs.scenario.events import Event, TripBranch, TripGenerator
from gridloop.results import folder
from gridloop.results.size import table_bytes
from gridloop.studies.screen.report import write_screen_report
from gridloop.studies.screen.severity import ranked
from gridloop.studies.sweep import runs
from gridloop.studies.sweep.table import Row, Table


def screen(
    inputs: Inputs,
    at_s: float,
    out: Path,
    cluster: str | int | None,
    keep_tables: bool,
    progress: Progress,
) -> list[Row]:
    """Do the runs that `out` lacks, and return every row, the most severe first."""
    points = _points(inputs, at_s, progress)
    with folder.locked(out), progress.stopping_gently():
        runs.claim(out, runs.Point({}, inputs.scenario), [f"outage at {at_s:g} s"])
        rows = ranked(runs.run_missing(points, out, cluster, keep_tables, progress))
        Table(out / "runs.csv", []).replace(rows)
    if rows:
        progress.status("Writing the report")
        write_screen_report(rows, len(points), inputs, out / "report.html")
    return rows


def _points(inputs: Inputs, at_s: float, progress: Progress) -> list[runs.Point]:
    """The gains are made once, for the whole grid, as they would be before any outage."""
    scenario = inputs.scenario
    if not 0 <= at_s < scenario.duration_s:
        span = f"from 0 to before the scenario's end at {scenario.duration_s:g} s"
        raise InputError(f"the time of the outages must be {span}, not {at_s:g}")
    progress.warn_of_all(inputs.remarks.warnings)
    progress.status("Solving the first dispatch and the gains")
    initial, gains = with_tuned_gains(initialise(inputs), progress), None
    if scenario.control.has_local_gain:
        gains = gains_csv(inputs.network.generators.number, initial.gains)
    size = table_bytes(scenario, inputs.network)
    return [
        runs.Point(
            {"outage": name, "outage_at_s": at_s},
            replace(scenario, events=[*scenario.events, *events]),
            size,
            gains,
        )
        for name, events in _outages(initial, at_s)
    ]


def _outages(initial: Initialisation, at_s: float) -> Iterator[tuple[str, list[Event]]]:
    """Name the trip of each generator and each branch that is in service at the start.

    The branches of a three-winding transformer trip together.
    """
    network, deltas = initial.inputs.network, initial.inputs.understood.case.deltas
    b, circuits = network.branches, network.branches.circuits().tolist()

    def trip(i: int) -> Event:
        start, end = network.buses.number[[b.start[i], b.end[i]]].tolist()
        return TripBranch(at_s=at_s, from_bus=start, to_bus=end, circuit=circuits[i])

    for number in network.generators.number[initial.on].tolist():
        yield f"generator {number}", [TripGenerator(at_s=at_s, generator=number)]
    for i in sorted(set(np.flatnonzero(b.closed).tolist()).difference(*deltas)):
        yield f"branch {network.branch_name(i)}", [trip(i)]
    for windings in (windings for windings in deltas if b.closed[windings[0]]):
        parallel = f" circuit {circuits[windings[0]]}" * (circuits[windings[0]] > 1)
        yield transformer_name(network, np.array(windings)) + parallel, [*map(trip, windings)]
