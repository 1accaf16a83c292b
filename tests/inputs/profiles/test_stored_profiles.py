"""A run that an earlier release stored goes on with the profile that it began with."""

import shutil

import pytest
from helpers import DATA

import gridloop
from gridloop.inputs.reading import read_inputs


@pytest.mark.parametrize(
    ("name", "first_mw", "mw_per_s", "afresh_mw"),
    [
        ("format-1-late-first-time", 283.5, 15.75 / 900, 283.5),
        ("format-2-gmt-interval-end", 252, 6.3 / 3600, 258.3),
    ],
)
def test_a_stored_run_resumes_and_can_be_run_afresh(tmp_path, name, first_mw, mw_per_s, afresh_mw):
    out = shutil.copytree(DATA / name, tmp_path / name)
    assert 100 * read_inputs(out).at_start[0].real.sum() == pytest.approx(afresh_mw)
    system = gridloop.resume(out, overrides={"duration_s": 4}).system
    assert system.time_s.iloc[-1] == 4
    assert system.load_mw.tolist() == pytest.approx([*(first_mw + mw_per_s * system.time_s)])
