"""Tables are read rightly however their columns are named, separated and packed."""

import bz2
import gzip
import io
import lzma
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pytest
from helpers import FAULTS

from gridloop import InputError
from gridloop.inputs import limits, tables
from gridloop.inputs.profiles.measured import read_profile
from gridloop.inputs.reading import read_inputs
from gridloop.inputs.remarks import Remarks
from gridloop.inputs.scenario.schema import Profile
from gridloop.inputs.tables import read_table

RISING = [252, 258.3, 264.6, 270.9, 277.2, 315]
PLAIN = b"time_s,Load\n0,1\n60,2\n"


@pytest.fixture
def read(tmp_path):
    """Gives the values of a file's column, and the warnings."""

    def values(content, column="Load", edition=3):
        path, remarks = tmp_path / "load.csv", Remarks()
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        measured = read_profile(Profile(file=str(path), column=column), remarks, edition)
        return measured.values[:, -1].tolist(), "\n".join(remarks.warnings)

    return values


@pytest.mark.parametrize(
    ("folder", "column", "start", "warning"),
    [
        ("bar-in-a-value", None, "2024-06-15 00:00:00", None),
        ("ercot-2016-spring", None, "2016-03-13 00:00:00-06:00", None),
        ("gmt-interval-end", None, "2024-06-15 00:00:00-05:00", "the same moment"),
        ("rows-in-skipped-hour", None, "2024-03-31 01:00:00+01:00", "left out (line 4, 5)"),
        ("smard-gesamt", None, "2024-06-15 00:00:00", "so 'Gesamt (Netzlast) [MWh]"),
        ("smard-gesamt", "Gesamt (Netzlast)", "2024-06-15 00:00:00", None),
        ("tabs-for-alignment", None, "None", "count as one separator"),
        ("time-of-day-only", None, "1970-01-01 00:00:00", "has no dates"),
        ("xlsx-note-beside", None, "2024-06-15 00:00:00-07:00", None),
        ("xlsx-note-beside", "CAISO", "2024-06-15 00:00:00-07:00", "so 'CAISO Total' is taken"),
        ("zipped-csv", None, "2024-06-15 00:00:00", None),
    ],
)
def test_a_sample_gives_its_known_load_and_start(folder, column, start, warning):
    inputs = read_inputs(FAULTS / folder, {"load.actual.column": column} if column else {})
    times_s = np.linspace(0, inputs.scenario.duration_s, 6)
    assert [100 * inputs.actual["load"].at(t).real.sum() for t in times_s] == pytest.approx(RISING)
    assert str(inputs.scenario.start) == start
    assert [warning in text for text in inputs.remarks.warnings] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("title", "note"),
    [("Load", ["Load (MW) is metered"]), ("Load", ["Load", "Peak"]), ("Load Total", ["Load"])],
)
def test_a_note_that_has_the_columns_name_is_not_the_header(read, title, note):
    book = openpyxl.Workbook()
    for row in ["time_s", title], [0, 1], [60, 2, None, *note], [120, 3]:
        book.active.append(row)
    book.save(content := io.BytesIO())
    assert read(content.getvalue())[0] == [1, 2, 3]


def test_a_header_with_a_number_follows_a_title_with_the_columns_name(read):
    assert read("Load (MW),metered\ntime_s,2023,Load\n0,7,1\n60,7,2")[0] == [1, 2]


def test_a_header_of_numbers_is_not_taken_for_a_row(read):
    with pytest.raises(InputError, match=r"the columns are '1', '3', .* a name such as `hours`"):
        read_inputs(FAULTS / "numbered-header")
    assert read(",1,3\n2024-06-15,5,6\n2024-06-16,1,7\n2024-06-17,8,9", "1")[0] == [5, 1, 8]


@pytest.mark.parametrize(
    ("title", "column"),
    [
        ("Total (grid load) [MW] Original resolutions", "grid load"),
        ("CAISO", "CAISO Total"),
        ("ActualLoad", "Actual Load"),
        ("load_mw", "Load"),
        ("Demand [MW]", "Demand (MW)"),
    ],
)
def test_a_name_that_is_spelled_otherwise_is_taken_with_a_warning(read, title, column):
    values, warnings = read(f"time_s,Other,{title}\n0,7,1\n60,7,2", column)
    assert values == [1, 2] and f"so {title!r} is taken" in warnings


@pytest.mark.parametrize(
    ("titles", "cause"),
    [
        ("Load forecast,Net load", "the columns are 'time_s', 'Load forecast', 'Net load'"),
        ("Load 1,Load 2", "no column is named 'Load'"),
        ("Total Load,Load MW", "or nearly so: 'Total Load', 'Load MW'"),
    ],
)
def test_no_column_is_guessed(read, titles, cause):
    with pytest.raises(InputError, match=cause):
        read(f"time_s,{titles}\n0,7,1\n60,7,2,a note")


