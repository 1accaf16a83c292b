"""A run that release 0.3.0 stored goes on with the devices that it began with."""

import shutil

import pytest
from helpers import DATA

import gridloop


def at_eight_seconds(name, tmp_path):
    out = shutil.copytree(DATA / f"format-2-{name}", tmp_path / "run")
    resumed = gridloop.resume(out, overrides={"duration_s": 8})
    assert resumed.summary["status"] == "complete"
    return resumed.generators.query("time_s == 8")


# The outputs are those of that release's own unbroken run.
@pytest.mark.parametrize(
    ("name", "p_mw"),
    [
        ("typical-controls", [75.804447278, 169.354935705, 91.786622978]),
        ("svc", [184.353721162, 1.024445019]),
        ("dc-link", [298.066740015, 201.933259985]),
    ],
)
def test_it_ends_where_its_own_release_would(name, p_mw, tmp_path):
    assert at_eight_seconds(name, tmp_path).p_mw.tolist() == pytest.approx(p_mw, abs=1e-6)


def test_an_exciter_whose_rule_was_corrected_goes_on_to_the_same_rest(tmp_path):
    assert at_eight_seconds("ke-zero", tmp_path).field_pu.iloc[0] == pytest.approx(1.739, abs=0.05)
