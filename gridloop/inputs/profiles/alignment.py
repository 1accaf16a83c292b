"""Profiles on the run's clock: where the run starts in them, and whether they cover it."""

from dataclasses import replace
from datetime import datetime

import numpy as np

from gridloop.base.arrays import Array, first_where
from gridloop.errors import InputError
from gridloop.inputs.profiles.counted import as_numbered
from gridloop.inputs.profiles.daylight_saving import Timeline, timeline
from gridloop.inputs.profiles.intervals import FEW_ROWS, is_regular, lengths, usual_step
from gridloop.inputs.profiles.measured import Measured
from gridloop.inputs.profiles.stamps import DAY_S, HOUR_S
from gridloop.inputs.remarks import Remarks, listed
from gridloop.inputs.scenario.schema import Scenario

SHORT_GAP_STEPS, SHORT_GAP_S = 3, 3600


def common_start(
    profiles: list[Measured], start: datetime | None, remarks: Remarks
) -> datetime | None:
    """The scenario's start, or else the first row of the first profile that has dates."""
    dated = [profile for profile in profiles if not profile.timeline.stamps.elapsed]
    if not dated:
        return start
    dated.sort(key=lambda profile: profile.timeline.stamps.dateless)
    if start and all(_counts_from_the_start(profile.timeline, start) for profile in dated):
        return start
    start = dated[0].timeline.placed(start) if start else dated[0].timeline.first()
    local = [profile.table.path.name for profile in dated if not profile.timeline.absolute]
    if local and (len(local) < len(dated) or (start and start.tzinfo)):
        remarks.warnings.append(
            f"{listed(local)}: no UTC offset is given here, unlike elsewhere in the scenario, so "
            "the clocks are taken to agree; if they do not, set timezone"
        )
    return start


def _counts_from_the_start(line: Timeline, start: datetime | None) -> bool:
    """Unix time under a name such as time_s counts as elapsed where the start is far from it."""
    if not line.stamps.may_be_elapsed:
        return line.stamps.elapsed
    times_s = line.since(start)
    return bool(times_s.min() > DAY_S or times_s.max() < -DAY_S)


def _late_s(times_s: Array) -> float:
    """Give the first of these elapsed times if it is more than one row after 0, and else 0."""
    unique_s = np.unique(times_s)
    return float(unique_s[0]) if unique_s[0] > lengths(unique_s)[0] else 0.0


def _origin_s(measured: dict[str, Measured], key: str, start: datetime | None) -> float:
    """Find the elapsed time at which the run starts. Files that can share one do so.

    A forecast goes by its actual, and an actual by the first profile with elapsed time.
    """
    counted = [k for k, m in measured.items() if _counts_from_the_start(m.timeline, start)]
    actual, own_s = key.replace("forecast", "actual"), measured[key].timeline.steady_s
    leader = actual if actual != key and actual in counted else counted[0]
    if leader == key:
        return _late_s(own_s)
    shared_s = _origin_s(measured, leader, start)
    if not _late_s(own_s - shared_s) and shared_s < own_s.max():
        return shared_s
    if leader == actual and shared_s < own_s.min() < measured[actual].timeline.steady_s.max():
        raise InputError(
            f"{measured[key].table.place(int(own_s.argmin()))}: the forecast begins "
            f"{own_s.min() - shared_s:g} s after the start of the run; its times count as the "
            f"actual's do, so it needs a row for {shared_s:.15g} s"
        )
    return _late_s(own_s)