@pytest.mark.parametrize(
    "text",
    [
        "Area,time_s,Load\na;b,0,1\na;b,60,2\n",
        "Area;time_s;Load\na\tb;0;1\na\tb;60;2\n",
        "time_s   Small hydro   Load\n0        9             1\n60       9             2\n",
        "time_s\tSmall hydro\tLoad\tSolar\n0\t9\t\t1\t0\n60\t9\t\t2\t0\n",
        "time_s\t\tLoad\t\tWind\n0\t1\t9\n60\t2\t9\n",
        "time_s\t\tLoad\t\tSolar PV\tWind\n0\t\t1\t\t5\t\t6\n60\t\t2\t\t5\t\t\n",
        "\ttime_s\tEmpty\tLoad\n0\t0\t\t1\n1\t60\t\t2\n",
        "MATLAB 7 export\ntime_s,Load\n0,1\n60,2\n",
        "time_s,Remark,Load\n0,,1\nNote,a new meter,\n60,,2\n",
        "Time\t\tLoad\tHydro\n2024-06-15 00:00\t1\t9\n2024-06-15 01:00\t2\t9\n",
        "Hour\tHydro\tLoad\tSolar\t\t\n1\t\t9\t1\t0\t\n2\t\t9\t2\t0\t\n",
        "time_s\t\tLoad\tWind\n0\t7\t1\t9\n60\t7\t2\t\n",
    ],
    ids=range(12),
)
def test_the_header_settles_how_the_fields_are_separated(read, text):
    assert read(text)[0] == [1, 2]


@pytest.mark.parametrize("rest", ["1\t9", "1\t9\t\t", "1\t9\t8\t"])
def test_tabs_that_leave_the_column_in_doubt_are_refused(read, rest):
    text = f"Time\t\tLoad\tHydro\tRemark\n2024-06-15 00:00\t{rest}\n2024-06-15 01:00\t{rest}\n"
    with pytest.raises(InputError, match=r"line 2: .* the tabs do not show which value is 'Load'"):
        read(text)
    assert read(text, edition=2)[0] == [9, 9]


def test_a_stored_run_keeps_every_tab(read):
    text = (FAULTS / "tabs-for-alignment/report.txt").read_text()
    assert read(text, "WIND TOTAL", edition=2)[0] == [500, 450, 400, 350, 300, 250]


def test_wrong_numbers_get_one_message(read):
    with pytest.raises(InputError, match=r"line 2: 'high' .* nor is line 3, 4") as caught:
        read("time_s,Load\n" + "".join(f"{k},high\n" for k in range(30)))
    assert len(caught.value.problems) == 1


def test_rows_of_errors_below_a_table_of_gains_are_left_out(tmp_path):
    (path := tmp_path / "gain.csv").write_text("generator,k\n1,5\n#N/A,#N/A\n")
    assert read_table(path, ["generator"]).rows == [["1", "5"]]


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


PACKERS = {
    "zip": lambda data: zipped({"a/b.CSV": data, "__MACOSX/._b.csv": b"", "readme.txt": b""}),
    "zip in zip": lambda data: zipped({"a.zip": zipped({"b.csv": data})}),
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
}


@pytest.mark.parametrize("kind", PACKERS)
def test_an_archive_is_unpacked_up_to_the_limit(read, monkeypatch, kind):
    assert read(PACKERS[kind](PLAIN)) == ([1, 2], "")
    with pytest.raises(InputError, match=r"load\.csv: cannot be read as an archive"):
        read(PACKERS[kind](PLAIN)[:-12])
    monkeypatch.setattr(limits, "FILE_BYTES", 2**20)
    with pytest.raises(InputError, match=r"load\.csv: it unpacks to more than the limit of 1 MB"):
        read(PACKERS[kind](PLAIN + b"\n" * 2**20))


def test_an_archive_of_several_tables_is_refused(read):
    with pytest.raises(InputError, match=r"holds 2 files \(a.csv, b.csv\); unpack it"):
        read(zipped({"a.csv": PLAIN, "b.csv": PLAIN}))


def test_too_many_rows_are_refused_but_not_for_a_stored_run(read, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_ROWS", 1)
    with pytest.raises(InputError, match=r"load\.csv: 2 rows are over the limit of 1"):
        read(PLAIN)
    assert read(PLAIN, edition=2)[0] == [1, 2]


def test_a_long_profile_takes_little_memory_for_each_row(read, monkeypatch):
    monkeypatch.setattr(tables, "BLOCK_ROWS", 256)  # so that one block's objects hardly count
    count = 10_000
    text = "time_s,Load\n" + "".join(f"{k},{k % 7}.5\n" for k in range(count))
    tracemalloc.start()
    try:
        values, _ = read(text)
        assert tracemalloc.get_traced_memory()[1] < 300 * count
    finally:
        tracemalloc.stop()
    assert values == [k % 7 + 0.5 for k in range(count)]
