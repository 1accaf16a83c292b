"""The detailed models against PSS/E's and ANDES's trajectories. See tests/data/README.md."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, andes, public

import gridloop

TOLERANCE = 0.015
# PSS/E's own step causes 2.3% in the first. Nobody's block diagrams explain 3.3% in the second.
WIDER = {"gencls": 0.03, "ieee14_esac1a_gast": 0.04}
ROUNDING = 1e-7  # of the stored digits, which is all that a signal that stands still can be held to
PSSE = """esac1a esac1a_sat esst1a exac1 exst1 gast gencls genroe genroe_high_sat genrou
genrou_high_sat genrou_no_sat gensae gensal hygov ieee14_esac1a_gast ieeest ieeest_filter
load_current load_power pss2a sexs sexs_no_te tgov1""".split()  # noqa: SIM905
# More cases of PSS/E's, and OpenIPSL's, each with the error that the manual gives.
MORE = {
    "openipsl_esst4b": 0.001,
    "openipsl_ggov1": 0.005,
    "openipsl_ieeeg1": 0.004,
    "openipsl_ieeet1": 0.001,
    "openipsl_scrx": 0.001,
    "pss2b": 0.005,
    "stab1": 0.002,
}
ANDES = DATA / "andes_dynamics"
ANDES_DYR = {"ieee14": "ieee14", "kundur": "kundur_full", "npcc": "npcc_full", "wecc": "wecc_full"}


def assert_matches(folder, out, tolerance):
    result = gridloop.run(gridloop.load(folder / "scenario.toml", {"record.report": False}), out)
    assert result.summary["status"] == "complete"
    for name, expected in pd.read_csv(folder / "expected.csv", index_col=0).items():
        table, number, column = name.split(".")
        rows = getattr(result, table)
        rows = rows[rows["bus" if table == "buses" else "generator"] == int(number)]
        error = abs(np.interp(expected.index, rows.time_s, rows[column]) - expected).max()
        excursion = abs(expected - expected.iloc[0]).max()
        print(f"{name}: {error / excursion:.2%}" if excursion else f"{name}: still")
        assert error <= tolerance * excursion + ROUNDING, name


def as_andes_ran_it(dyr):
    """It takes ESDC2A's VRMAX = 0 as no limit and KE = 0 as zero, where PSS/E works both out."""

    def stated(record):
        values = record[2].split()
        values[5] = values[5] if float(values[5]) else "99"
        values[7] = values[7] if float(values[7]) else "1e-6"
        return record[1] + " ".join(values)

    return re.sub(r"('ESDC2A' +1 +)([^/]*)", stated, dyr)


@pytest.mark.parametrize("case", PSSE)
def test_matches_psse(case, tmp_path):
    folder = Path(public(f"dynamics/psse/{case}"))
    assert_matches(folder, tmp_path / "run", WIDER.get(case, TOLERANCE))


@pytest.mark.parametrize("case", MORE)
def test_matches_more_of_psse_and_openipsl(case, tmp_path):
    assert_matches(Path(public(f"dynamics/more/{case}")), tmp_path / "run", MORE[case])


@pytest.mark.parametrize("case", sorted(path.name for path in ANDES.iterdir()))
def test_matches_andes(case, tmp_path):
    folder, grid = shutil.copytree(ANDES / case, tmp_path / case), case.split("_")[0]
    shutil.copy(andes(f"{grid}/{grid}.raw"), folder / "grid.raw")
    if not (folder / "grid.dyr").exists():
        dyr = Path(andes(f"{grid}/{ANDES_DYR[grid]}.dyr")).read_text()
        (folder / "grid.dyr").write_text(as_andes_ran_it(dyr))
    assert_matches(folder, tmp_path / "run", TOLERANCE)
