"""A known series in each publisher's layout is read back exactly, across both clock changes."""

import random
import re
import tomllib
from collections import Counter
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from helpers import FAULTS, ROOT, cli_inline

from gridloop import InputError
from gridloop.inputs.reading import read_inputs

HOUR = timedelta(hours=1)
RISING = [252, 258.3, 264.6, 270.9, 277.2, 315]
MANUAL = (ROOT / "docs" / "profiles.md").read_text("utf-8")
KEYS = {
    name: tomllib.loads(line)["actual"]
    for name, line in re.findall(r"^\| ([\w-]+) \|.*`(actual = .*)` \|$", MANUAL, re.M)
}


class Row:
    """One interval. Its ends are on the publisher's clock, and `number` counts it in its day."""

    def __init__(self, start, step, zone, number, mw):
        self.utc, self.step, self.number, self.mw = start, step, number, mw
        self.start, self.end = start.astimezone(zone), (start + step).astimezone(zone)
        self.mwh = mw * (step / HOUR)


def american(moment):
    return f"{moment.month}/{moment.day}/{moment.year} {moment.hour % 12 or 12}:{moment:%M:%S %p}"


def entsoe(r):
    def stamp(moment):
        near = (moment.astimezone(UTC) + k * r.step for k in (-1, 1))
        changes = len({other.astimezone(moment.tzinfo).utcoffset() for other in near}) > 1
        return f"{moment:%d/%m/%Y %H:%M}" + (f" ({moment:%Z})" if changes else "")

    return f'"{stamp(r.start)} - {stamp(r.end)}","Germany (DE)","{r.mw}"'


def hour_ending(r):
    return f"{r.start:%m/%d/%Y} {r.start.hour + 1:02}:00{' DST' if r.start.fold else ''}"


def german(number):
    return f"{number:,.2f}".translate(str.maketrans(",.", ".,"))


# For each: its zone, its step in minutes, its header, and how it writes a row.
PUBLISHERS = {
    "ENTSO-E": ("Europe/Berlin", 15, '"MTU (CET/CEST)","Area","Actual Total Load (MW)"', entsoe),
    "SMARD": (
        "Europe/Berlin",
        15,
        "Datum von;Datum bis;Netzlast [MWh] Originalauflösungen",
        lambda r: f"{r.start:%d.%m.%Y %H:%M};{r.end:%d.%m.%Y %H:%M};{german(r.mwh)}",
    ),
    "RTE": (
        "Europe/Paris",
        15,
        "Périmètre\tNature\tDate\tHeures\tConsommation\tPrévision J-1",
        lambda r: f"France\tDonnées\t{r.start:%Y-%m-%d\t%H:%M}\t{r.mw}\tND\t",
    ),
    "ESO": (
        "Europe/London",
        30,
        "SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND,TSD",
        lambda r: f"{r.start:%d-%b-%Y},{r.number},{r.mw},1".upper(),
    ),
    "EIA-930": (
        "America/Chicago",
        60,
        "Balancing Authority,Data Date,Hour Number,Local Time at End of Hour,"
        "UTC Time at End of Hour,Demand (MW)",
        lambda r: "\n".join(
            f"{name},{r.start:%m/%d/%Y},{r.number},{american(r.end)},"
            f'{american(r.utc + HOUR)},"{mw:,}"'
            for name, mw in (("ERCO", r.mw), ("MISO", 7))
        ),
    ),
    "ERCOT": (
        "America/Chicago",
        60,
        "Hour Ending,COAST,ERCOT",
        lambda r: f"{hour_ending(r)},1,{r.mw}",
    ),
    "PJM": (
        "America/New_York",
        60,
        "datetime_beginning_utc,datetime_beginning_ept,zone,load_area,mw",
        lambda r: "\n".join(
            f"{american(r.utc)},{american(r.start)},{name},{name},{mw}"
            for name, mw in (("AE", 5), ("RTO", r.mw))
        ),
    ),
    "NYISO": (
        "America/New_York",
        5,
        '"Time Stamp","Time Zone","Name","PTID","Load"',
        lambda r: "\n".join(
            f'"{r.start:%m/%d/%Y %H:%M:%S}","{r.start:%Z}","{name}",1,{mw}'
            for name, mw in (("LONGIL", 40), ("N.Y.C.", r.mw - 40), ("WEST", 9))
        ),
    ),
    "CAISO": (
        "America/Los_Angeles",
        60,
        "Date,HR,PGE,CAISO",
        lambda r: f"{r.start:%Y-%m-%d} 00:00:00,{r.start.hour + 1},1,{r.mw}",
    ),
    "AEMO": (
        "Australia/Brisbane",
        5,
        "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP",
        lambda r: f"NSW1,{r.end:%Y/%m/%d %H:%M:%S},{r.mw},50",
    ),
}
# Other habits, each with the keys that it needs beside a column named Load.
HABITS = {
    "the clock at the end": ("Hour Ending,Load", lambda r: f"{american(r.end)},{r.mw}", {}),
    "with its zone": ("Hour Ending,Load", lambda r: f"{american(r.end)} {r.end:%Z},{r.mw}", {}),
    "unmarked": ("Datetime,Load", lambda r: f"{hour_ending(r)[:16]},{r.mw}", {"stamps": "end"}),
    "hours 1 to 25": ("Date,HE,Load", lambda r: f"{r.start:%F},{r.number},{r.mw}", {}),
    "hour 02X": (
        "Date,Hr_End,Load",
        lambda r: f"{r.start:%F},{r.start.hour + 1:02}{'X' if r.start.fold else ''},{r.mw}",
        {},
    ),
    "hour 25 in place": (
        "Date,OPR_HR,Load",
        lambda r: f"{r.start:%F},{25 if r.start.fold else r.start.hour + 1},{r.mw}",
        {},
    ),
    "another language": (
        "Data;Godzina;Load",
        lambda r: f"{r.start:%F};{r.number};{r.mw}",
        {"time": ["Data", "Godzina"]},
    ),
    "the end first": ("End,Start,Load", lambda r: f"{r.end:%F %R},{r.start:%F %R},{r.mw}", {}),
    "beside UTC": ("time,local_time,Load", lambda r: f"{r.utc:%F %R},{r.start:%F %R},{r.mw}", {}),
}
SUNDAYS = {
    "Europe": ((3, 31), (10, 27)),
    "America": ((3, 10), (11, 3)),
    "Australia": ((4, 7), (10, 6)),
}


