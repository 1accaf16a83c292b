"""Trajectories against ANDES. tests/validation/README.md says how they were computed."""

import pandas as pd
import pytest
from helpers import VALIDATION

import gridloop

CASES = sorted(path.parent.name for path in VALIDATION.glob("*/scenario.toml"))


@pytest.mark.parametrize("case", CASES)
def test_matches_andes_within_one_percent(case, tmp_path):
    scenario = gridloop.load(VALIDATION / case / "scenario.toml", {"record.report": False})
    ours = gridloop.run(scenario, out=tmp_path / "run").generators
    expected = pd.read_csv(VALIDATION / case / "expected.csv").set_index(["time_s", "generator"])
    ours = ours.set_index(["time_s", "generator"]).loc[expected.index]
    for signal in "delta_rad", "frequency_hz", "e_prime_pu":
        excursion = (
            expected[signal] - expected[signal].groupby("generator").transform("first")
        ).abs()
        assert (ours[signal] - expected[signal]).abs().max() < 0.01 * excursion.max()
