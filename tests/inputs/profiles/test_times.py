"""A column's time does not hang on how its name is spelled, and what is assumed is a warning."""

import numpy as np
import pytest
from helpers import FAULTS

from gridloop import InputError
from gridloop.inputs.reading import read_inputs

VALUES = [800, 820, 840, 860, 880, 1000]
DAY = "2024-06-15"


def at(hours=0, zone=""):
    return lambda k: f"{DAY} {k + hours:02}:00{zone}"


def rows(header, *columns):
    """Each column is a constant or a function of the row's number. The load comes last."""
    lines = [
        ",".join([*(str(c(k) if callable(c) else c) for c in columns), str(value)])
        for k, value in enumerate(VALUES)
    ]
    return "\n".join([f"{header},Load", *lines])


def course(inputs, step_s=3600, name="load", which="actual"):
    """The first six steps, in the units of a file whose peak is 1000."""
    return 1000 * getattr(inputs, which)[name].factors_at(step_s * np.arange(6.0))[:, 0]


@pytest.fixture
def read(scenario, tmp_path):
    def inputs(text, keys=(), changes=(), edition=3):
        (tmp_path / "load.csv").write_text(text)
        profile = {"file": "load.csv", "column": "Load"} | dict(keys)
        path = scenario({"duration_s": 18000, "load.actual": profile}, dict(changes))
        return read_inputs(path, None, edition)

    return inputs


@pytest.mark.parametrize(
    ("text", "offset"),
    [
        (rows("ValidTo", at(1)), ""),
        (rows("Time to (UTC)", at(1)), "+00:00"),
        (rows("GMTINTERVALEND", at(1)), "+00:00"),
        (rows("GMTtime", at()), "+00:00"),
        (rows("UTCTimestamp", at()), "+00:00"),
        (rows("Date,Hour (UTC)", DAY, int), "+00:00"),
        (rows("Date,HourEnding (CST)", DAY, lambda k: k + 1), ""),
        (rows("Date,HOUR_BEGINNING", DAY, int), ""),
        (rows("YR,MO,DY,HR", 2024, 6, 15, int), ""),
        (rows("Day,Stamp", DAY, at()), ""),
        (rows("End,Start of contract", at(1), "2024-01-01"), ""),
        (rows("Time,Zone", at(), "WEST"), ""),
        (rows("Time,IssueTimeUTC", at(), at(3)), ""),
        (rows("created_at,timestamp", at(3), at()), ""),
        (rows("publishTime,startTime,settlementDate", at(1, "Z"), at(0, "Z"), DAY), "+00:00"),
        (rows("Issue date,Issue time,Date,Hour", "2024-06-14", "09:30", DAY, int), ""),
        (rows("created_at", at()), ""),
        (rows("IntervalStart,GMTIntervalEnd", at(), at(6)), "-05:00"),
        (rows("Time,Stamp", at(), at(5, "Z")), "-05:00"),
        (rows("Date,HE,UTCIntervalEnd", DAY, lambda k: k + 1, at(6)), "-05:00"),
        (rows("Date,Time,INTERVALSTARTTIME_GMT", DAY, "0{}:00".format, at(5)), "-05:00"),
    ],
    ids=lambda value: value.partition(",Load")[0],
)
def test_each_spelling_gives_the_same_time(read, text, offset):
    inputs = read(text)
    assert str(inputs.scenario.start) == f"{DAY} 00:00:00{offset}"
    assert (course(inputs), inputs.remarks.warnings) == (pytest.approx(VALUES), [])


def test_a_utc_column_counts_wherever_it_stands():
    inputs = read_inputs(FAULTS / "oasis-gmt-ignored")
    mw = [100 * inputs.actual["renewables"].at(3600 * k).real.sum() for k in range(6)]
    assert (mw, inputs.remarks.warnings) == (pytest.approx([4.5, 9, 13.5, 18, 22.5, 27]), [])


@pytest.mark.parametrize("zone", [{}, {"timezone": "America/Chicago"}])
def test_each_change_of_the_clocks_may_have_its_own_habit(read, zone):
    text = (FAULTS / "ercot-2016-spring/load.csv").read_text().replace("ERCOT", "Load")
    assert course(read(text, zone)) == pytest.approx(VALUES)
    autumn = read(text, zone, {"start": "2016-11-06T00:00:00", "duration_s": 10800})
    assert course(autumn)[:4] == pytest.approx([700, 690, 680, 670])


