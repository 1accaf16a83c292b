"""Profiles on the run's clock: where the run starts in them, and whether they cover it."""

from datetime import datetime

import numpy as np

from gridloop.arrays import Array, first_where
from gridloop.errors import InputError
from gridloop.inputs.profiles.intervals import is_regular, lengths, usual_step
from gridloop.inputs.profiles.measured import Measured
from gridloop.inputs.remarks import Remarks, listed
from gridloop.inputs.scenario.schema import Scenario

SHORT_GAP_STEPS, SHORT_GAP_S = 3, 3600
FEW_ROWS = 12


def common_start(
    profiles: list[Measured], start: datetime | None, remarks: Remarks
) -> datetime | None:
    """The scenario's start, or else the first row of the first profile that has dates."""
    dated = [profile for profile in profiles if not profile.timeline.stamps.elapsed]
    if not dated:
        return start
    start = dated[0].timeline.placed(start) if start else dated[0].timeline.first()
    local = [profile.table.path.name for profile in dated if not profile.timeline.absolute]
    if local and (len(local) < len(dated) or (start and start.tzinfo)):
        remarks.warnings.append(
            f"{listed(local)}: no UTC offset is given here, unlike elsewhere in the scenario, so "
            "the clocks are taken to agree; if they do not, set timezone"
        )
    return start


def on_the_clock(measured: Measured, scenario: Scenario, remarks: Remarks) -> tuple[Array, Array]:
    """The times and values that the run needs, in order."""
    table, line, all_s = measured.table, measured.timeline, measured.timeline.since(scenario.start)
    times_s, rows = np.unique(all_s, return_index=True)
    step_s, name = lengths(times_s)[-1] if is_regular(times_s) else 0.0, table.path.name
    if line.stamps.elapsed and times_s[0] > 0:
        if times_s[0] > lengths(times_s)[0]:
            raise InputError(
                f"{table.place(rows[0])}: the file begins {times_s[0]:g} s after the start of the "
                "run; its times count from that start, so it needs a row for 0"
            )
        remarks.warnings.append(f"{name}: the first value is held from 0 to {times_s[0]:g} s")
        times_s, rows = np.insert(times_s, 0, 0), np.insert(rows, 0, rows[0])
    if not times_s[0] <= 0 <= times_s[-1] or scenario.duration_s > times_s[-1] + step_s:
        fits = f"; set duration_s to {times_s[-1]:.0f} or less, or an earlier start"
        raise InputError(
            f"{table.path}: the file covers {line.label(rows[0])} to {line.label(rows[-1])}, "
            f"and the run takes {scenario.duration_s:g} s from {scenario.start or 0}"
            + (fits if times_s[0] <= 0 < times_s[-1] else "; set start within the file")
        )
    if scenario.duration_s > times_s[-1]:
        remarks.warnings.append(
            f"{name}: the last value is held from {line.label(rows[-1])} to the end"
        )

    _check_gaps(measured, times_s, rows, scenario.duration_s, remarks)
    first, last = np.searchsorted(times_s, [0, scenario.duration_s + scenario.operator.period_s])
    needed = slice(max(first - 1, 0), last + 1)
    return times_s[needed], measured.values[rows[needed]]


def _check_gaps(
    measured: Measured, times_s: Array, rows: Array, duration_s: float, remarks: Remarks
) -> None:
    """Warn of short gaps, and refuse long ones. A few uneven rows are the corners of a curve."""
    table, line, longest_s = measured.table, measured.timeline, measured.profile.max_gap_s
    if len(rows) < 2 or (len(rows) <= FEW_ROWS and not usual_step(times_s) and longest_s is None):
        return
    step_s = lengths(times_s)[:-1]
    if not is_regular(times_s):
        step_s = np.minimum(step_s, np.median(step_s))
    missing_s = np.diff(times_s) - step_s
    gaps = (missing_s > step_s / 2) & (times_s[1:] > 0) & (times_s[:-1] < duration_s)
    allowed_s = (
        np.maximum(SHORT_GAP_STEPS * step_s, SHORT_GAP_S) if longest_s is None else longest_s
    )
    if (at := first_where(gaps & (missing_s > allowed_s))) is not None:
        raise InputError(
            f"{table.place(rows[at])}: a gap: {missing_s[at]:g} s of values are missing after "
            f"{line.label(rows[at])}; to fill it with a straight line, "
            f"set max_gap_s = {np.ceil(missing_s[at]):.0f}"
        )
    if gaps.any():
        places = listed([line.label(row) for row in rows[:-1][gaps]], 3)
        remarks.warnings.append(
            f"{table.path.name}: a short gap is filled with a straight line after {places}"
        )
