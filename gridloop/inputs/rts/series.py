"""An RTS-GMLC folder's time series, for the days that a run keeps."""

import posixpath
from collections import defaultdict
from pathlib import Path

from gridloop.errors import InputError
from gridloop.inputs.profiles.case_series import CaseSeries, Course, Rows
from gridloop.inputs.remarks import Remarks, listed
from gridloop.inputs.rts.folder import Folder
from gridloop.inputs.rts.pointers import DAY_AHEAD, FILE, REAL_TIME, Pointers
from gridloop.inputs.scenario.schema import Scenario


def read_series(scenario: Scenario, remarks: Remarks) -> CaseSeries:
    pointers = Pointers(Folder(Path(scenario.grid.case)))
    start, days = pointers.start_in_files(scenario.start, remarks), pointers.days_kept(scenario)
    periods = {
        name: file.periods(days)
        for name, file in pointers.files.items()
        if file.days[0] <= start.date() <= file.days[1]
    }
    for each in periods.values():
        remarks.warnings += each.table.warnings
        if not each.begin <= start < each.end:
            raise InputError(
                f"{each.table.path}: it has no row for the start of the run, {start}; the "
                f"nearest rows cover {each.begin} to {each.end}"
            )
    found: dict[tuple[str, int], dict[str, Rows]] = defaultdict(dict)
    for pointer in pointers.all:
        if period := periods.get(pointer.file):
            begin_s = (period.begin - start).total_seconds()
            rows = Rows(begin_s, period.period_s, period.values(pointer.column))
            found[pointer.owner, pointer.number][pointer.simulation] = rows

    courses: dict[str, dict[int, Course]] = defaultdict(dict)
    for (owner, number), both in found.items():
        if DAY_AHEAD not in both:
            whose = f"area {number}" if owner == "area" else f"generator {number}"
            raise InputError(f"{FILE}: {whose} has a {REAL_TIME} series, but no {DAY_AHEAD} one")
        courses[owner][number] = Course(both[DAY_AHEAD], both.get(REAL_TIME))
    _warn(pointers, set(periods), remarks)
    return CaseSeries(
        scenario.start or start, courses["area"], courses["weather"], courses["schedule"]
    )


def _warn(pointers: Pointers, read: set[str], remarks: Remarks) -> None:
    if absent := sorted({posixpath.basename(p.file) for p in pointers.all if p.file not in read}):
        remarks.warnings.append(
            f"{listed(absent)}: absent or without the run's first day, so the day-ahead series "
            "are also the actual ones"
        )
    in_real_time = {(p.owner, p.number) for p in pointers.all if p.simulation == REAL_TIME}
    if alone := [p.column for p in pointers.all if (p.owner, p.number) not in in_real_time]:
        remarks.warnings.append(
            f"{FILE}: it has no {REAL_TIME} row for {listed(alone)}, so the day-ahead series are "
            "also the actual ones"
        )
    if pointers.ignored:
        remarks.warnings.append(
            f"{FILE}: the series of {listed(pointers.ignored)} are ignored, as only those of "
            "areas and of gen.csv's solar, wind and hydro units are used"
        )