@pytest.mark.parametrize(
    ("text", "keys", "start", "warning", "cure"),
    [
        (rows("Date,Hour", DAY, lambda k: k + 5), {}, "05:00:00", "neither hour 0", "start"),
        (rows("Date,HR", DAY, lambda k: k + 5), {}, "04:00:00", "neither hour 0", "end"),
        (rows("Settlement Date", at(1)), {}, "00:00:00", "as AEMO's does", "end"),
        (rows("Interval,GMTIntervalEnd", at(1), at(6)), {}, "00:00:00-05:00", "same moment", "end"),
        (rows("UTC", at()), {"timezone": "Europe/Paris"}, "00:00:00+00:00", "is not used", None),
        (rows("created_at,Date", at(), DAY), {}, "00:00:00", "'created_at' is taken", None),
    ],
    ids=range(6),
)
def test_what_is_assumed_is_a_warning(read, text, keys, start, warning, cure):
    inputs = read(text, keys)
    assert str(inputs.scenario.start) == f"{DAY} {start}"
    assert [warning in said for said in inputs.remarks.warnings] == [True]
    if cure:
        cured = read(text, {"stamps": cure})
        assert (cured.scenario.start, cured.remarks.warnings) == (inputs.scenario.start, [])


def test_half_hours_may_end_their_intervals(read):
    inputs = read(rows("Date,HE", DAY, lambda k: (k + 1) / 2), {}, {"duration_s": 9000})
    assert str(inputs.scenario.start) == f"{DAY} 00:00:00"
    assert course(inputs, 1800) == pytest.approx(VALUES)


def test_a_hole_in_a_curve_is_a_warning(read):
    warnings = read("time_s,Load\n0,1\n100,\n5000,3\n18000,2").remarks.warnings
    assert warnings == ["load.csv: rows without a value are left out (line 3)"]


def test_times_of_day_are_on_the_day_of_the_start_and_pass_midnight(read):
    text = rows("Time", lambda k: f"{(k + 21) % 24:02}:00")
    late = read(text, {}, {"start": f"{DAY}T23:00:00", "duration_s": 7200})
    assert course(late)[:3] == pytest.approx(VALUES[2:5])
    with pytest.raises(InputError, match="no column holds their dates"):
        read(rows("Time", lambda k: f"{k % 2 * 23:02}:00"))


@pytest.mark.parametrize(
    ("name", "step"),
    [
        ("time_ms", 3_600_000),
        ("Elapsed time in hours", 1),
        ("TimeMinutes", 60),
        ("timestamp_ms", 3_600_000),
        ("time_us", 3600 * 10**6),
        ("t [\u00b5s]", 3600 * 10**6),
        ("uptimeNanos", 3600 * 10**9),
        ("Zeit in Minuten", 60),
    ],
)
@pytest.mark.parametrize("named", [False, True])
def test_elapsed_time_has_the_unit_in_its_name(read, name, step, named):
    inputs = read(rows(name, lambda k: k * step), {"time": name} if named else {})
    assert course(inputs) == pytest.approx(VALUES)


@pytest.mark.parametrize(("unit", "per_s"), [("ms", 10**3), ("us", 10**6), ("ns", 10**9)])
def test_a_count_is_unix_time_only_if_it_is_so_in_seconds(read, unit, per_s):
    for first_s, start in (172_800, "None"), (1_718_409_600, f"{DAY} 00:00:00+00:00"):
        counts = [(first_s + 3600 * k) * per_s for k in range(6)]
        inputs = read(rows(f"timestamp_{unit}", counts.__getitem__))
        assert (str(inputs.scenario.start), course(inputs)) == (start, pytest.approx(VALUES))


def test_a_file_of_less_than_a_second_says_how_long_a_run_can_be(read):
    with pytest.raises(InputError, match=r"set duration_s to 0\.005 or less"):
        read(rows("time_us", lambda k: 1000 * k))


def test_a_duration_is_not_the_time(read):
    with pytest.raises(InputError, match="no column holds dates"):
        read(rows("response_time_ms", lambda k: 50 + k % 3))
    assert course(read(rows("uptime_ms,Hour", int, int))) == pytest.approx(VALUES)


def test_a_late_first_time_is_the_start():
    inputs = read_inputs(FAULTS / "old-profile-with-late-first-time", {"duration_s": 1800})
    assert course(inputs, 900)[:3] == pytest.approx([900, 950, 1000])
    assert inputs.remarks.warnings == [
        "load.csv: the run starts at 21600 s in column 'time_s', which is its first row"
    ]


