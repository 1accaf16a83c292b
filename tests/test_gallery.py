"""The gallery's commands work as they stand, and shorter runs of them bear out its answers."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from helpers import ROOT, cli_inline

import gridloop

GALLERY = ROOT / "docs" / "gallery"
COLLAPSED = 3


def commands(name):
    """Each command's arguments and exit status. One that is followed by `||` is to collapse."""
    blocks = re.findall(r"```sh\n(.*?)```", (GALLERY / f"{name}.md").read_text("utf-8"), re.S)
    for line in "".join(blocks).replace("\\\n", " ").splitlines():
        command, _, otherwise = line.partition("||")
        program, *arguments = shlex.split(command)
        assert program == "gridloop"
        yield arguments, COLLAPSED if otherwise else 0


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Follows a page. Gives its runs by their names, and all that the commands printed."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)

    def follow(name, duration_s):
        shorter = ["--set", f"duration_s={duration_s}", "--set", "record.report=false"]
        runs, printed = {}, ""
        for arguments, status in commands(name):
            is_run = arguments[0] == "run"
            done = cli_inline(*arguments, *(shorter if is_run else ()))
            assert done.returncode == status, done.stderr
            printed += done.stdout + done.stderr
            if is_run:
                folder = Path(arguments[arguments.index("--out") + 1])
                runs[folder.name] = gridloop.open_run(folder)
        assert Path("runs", f"{name}.png").read_bytes().startswith(b"\x89PNG")
        return runs, printed

    return follow


def metric(runs, key):
    return {name: run.summary[key] for name, run in runs.items()}


def test_agc_swings_up_beyond_its_delay_margin_and_angle_does_not(study):
    runs, printed = study("operator-delay", 360)  # which holds two peaks of the slowest swing
    assert re.search(r"Delay margin +22\.9 s each way", printed)
    hz = {name: run.system.set_index("time_s").frequency_hz for name, run in runs.items()}
    assert hz["agc-1s"].max() < 60.001 < hz["agc-15s"].max() < hz["agc-25s"].max()
    assert hz["agc-15s"].loc[200:].max() < hz["agc-15s"].loc[:200].max()
    assert hz["agc-25s"].loc[200:].max() > hz["agc-25s"].loc[:200].max()
    assert (hz["angle-25s"].loc[54:] - 60).abs().max() < 0.02


def test_stopped_machines_deepen_the_nadir_but_less_than_a_lack_of_headroom(study):
    runs, _ = study("nadir", 10)
    nadir, rocof = metric(runs, "min_frequency_hz"), metric(runs, "max_rocof_hz_per_s")
    expected = {"no-renewables": 59.65, "70-some-stopped": 59.71, "70-all-on": 59.81}
    assert nadir == pytest.approx(expected, abs=0.005)
    assert rocof["no-renewables"] < rocof["70-all-on"] < rocof["70-some-stopped"]


def test_forming_the_grid_slows_the_fall_and_any_battery_raises_the_nadir(study):
    runs, _ = study("grid-forming", 6)
    nadir, rocof = metric(runs, "min_frequency_hz"), metric(runs, "max_rocof_hz_per_s")
    expected = {"no-battery": 59.590, "grid-following": 59.735, "grid-forming": 59.749}
    assert nadir == pytest.approx(expected, abs=0.0005)
    expected = {"no-battery": 0.181, "grid-following": 0.170, "grid-forming": 0.137}
    assert rocof == pytest.approx(expected, abs=0.0005)


def test_only_the_decentralized_laws_restore_the_island(study):
    runs, _ = study("split", 90)
    hz = {name: r.islands.query("island == 2").frequency_hz.iloc[-1] for name, r in runs.items()}
    expected = {"agc": 59.73, "angle": 60, "consensus": 60}
    assert hz == pytest.approx(expected, abs=0.02)


def test_the_voltage_collapses_only_if_the_taps_move(study):
    runs, _ = study("voltage-collapse", 125)
    expected = {"taps-blocked": 125, "taps-moving": 119}
    assert metric(runs, "simulated_s") == pytest.approx(expected, abs=0.5)


def test_a_false_frequency_misleads_all_but_angle(study):
    runs, _ = study("false-data", 60)
    hz = metric(runs, "max_frequency_hz")
    assert hz["false-angle"] == pytest.approx(60, abs=1e-6)
    assert 60.001 < hz["one-false-agc"] < 60.005 < hz["false-consensus"] < hz["false-agc"] < 60.05


def test_the_index_lists_every_study_by_its_title():
    index = (GALLERY / "index.md").read_text("utf-8")
    for path in set(GALLERY.glob("*.md")) - {GALLERY / "index.md"}:
        title = path.read_text("utf-8").splitlines()[0].removeprefix("# ")
        assert f"[{title}]({path.name})" in index
        assert (ROOT / "docs" / "images" / f"gallery-{path.stem}.png").exists()
