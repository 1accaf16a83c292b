"""Whatever is done to a file, our readers raise nothing but an InputError."""

import random
import re
from contextlib import suppress

import pytest
from helpers import DATA, FAULTS

from gridloop import InputError
from gridloop.inputs.cases.dyr import read_dyr
from gridloop.inputs.cases.loading import read_case
from gridloop.inputs.profiles.alignment import common_start
from gridloop.inputs.profiles.measured import read_profile
from gridloop.inputs.remarks import Remarks
from gridloop.inputs.scenario.schema import Grid, Profile

ROUNDS = 250
NUMBERS = "0 1 2 3 4 -1 25 35 99 1e9 1e308 1e999 -0 .5 1.5 NaN Inf ٣ ² 99999999999999999999"
SIGNS = ", ; : ' \" / [ ] ( ) { } % %{ ... * ^ = - + . end if Q @! mpc mpc.bus ND 24:00 Z UTC"
PIECES = [*NUMBERS.split(), *SIGNS.split(), "\n", "\n0\n", " ", "\t", "", ""]
PIECES += ["9999-12-31", "0001-01-01", "+99:99", "2 p.m."]
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def damaged(text, seed):
    """With a few words replaced, added or dropped, a line repeated or lost, or its end cut off."""
    chance = random.Random(seed)
    for _ in range(chance.randint(1, 4)):
        parts = re.findall(r"[\w.]+|\W", text) if chance.random() < 0.8 else text.splitlines(True)
        at = chance.randrange(len(parts)) if parts else 0
        piece, same = [chance.choice(PIECES)], parts[at : at + 1]
        parts[at : at + 1] = chance.choice([piece, piece, piece, piece + same, same * 2, []])
        text = "".join(parts[:at] if chance.random() < 0.02 else parts)
    return text


def outcomes(source, path, read):
    """Which of the damaged copies could still be read."""
    text, readable = source.read_bytes().decode("latin-1"), []
    for seed in range(ROUNDS):
        path.write_text(damaged(text, seed), encoding="utf-8")
        with suppress(InputError):
            read(path)
            readable.append(seed)
    return readable


@pytest.mark.parametrize(
    "source",
    [
        DATA / "three_bus.raw",
        DATA / "three_bus.m",
        FAULTS / "raw-impedance-table/x2_tab.raw",
        FAULTS / "raw-v29-shunts-lost/grid.raw",
        FAULTS / "raw-bare-terminators/latebare.raw",
        FAULTS / "idle-dc-line/grid.m",
        FAULTS / "m-code-not-refused/m_code_append.m",
    ],
    ids=lambda path: f"{path.parent.name}/{path.name}",
)
def test_a_damaged_case(tmp_path, source):
    def read(path):
        read_case(Grid(case=str(path)), Remarks())

    assert 0 < len(outcomes(source, tmp_path / source.name, read)) < ROUNDS


def test_a_damaged_dyr_file(tmp_path):
    case = read_case(Grid(case=str(DATA / "three_bus.raw")), Remarks())

    def read(path):
        read_dyr(path, case, {1: 100, 2: 100, 3: 100}, Remarks())

    assert 0 < len(outcomes(DATA / "three_bus.dyr", tmp_path / "damaged.dyr", read)) < ROUNDS


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("caiso-hr-column/load.csv", {"column": "CAISO"}),
        ("entsoe-gui-dst/load.csv", {"column": "Actual Total Load"}),
        (
            "hour-ending-dst/load.csv",
            {"column": "ERCOT", "date_order": "mdy", "timezone": "EST5EDT"},
        ),
        ("hour-ending-shift/load.csv", {"column": "Demand"}),
        ("long-format/load.csv", {"column": "Load", "where": {"Name": ["ALPHA", "BETA"]}}),
        ("profile-elapsed-shift/a.csv", {"column": "load"}),
        ("two-tables/load.csv", {"column": "WIND TOTAL"}),
        ("utc-column-ignored/pv.csv", {"column": "electricity"}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_profile(tmp_path, name, keys):
    def read(path):
        common_start([read_profile(Profile(file=str(path), **keys), Remarks())], None, Remarks())

    assert 0 < len(outcomes(FAULTS / name, tmp_path / "damaged.csv", read)) < ROUNDS