def test_a_forecast_counts_its_time_as_its_actual_does(read, tmp_path):
    def with_forecast(first_h, actual_h):
        (tmp_path / "f.csv").write_text(rows("time_s", lambda k: 3600 * (k + first_h)))
        forecast = {"load.forecast": {"file": "f.csv", "column": "Load"}, "duration_s": 3600}
        inputs = read(rows("time_s", lambda k: 3600 * (k + actual_h)), {}, forecast)
        return course(inputs, which="forecast")[:2].tolist()

    assert with_forecast(6, 6) == with_forecast(0, 6) == pytest.approx(VALUES[:2])
    assert with_forecast(4, 6) == pytest.approx(VALUES[2:4])
    with pytest.raises(InputError, match=r"f\.csv, line 2: the forecast begins 7200 s after"):
        with_forecast(2, 0)


@pytest.mark.parametrize(
    ("text", "keys", "changes", "step_s"),
    [
        (rows("hours", lambda k: k + 6), {}, {}, 3600),
        (
            rows("time_s", lambda k: 1718409600 + 3600 * k),
            {},
            {"start": "2024-04-08T06:00:00"},
            3600,
        ),
        (rows("Date,Hour", DAY, lambda k: k / 2), {}, {}, 1800),
        (rows("Date,Hour", DAY, "{:.18e}".format), {}, {}, 3600),
        (rows("Date,HR", lambda k: f"2024-06-1{k}", lambda k: 60 + k * k), {}, {}, 86400),
        (rows("Date,Day", lambda k: f"2024-06-1{k}", "Mo"), {"time": ["Date", "Day"]}, {}, 86400),
        (rows("Time", at()).replace(f"{DAY} 02:00", "#N/A"), {}, {}, 3600),
        (rows("Local time,UTC", at(), lambda k: at(5)(k) * (k != 4)), {}, {}, 3600),
    ],
    ids=["late", "Unix", "half hours", "exponents", "humidity", "weekday", "#N/A", "holes in UTC"],
)
def test_what_the_first_release_read_rightly_is_still_read(read, text, keys, changes, step_s):
    for edition in 1, 3:
        inputs = read(text, keys, changes | {"duration_s": 5 * step_s}, edition)
        assert course(inputs, step_s) == pytest.approx(VALUES)


def test_one_odd_row_makes_no_gap_long_and_no_end_early(read):
    times_s = [0, 3600, 7200, 7260, 18000, 21600, 25200, 28800, 28860]
    text = "time_s,Load\n" + "".join(f"{time_s},1\n" for time_s in times_s)
    held, filled = read(text, {}, {"duration_s": 32000}).remarks.warnings
    assert "the last value is held" in held and "a short gap" in filled


@pytest.mark.parametrize(
    ("text", "starts"),
    [
        (rows("Hour Ending", at(1)), ["01:00:00", "00:00:00", "00:00:00"]),
        (rows("ValidTo", at(1)), ["01:00:00", "01:00:00", "00:00:00"]),
        (rows("UTC,Local", at(5), at()), ["05:00:00", "00:00:00-05:00", "00:00:00-05:00"]),
        (rows("Time,Zone", at(), "WEST"), ["00:00:00", "00:00:00+01:00", "00:00:00"]),
        (rows("Date,HE", DAY, lambda k: f"0{k + 1}:00"), ["00:00:00"] * 3),
        (rows("created_at,Time", at(1), at()), ["01:00:00", "01:00:00", "00:00:00"]),
    ],
    ids=range(6),
)
def test_each_edition_keeps_the_start_that_its_release_found(read, text, starts):
    found = [str(read(text, edition=edition).scenario.start) for edition in (1, 2, 3)]
    assert found == [f"{DAY} {start}" for start in starts]


CHICAGO = {"timezone": "America/Chicago"}