def _with_hours_as(actual: Measured, forecast: Measured, remarks: Remarks) -> Measured:
    """Count a forecast's hours as its actual's are: elapsed, or numbered from 1."""
    stamps, other = forecast.timeline.stamps, actual.timeline.stamps
    if not (stamps.in_hours and other.elapsed) or stamps.length_s == other.length_s:
        return forecast
    # No hour has the number 0, and hours 1 to 24 are the same day as hours 0 to 23.
    has_zero = not stamps.length_s and stamps.wall_s.min() < HOUR_S
    is_same_span = (stamps.wall_s.min(), stamps.wall_s.max()) == (
        other.wall_s.min(),
        other.wall_s.max(),
    )
    if other.in_hours and not has_zero and not (stamps.length_s and is_same_span):
        stamps = as_numbered(stamps, bool(other.length_s))
    remarks.warnings.append(
        f"{forecast.table.path.name}: column {stamps.source} does not begin as the actual's time "
        f"does, and its hour 1 is taken to start at {HOUR_S - stamps.length_s:g} s; give both the "
        "same first time"
    )
    return replace(forecast, timeline=timeline(stamps, None))


def on_the_clock(
    profiles: dict[str, Measured], key: str, scenario: Scenario, remarks: Remarks
) -> tuple[Array, Array]:
    """Give the times and values that the run needs of the profile under a key like load.actual."""
    measured = profiles[key]
    if (actual := profiles.get(key.replace("forecast", "actual"), measured)) is not measured:
        measured = _with_hours_as(actual, measured, remarks)
        profiles = profiles | {key: measured}
    table, line, name = measured.table, measured.timeline, measured.table.path.name
    if is_elapsed := _counts_from_the_start(line, scenario.start):
        if origin_s := _origin_s(profiles, key, scenario.start):
            is_own = origin_s == line.steady_s.min()
            remarks.warnings.append(
                f"{name}: the run starts at {origin_s:.15g} s in column {line.stamps.source}, "
                + ("which is its first row" if is_own else "where another profile begins")
            )
        all_s = line.steady_s - origin_s
    else:
        all_s = line.since(scenario.start)
    times_s, rows = np.unique(all_s, return_index=True)
    step_s = max(lengths(times_s)[-1], usual_step(times_s)) if is_regular(times_s) else 0.0
    if is_elapsed and times_s[0] > 0:
        remarks.warnings.append(f"{name}: the first value is held from 0 to {times_s[0]:g} s")
        times_s, rows = np.insert(times_s, 0, 0), np.insert(rows, 0, rows[0])
    if not times_s[0] <= 0 <= times_s[-1] or scenario.duration_s > times_s[-1] + step_s:
        longest_s = f"{times_s[-1]:.0f}" if times_s[-1] >= 1 else f"{times_s[-1]:g}"
        fits = f"; set duration_s to {longest_s} or less, or an earlier start"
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
    _warn_of_a_guessed_change(measured, times_s, rows, scenario.duration_s, remarks)
    end_s = scenario.duration_s + scenario.operator.looks_ahead_s
    first, last = np.searchsorted(times_s, [0, end_s])
    needed = slice(max(first - 1, 0), last + 1)
    return times_s[needed], measured.values[rows[needed]]


def _warn_of_a_guessed_change(
    measured: Measured, times_s: Array, rows: Array, duration_s: float, remarks: Remarks
) -> None:
    """A guessed change of the clocks moves the rows after it, which matters if the run meets it."""
    line = measured.timeline
    if not line.guessed_zone:
        return
    changes = abs(np.diff((line.stamps.wall_s - line.steady_s)[rows])) > 1
    if (at := first_where(changes & (times_s[1:] > 0) & (times_s[:-1] < duration_s))) is not None:
        remarks.warnings.append(
            f"{measured.table.path.name}: the clocks are taken to change after "
            f"{line.label(rows[at])}, as in {line.guessed_zone}; set timezone to say so"
        )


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
    # A gap is long only if it is so both among its neighbours and at the file's usual spacing.
    wider_s = np.maximum(step_s, usual_step(times_s) or np.median(np.diff(times_s)))
    allowed_s = (
        np.maximum(SHORT_GAP_STEPS * wider_s, SHORT_GAP_S) if longest_s is None else longest_s
    )
    beyond_s = np.diff(times_s) - wider_s
    if (at := first_where(gaps & (beyond_s > np.maximum(allowed_s, wider_s / 2)))) is not None:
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
