"""The estimate of a run's size."""

import pytest
from helpers import BUSY, cli_inline

import gridloop
from gridloop.inputs.reading import read_inputs
from gridloop.results.size import table_bytes

HUGE = {"duration_s": 86_400, "record.every_s": 1e-6}


@pytest.mark.parametrize("kind", ["ndae", "agc"])
def test_the_estimate_is_near_what_is_written(emulate, kind):
    keys = {key: value for key, value in BUSY.items() if key not in ("control", "links")}
    result = emulate(keys, {"duration_s": 60, "record.every_s": 0.01, "control.kind": kind})
    written = sum(path.stat().st_size for path in result.path.glob("*/*.parquet"))
    inputs = read_inputs(result.path)
    assert table_bytes(inputs.scenario, inputs.network) == pytest.approx(written, rel=0.3)


def test_tables_that_cannot_fit_are_warned_of_and_the_run_starts(scenario, tmp_path):
    words = r"tables will take about \d+ TB, and the disk of .* free; a longer record\.every_s"
    with pytest.warns(UserWarning, match=words), gridloop.start(scenario(HUGE), tmp_path / "run"):
        pass
    done = cli_inline("check", scenario(HUGE))
    assert (done.returncode, "warning: the tables will take about" in done.stderr) == (0, True)
