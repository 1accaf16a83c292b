"""The public functions' arguments, and a newcomer's mistakes with them."""

import pytest
from helpers import assert_same, cli_inline

import gridloop


def test_a_result_serves_as_its_folder(emulate, tmp_path):
    result = emulate({"duration_s": 1})
    assert_same(gridloop.run(result, tmp_path / "again"), gridloop.open_run(result))
    assert gridloop.design(result).stable
    assert gridloop.resume(result, overrides={"duration_s": 2}).summary["simulated_s"] == 2


@pytest.mark.parametrize(
    ("function", "arguments", "words"),
    [
        ("run", ("ieee9-step", {"seed": 1}), "out: must be a path.*overrides go to gridloop.load"),
        ("start", ("ieee9-step", {"seed": 1}), "out: must be a path"),
        ("sweep", ("ieee9-step", {"seed": [1]}, 4), "out: must be a path, not 4"),
        ("load", ({"seed": 1}, "ieee9-step"), "scenario: must be a file"),
        ("design", (None,), "scenario: must be a file"),
        ("resume", ("anywhere", {"duration_s": 20}), "mode: .* is not possible here"),
        ("resume", (None,), "dir: must be a path"),
        ("open_run", (3,), "dir: must be a path"),
        ("report", (3,), "runs: must be a path"),
        ("load", ("ieee9",), "did you mean 'ieee9-step'"),
    ],
)
def test_a_wrong_argument_is_named(function, arguments, words):
    with pytest.raises(gridloop.InputError, match=words):
        getattr(gridloop, function)(*arguments)


def test_a_case_is_not_taken_for_a_scenario(tmp_path):
    (tmp_path / "grid.m").write_text("function mpc = grid")
    with pytest.raises(gridloop.InputError, match=r"under grid\.case"):
        gridloop.load(tmp_path / "grid.m")


def test_a_report_replaces_only_a_page(emulate, tmp_path):
    result = emulate({"duration_s": 1})
    before = (own := result.path / "scenario.toml").read_bytes()
    refused = cli_inline("report", result.path, "--out", own)
    assert (refused.returncode, own.read_bytes()) == (2, before)
    assert "already exists, and is not a page" in refused.stderr
    with pytest.raises(gridloop.InputError, match="for a page, or in"):
        gridloop.report(result, tmp_path / "figure.jpg")
    for _ in range(2):
        assert gridloop.report(result, tmp_path / "page").read_text().startswith("<!doctype html>")
