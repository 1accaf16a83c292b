"""Forecast and actual exports, as they are downloaded."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from helpers import public
from hypothesis import given, settings
from hypothesis import strategies as st

from gridloop.inputs import numbers
from gridloop.inputs.profiles.measured import read_profile
from gridloop.inputs.remarks import Remarks
from gridloop.inputs.scenario.schema import Profile

HOUR = timedelta(hours=1)
TIMES = [datetime(2024, 3, 13, 20) + k * HOUR for k in range(8)]
VALUES = [1500.5, 1400.25, 1300.0, 1250.75, 1200.0, 1210.5, 1350.0, 2000.0]
GRID_LOAD = "grid load [MWh] Calculated resolutions"


@pytest.fixture
def load(tmp_path):
    """Writes a file, and returns the keys of a five-hour run on it."""

    def keys(text, encoding="utf-8", **profile):
        (tmp_path / "load.csv").write_text(text, encoding=encoding)
        return {
            "duration_s": 5 * 3600,
            "load.actual": {"file": "load.csv", "column": "Load"} | profile,
        }

    return keys


def csv(stamp="%Y-%m-%d %H:%M", times=TIMES, values=VALUES, header="Time,Load", separator=","):
    spell = stamp if callable(stamp) else lambda time: time.strftime(stamp)
    return "\n".join(
        [header, *(f"{spell(t)}{separator}{v}" for t, v in zip(times, values, strict=False))]
    )


def hourly(inputs, hours=6):
    """The actual load at each hour, in the units of a file whose peak is 2000."""
    return [inputs.actual["load"].at(3600 * k).real.sum() / 3.15 * 2000 for k in range(hours)]


@pytest.mark.parametrize(
    "stamp",
    [
        *(
            "%Y-%m-%dT%H:%M:%S",
            "%Y/%m/%d %H:%M:%S.000",
            "%d.%m.%Y %H:%M",
            "%d.%m.%y %H:%M",
            "%d/%m/%Y %H:%M",
        ),
        *(
            "%m/%d/%Y %I:%M %p",
            "%m/%d/%y %I:%M:%S %p",
            '"%b %d, %Y %I:%M %p"',
            "%d-%b-%Y %H:%M",
            "%d%b%Y:%H:%M:%S",
        ),
        *(
            "%A %d %B %Y %Hh%M",
            "%d. März %Y %H:%M",
            "%Y%m%dT%H%M%SZ",
            "%Y%m%d%H%M",
            "%Y%m%d %H%M",
            "%H:%M %d.%m.%Y",
        ),
        *(
            "%Y-%m-%dT%H:%M+01:00",
            "%Y-%m-%d %H:%M:%S -0500",
            "%Y-%m-%d %H:%M UTC",
            "%d.%m.%Y %H.%M",
        ),
        lambda t: f"{t:%d.%m.%Y %H:%M} - {t + HOUR:%d.%m.%Y %H:%M}",
        lambda t: f"{t:%d.%m.%Y %H:%M}-{t + HOUR:%H:%M}",
        lambda t: f"{t:%Y-%m-%dT%H:%MZ}/{t + HOUR:%Y-%m-%dT%H:%MZ}",
        lambda t: f"{t - HOUR:%Y-%m-%d} 24:00" if t.hour == 0 else f"{t:%Y-%m-%d %H:%M}",
        lambda t: f"{t:%Y-%m-%d}" if t.hour == 0 else f"{t:%Y-%m-%d %H:%M}",
        lambda t: t.replace(tzinfo=UTC).timestamp(),
        lambda t: (t - datetime(1899, 12, 30)) / timedelta(days=1),
    ],
)
def test_any_usual_spelling_of_a_date(initial, load, stamp):
    inputs = initial(load(csv(stamp))).inputs
    assert hourly(inputs) == pytest.approx(VALUES[:6])
    assert inputs.scenario.start.replace(tzinfo=None) == TIMES[0]


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("Date,Time of day,LOAD", "%d.%m.%Y,%H:%M"),
        ("Date,Interval,Load [MW]", lambda t: f"{t:%Y-%m-%d,%H:%M} - {t + HOUR:%H:%M}"),
        ("Year,Month,Day,Period,Load", lambda t: f"{t:%Y,%m,%d},{t.hour + 1}"),
        ("Year,Month,Day,Hour,Minute,Load", "%Y,%m,%d,%H,%M"),
        ("Date,Hour Ending,Load", lambda t: f"{t:%m/%d/%Y},{t.hour + 1}"),
        ("Load in Germany\nSource: somebody, 2024\n\n,Time, load \n,,MW", "7,%Y-%m-%d %H:%M"),
    ],
)
def test_time_in_several_columns_or_under_a_title(initial, load, header, stamp):
    inputs = initial(load(csv(stamp, header=header))).inputs
    assert (hourly(inputs), inputs.scenario.start) == (pytest.approx(VALUES[:6]), TIMES[0])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    ("separator", "group", "mark"),
    [(";", ".", ","), ("\t", ",", "."), (";", "\xa0", ","), (",", "'", ".")],
)
def test_any_usual_encoding_separator_and_marks(initial, load, encoding, separator, group, mark):
    values = [f"{v:,.2f}".translate({44: group, 46: mark}) for v in VALUES]
    header, *rows = csv(values=values, header=f"Zeit{separator}Größe", separator=separator).split(
        "\n"
    )
    text = "\r\n".join([header, *rows[4:], "", separator, *rows[3::-1], rows[0]])
    assert hourly(initial(load(text, encoding, column="größe")).inputs) == pytest.approx(VALUES[:6])


@settings(max_examples=200, derandomize=True)
@given(st.floats(-1e9, 1e9), st.sampled_from([",.", ".,", " ,", "'."]))
def test_a_number_with_cents_is_never_misread(value, marks):
    text = f"{value:,.2f}".translate(str.maketrans(",.", marks))
    assert numbers.parse(text, numbers.decimal_mark([text])) == round(value, 2)


@pytest.mark.parametrize("suffix", ["xlsx", "parquet"])
def test_excel_and_parquet(initial, load, tmp_path, suffix):
    table, path = pd.DataFrame({"Time": TIMES, "Load": VALUES}), tmp_path / f"load.{suffix}"
    if suffix == "xlsx":
        apart = table.assign(Time=table.Time.dt.date, Clock=table.Time.dt.time)
        apart.to_excel(path, index=False, startrow=3)
    else:
        table.set_index("Time").tz_localize("Europe/Berlin").to_parquet(path)
    assert hourly(initial(load("", file=path.name)).inputs) == pytest.approx(VALUES[:6])


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("stamp", ["%d.%m.%Y %H:%M", "%Y-%m-%d %H:%M%z"])
@pytest.mark.parametrize(
    ("zone", "day"),
    [
        ("Europe/Paris", (2021, 10, 30, 22)),
        ("Europe/Paris", (2024, 3, 30, 23)),
        ("America/Chicago", (2023, 11, 5, 4)),
    ],
)
def test_the_clocks_may_change(initial, load, zone, day, stamp, order):
    times = [(datetime(*day, tzinfo=UTC) + k * HOUR).astimezone(ZoneInfo(zone)) for k in range(8)]
    text = csv(stamp, times[::order], VALUES[::order])
    for keys in {}, {"timezone": zone}:
        inputs = initial(load(text, **keys)).inputs
        assert hourly(inputs) == pytest.approx(VALUES[:6])
        is_guessed = not keys and "%z" not in stamp
        assert ["set timezone" in text for text in inputs.remarks.warnings] == [True] * is_guessed
    later = initial(load(text), {"start": times[5].replace(tzinfo=None), "duration_s": 3600}).inputs
    assert hourly(later, 2) == pytest.approx(VALUES[5:7])


def test_a_short_gap_is_filled_with_a_warning(initial, load):
    inputs = initial(load(csv(values=[*VALUES[:2], "n/e", *VALUES[3:]]))).inputs
    assert hourly(inputs)[2] == pytest.approx((VALUES[1] + VALUES[3]) / 2)
    assert inputs.remarks.warnings == [
        "load.csv: a short gap is filled with a straight line after 2024-03-13 21:00:00"
    ]


FEBRUARY = [datetime(2024, 2, 1) + k * HOUR for k in range(8)]
LONG_GAP = [*TIMES[:3], *(time + 9 * HOUR for time in TIMES[3:])]


@pytest.mark.parametrize(
    ("text", "cause", "key"),
    [
        (
            csv("%d/%m/%Y %H:%M", FEBRUARY),
            "line 2: the date '01/02/2024' is ambiguous",
            {"date_order": "dmy"},
        ),
        (
            csv(values=["1.234"] * 8, header="Time;Load", separator=";"),
            "line 2: '1.234' is ambiguous",
            {"decimal": ","},
        ),
        (csv(times=LONG_GAP), "line 4: a gap: 32400 s", {"max_gap_s": 32400}),
        (
            csv(header="Time,Demand"),
            "no column is named 'Load'; the columns are 'Time', 'Demand'",
            {"column": "Demand"},
        ),
        (
            csv(lambda t: 3600 * TIMES.index(t), header="x,Load"),
            "no column holds dates",
            {"time": "x"},
        ),
    ],
    ids=["date", "number", "gap", "column", "time"],
)
def test_a_doubt_is_named_with_the_key_that_settles_it(initial, problems, load, text, cause, key):
    message = problems(load(text))
    assert cause in message
    assert next(iter(key)) in message.partition("load.csv")[2]
    assert hourly(initial(load(text, **key)).inputs)[0] > 0


@pytest.mark.parametrize(
    ("text", "changes", "cause"),
    [
        (csv(), {"duration_s": 86400}, "set duration_s to 25200 or less"),
        (csv(), {"start": "2020-01-01T00:00:00"}, "set start within the file"),
        (csv(times=[*TIMES[:4], *TIMES[3:]]), {}, "line 6: 2024-03-13 23:00:00 is also in line 5"),
        (csv(values=[1, 2, "much"]), {}, "line 4: 'much' in column 'Load' is not a number"),
        (csv(values=["1,5"] * 8), {}, "line 2: 3 fields under a header of 2"),
        (csv(values=[0] * 8), {}, "no value is above zero"),
        (csv() + "\nTotal,9", {}, "line 10: 'Total' is not a date"),
    ],
    ids=range(7),
)
def test_a_wrong_profile_is_named(problems, load, text, changes, cause):
    assert cause in problems(load(text), changes)


def test_energy_at_different_resolutions_takes_one_scale(initial, load, tmp_path):
    quarters = [TIMES[0] + k * HOUR / 4 for k in range(32)]
    (tmp_path / "forecast.csv").write_text(csv(values=[440] * 8, header="Time,Load [MWh]"))
    keys = load(csv(times=quarters, values=[100] * 32, header="Time,Load [MWh]"))
    inputs = initial(keys, {"load.forecast": {"file": "forecast.csv", "column": "Load"}}).inputs
    assert inputs.forecast["load"].at(100).real.sum() == pytest.approx(3.15 * 1.1)


def measured(path, column):
    return read_profile(Profile(file=public(f"profiles/{path}.csv"), column=column), Remarks())


def test_smard_exports_are_read_unedited():
    for name, column in {
        "Actual_consumption": GRID_LOAD,
        "Forecasted_consumption": "grid load",
        "Actual_generation": ["Wind onshore", "Photovoltaics"],
        "Forecasted_generation_Day-Ahead": "Photovoltaics and wind",
    }.items():
        assert (
            np.diff(measured(f"smard_dst_autumn/{name}", column).timeline.steady_s).tolist()
            == [3600] * 72
        )
    german = measured("smard_german/Prognostizierter_Stromverbrauch", "Gesamt (Netzlast)")
    assert german.values[0, 0] == 42746
    assert set(np.diff(german.timeline.steady_s)) == {3600}


def test_prescient_profiles_drive_their_own_buses(emulate):
    def both(name, buses):
        files = {"actual": "REAL_TIME", "forecast": "DAY_AHEAD"}
        return {
            k: {"file": public(f"profiles/prescient_5bus/{v}_{name}.csv"), "buses": buses}
            for k, v in files.items()
        }

    load = both("load", {"5": "1", "9": "2"})
    renewables = both("renewables", {"7": ["1_HYDRO", "4_WIND"], "4": "10_PV"})
    system = emulate(
        {"duration_s": 1000, "grid.renewable_share": 0.2, "load": load, "renewables": renewables}
    ).system
    actual, forecast = (pd.read_csv(load[key]["file"])[["1", "2"]].sum(axis=1) for key in load)
    assert system.load_mw[300] == pytest.approx(315 * actual[1] / actual.max())
    assert system.load_forecast_mw[900] == pytest.approx(
        315 * np.interp(0.375, [0, 1], forecast[:2]) / actual.max()
    )


def test_a_night_and_morning_of_case39_with_real_forecast_errors(emulate):
    def profile(name, column):
        return {"file": public(f"profiles/smard_week/{name}.csv"), "column": column}

    result = emulate(
        {
            "duration_s": 36000,
            "grid": {"case": "case39", "renewable_share": 0.2},
            "load.actual": profile("Actual_consumption", GRID_LOAD),
            "load.forecast": profile("Forecasted_consumption", GRID_LOAD),
            "renewables.actual": profile(
                "Actual_generation", ["Wind offshore", "Wind onshore", "Photovoltaics"]
            ),
            "renewables.forecast": profile(
                "Forecasted_generation_Day-Ahead", "Photovoltaics and wind"
            ),
            "record.every_s": 60,
        }
    )
    system = result.system.set_index("time_s")
    assert (result.summary["status"], result.summary["dispatches"]) == ("complete", 40)
    assert result.summary["max_frequency_deviation_hz"] < 0.05
    assert system.load_mw[3600] / system.load_mw[0] == pytest.approx(39480 / 40351)
    assert system.load_forecast_mw[900] / system.load_mw[0] == pytest.approx(
        (42723 - 0.375 * 1378) / 40351
    )


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        (",Load", "%Y-%m-%d %H:%M:%S"),
        ("Hour,Load", lambda t: TIMES.index(t) + 1),
        ("time (min),Load", lambda t: 60 * TIMES.index(t)),
        ("time_s,Load", lambda t: 3600 * TIMES.index(t)),
    ],
)
def test_an_unnamed_index_or_elapsed_time(initial, load, header, stamp):
    assert hourly(initial(load(csv(stamp, header=header))).inputs) == pytest.approx(VALUES[:6])


def test_an_hour_ending_is_the_same_as_a_clock_time(initial, load):
    text = csv(lambda t: f"{t:%m/%d/%Y},{t.hour + 1:02}:00", header="Date,Hr_End,Load")
    assert initial(load(text)).inputs.scenario.start == TIMES[0]


@pytest.mark.parametrize("keys", [{}, {"timezone": "Europe/London"}])
@pytest.mark.parametrize(
    ("sunday", "periods"), [(datetime(2024, 10, 27), 50), (datetime(2024, 3, 31), 46)]
)
def test_periods_run_on_through_a_change_of_the_clocks(initial, load, sunday, periods, keys):
    days = [(sunday + timedelta(days=k), count) for k, count in ((-1, 48), (0, periods), (1, 48))]
    stamps = [f"{day:%Y-%m-%d},{p + 1}" for day, count in days for p in range(count)]
    text = csv(str, stamps, range(2001 - len(stamps), 2001), header="Date,Period,Load")
    inputs = initial(load(text, **keys), {"duration_s": 69 * 3600}).inputs
    assert (np.diff(hourly(inputs, 69)), inputs.remarks.warnings) == (pytest.approx([2] * 68), [])
    monday = initial(load(text, **keys), {"start": days[2][0]}).inputs
    assert hourly(monday, 1) == pytest.approx([2001 - 48])


def test_files_in_different_zones_are_aligned_or_warned_of(initial, load, tmp_path):
    (tmp_path / "utc.csv").write_text(csv(lambda t: f"{t - HOUR:%Y-%m-%dT%H:%MZ}"))
    forecast = {"load.forecast": {"file": "utc.csv", "column": "Load"}, "start": TIMES[1]}
    inputs = initial(load(csv(), timezone="Europe/Berlin"), forecast).inputs
    assert (inputs.forecast["load"].at(0), inputs.remarks.warnings) == (
        pytest.approx(inputs.at_start[0]),
        [],
    )
    assert "set timezone" in initial(load(csv()), forecast).inputs.remarks.warnings[0]


def test_a_gap_is_found_among_unevenly_stamped_rows(problems, load):
    times = [TIMES[0] + timedelta(seconds=60 * k + k * k % 17 + 86400 * (k > 9)) for k in range(20)]
    assert "a gap" in problems(load(csv("%Y-%m-%d %H:%M:%S", times, [1] * 20)))


def test_a_profile_for_a_bus_without_load_is_refused(problems, load):
    assert "bus 4 has no load" in problems(load(csv(), buses={"4": "Load"}))