def assert_read_back(scenario, tmp_path, layout, keys, season, seed, may_guess=False):
    zone_name, minutes, header, write = layout
    zone, step, chance = ZoneInfo(zone_name), timedelta(minutes=minutes), random.Random(seed)
    sunday = datetime(2024, *SUNDAYS[zone_name.partition("/")[0]][season], tzinfo=zone)
    first, last = (sunday + timedelta(days=k) for k in (-1 - seed, 11))
    moment, rows, numbers = first.astimezone(UTC), [], Counter()
    while moment < last:
        numbers[day := moment.astimezone(zone).date()] += 1
        rows.append(Row(moment, step, zone, numbers[day], 4 * chance.randrange(300, 900)))
        moment += step
    lines = [*map(write, rows)]
    (tmp_path / "load.csv").write_text("\n".join([header, *lines]), encoding="utf-8")

    later = next(
        k for k, r in enumerate(rows) if r.start.date() > sunday.date()
    ) + chance.randrange(9)
    for at, start in (0, {}), (later, {"start": rows[later].start.replace(tzinfo=None)}):
        mw = np.array([r.mw for r in rows])
        changes = {"duration_s": 60 * minutes * (len(rows) - 1 - at)}
        inputs = read_inputs(scenario(changes, start, {"load.actual": keys | {"file": "load.csv"}}))
        series = inputs.actual["load"]
        read = series.factors_at(60.0 * minutes * np.arange(len(rows) - at))[:, 0] * mw.max()
        assert np.allclose(read, mw[at:], rtol=1e-12)
        assert inputs.scenario.start.replace(tzinfo=None) == rows[at].start.replace(tzinfo=None)
        guesses = [text for text in inputs.remarks.warnings if "are taken to change" in text]
        assert inputs.remarks.warnings == (guesses[:1] if may_guess and not at else [])


@pytest.mark.parametrize("season", [0, 1])
@pytest.mark.parametrize("name", PUBLISHERS)
def test_each_publisher_needs_only_its_line_in_the_manual(scenario, tmp_path, name, season):
    assert_read_back(scenario, tmp_path, PUBLISHERS[name], KEYS[name], season, seed=season)


@pytest.mark.parametrize("zone", [{}, {"timezone": "America/New_York"}], ids=["guessed", "named"])
@pytest.mark.parametrize("season", [0, 1])
@pytest.mark.parametrize("name", HABITS)
def test_each_habit_at_a_change_of_the_clocks(scenario, tmp_path, name, season, zone):
    header, write, keys = HABITS[name]
    layout, keys = ("America/New_York", 60, header, write), {"column": "Load"} | keys | zone
    assert_read_back(scenario, tmp_path, layout, keys, season, seed=len(zone), may_guess=not zone)