@pytest.mark.parametrize(
    ("text", "keys", "start", "warning"),
    [
        (rows("Date,Hour Ending,UTC", DAY, lambda k: k + 1, at(6)), CHICAGO, "00:00:00-05:00", ""),
        (rows("Date,Hour Ending,UTC", DAY, lambda k: k + 1, at(5)), CHICAGO, "00:00:00-05:00", ""),
        (
            rows("Date,Hour Ending,UTC", DAY, lambda k: k + 1, at(6)),
            {},
            "00:00:00-05:00",
            "the end",
        ),
        (rows("Time ending,UTC", at(1), at(5)), CHICAGO, "00:00:00-05:00", ""),
        (rows("Time,EndTimeUTC", at(), at(6)), CHICAGO, "00:00:00-05:00", ""),
        (rows("Time,EndTimeUTC", at(1), at(6)), CHICAGO, "00:00:00-05:00", ""),
        (rows("UTC,Date,HE", at(6), DAY, lambda k: k + 1), CHICAGO, "00:00:00-05:00", ""),
        (rows("UTC,Date,HE", at(5), DAY, lambda k: k + 1), {}, "05:00:00+00:00", "the start"),
    ],
    ids=range(8),
)
def test_the_zone_says_which_end_a_column_beside_another_is(read, text, keys, start, warning):
    inputs = read(text, keys)
    assert (str(inputs.scenario.start), course(inputs)) == (f"{DAY} {start}", pytest.approx(VALUES))
    assert [warning in said for said in inputs.remarks.warnings] == [True] * bool(warning)


def minutes(step, hours=0, zone=""):
    return lambda k: f"{DAY} {k * step // 60 + hours:02}:{k * step % 60:02}{zone}"


@pytest.mark.parametrize(
    ("text", "step_s", "start"),
    [
        (rows("Zeitstempel,Jahr,Monat,Tag", at(), 2024, 6, 15), 3600, "00:00:00"),
        (rows("Year,Month,Day,Stamp", 2024, 6, 15, at()), 3600, "00:00:00"),
        (
            rows("Zeit,Jahr,Monat,Tag,Stunde", minutes(15), 2024, 6, 15, lambda k: k // 4),
            900,
            "00:00:00",
        ),
        (rows("Zeit,Jahr,Monat,Tag,Stunde", at(), 2024, 6, 15, lambda k: k + 1), 3600, "00:00:00"),
        (rows("OPR_DT,OPR_HR,INTERVALSTARTTIME_GMT", DAY, 1, minutes(5, 7)), 300, "07:00:00+00:00"),
        (
            rows("Date,HE,Stamp", DAY, lambda k: k // 4 + 1, minutes(15, 7, "Z")),
            900,
            "07:00:00+00:00",
        ),
        (rows("Stand,Jahr,Monat,Tag,Stunde", "2025-01-01", 2024, 6, 15, int), 3600, "00:00:00"),
    ],
    ids=lambda value: str(value).partition(",Load")[0],
)
def test_the_columns_that_tell_most_rows_apart_are_the_time(read, text, step_s, start):
    inputs = read(text, {}, {"duration_s": 5 * step_s})
    assert str(inputs.scenario.start) == f"{DAY} {start}"
    assert (course(inputs, step_s), inputs.remarks.warnings) == (pytest.approx(VALUES), [])


def test_the_moments_at_which_rows_arrived_do_not_hide_a_row_for_each_zone(read):
    def arrived(k):
        return f"{DAY} 0{k // 2}:05:0{k % 2}"

    text = rows("Time,Seen,Zone", lambda k: at()(k // 2), arrived, lambda k: "AB"[k % 2])
    with pytest.raises(InputError, match="there is a row for each 'Zone'"):
        read(text, {}, {"duration_s": 3600})


@pytest.mark.parametrize(("first", "editions"), [(0, {3: 820, 2: 840}), (1, {3: 820})])
def test_a_missing_first_value_does_not_change_how_hours_count(read, first, editions):
    text = rows("hours", lambda k: k + first).replace(",800", ",")
    found = {e: course(read(text, {}, {"duration_s": 3600}, e))[1] for e in editions}
    assert found == pytest.approx(editions)


@pytest.mark.parametrize(
    ("actual_h", "forecast_h", "forecast"),
    [
        (range(6), range(1, 6), [1, 1, 2]),
        (range(1, 7), range(2, 7), [2, 2, 3]),
        (range(6), range(1, 7), [1, 2, 3]),
        (range(1, 7), range(6), [0, 1, 2]),
    ],
)
def test_a_forecast_counts_its_hours_as_its_actual_does(
    read, tmp_path, actual_h, forecast_h, forecast
):
    (tmp_path / "f.csv").write_text("hours,Load\n" + "".join(f"{h},80{h}\n" for h in forecast_h))
    changes = {"load.forecast": {"file": "f.csv", "column": "Load"}, "duration_s": 7200}
    inputs = read(rows("hours", lambda k: actual_h[k]), {}, changes)
    assert course(inputs, which="forecast")[:3] - 800 == pytest.approx(forecast)
    assert "its hour 1 is taken to start" in inputs.remarks.warnings[0]