def mw(inputs, times_s, name="load", which="actual"):
    return [100 * getattr(inputs, which)[name].at(time_s).real.sum() for time_s in times_s]


@pytest.mark.parametrize(
    ("folder", "overrides", "step_s"),
    [
        ("caiso-hr-column", {}, 3600),
        ("entsoe-gui-dst", {}, 3600),
        ("entsoe-gui-dst", {"load.actual.file": "spring.csv"}, 3600),
        ("hour-ending-dst", {}, 3600),
        ("long-format", {"load.actual.where.Name": ["ALPHA", "BETA"]}, 300),
        ("rte-nd-marker", {"duration_s": 4500}, 900),
        ("two-tables", {"duration_s": 18000}, 3600),
    ],
)
def test_a_sample_gives_its_known_load(folder, overrides, step_s):
    inputs = read_inputs(FAULTS / folder, overrides)
    assert mw(inputs, step_s * np.arange(6)) == pytest.approx(RISING)


def test_samples_start_at_their_known_values():
    assert (
        str(read_inputs(FAULTS / "hour-ending-dst").scenario.start) == "2021-11-07 00:00:00-05:00"
    )
    for name, column in ("load.csv", "Demand"), ("two_columns.csv", "ERCOT"):
        inputs = read_inputs(
            FAULTS / "hour-ending-shift", {"load.actual": {"file": name, "column": column}}
        )
        assert mw(inputs, [0]) == pytest.approx([264.6])
    assert mw(read_inputs(FAULTS / "utc-column-ignored"), [0], "renewables") == pytest.approx([63])
    mixed = read_inputs(
        FAULTS / "profile-mwh-mixed-steps/s.toml",
        {"start": "2024-01-01T00:00:00", "duration_s": 20000},
    )
    assert (mw(mixed, range(0, 20000, 900)), mixed.remarks.warnings) == (
        pytest.approx([315] * 23),
        [],
    )
    late = read_inputs(FAULTS / "profile-elapsed-shift/s.toml")
    assert mw(late, [900, 1800], which="forecast") == pytest.approx(mw(late, [900, 1800]))
    assert late.remarks.warnings == ["f.csv: the first value is held from 0 to 900 s"]


def test_check_says_which_column_zone_and_end_it_took():
    words = "column 'Hour Ending', in America/Chicago, and is the end of each interval"
    assert words in cli_inline("check", FAULTS / "hour-ending-dst").stdout


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        (
            (FAULTS / "long-format/load.csv").read_text(),
            {},
            "there is a row for each 'Name': ALPHA, BETA. Choose those to sum, as in where =",
        ),
        (
            (FAULTS / "long-format/load.csv").read_text(),
            {"where": {"Name": "GAMMA"}},
            "only 'ALPHA'",
        ),
        (
            "Data,Kolejna,Load\n" + "".join(f"2024-06-15,{k},{k}\n" for k in range(1, 9)),
            {},
            "set time = ['Data', 'Kolejna']",
        ),
        ("t,Load\n2024-06-12 01:00,1\n2024-06-12 01:00,2\n2024-06-12 02:00,2", {}, "; remove one"),
    ],
    ids=["zones", "no such zone", "periods", "a slip"],
)
def test_a_message_names_the_real_cause_and_not_the_zone(problems, tmp_path, text, keys, cause):
    (tmp_path / "load.csv").write_text(text)
    message = problems({"load.actual": {"file": "load.csv", "column": "Load"} | keys})
    assert cause in message
    assert "timezone" not in message


@pytest.mark.parametrize(
    ("name", "encoding"), [("Obciążenie", "cp1250"), ("Нагрузка", "cp1251"), ("実績", "cp932")]
)
def test_text_in_another_code_page_gets_a_hint(scenario, tmp_path, name, encoding):
    (tmp_path / "load.csv").write_text(f"time_s,{name}\n0,1\n10,2\n", encoding=encoding)
    profile = {"file": "load.csv", "column": name}
    with pytest.raises(InputError, match=f'encoding = "{encoding}"'):
        read_inputs(scenario({"load.actual": profile}))
    assert mw(read_inputs(scenario({"load.actual": profile | {"encoding": encoding}})), [10]) == [
        315
    ]
