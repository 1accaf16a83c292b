"""Resumed equals unbroken."""

import hashlib
import random
import shutil
import signal
import time

import numpy as np
import pandas as pd
import pytest
from helpers import (
    BUSY,
    BUSY_DETAILED,
    DATA,
    MIXED,
    REAL,
    ROOT,
    TABLES,
    VALIDATION,
    assert_same,
    branch,
    cli,
    imbalance_mw,
    simulated_s,
    step,
    wait_for,
)

import gridloop
from gridloop.emulator.saving import checkpoint

# Messages take longer than the time between them and ramps longer than a period, so that every
# checkpoint has both under way.
RESTLESS = {
    "operator": {"period_s": 40, "ramp_s": 60, "telemetry_s": 4, "resend_s": 3},
    "links.operator": {"delay_s": 6, "jitter_s": 3},
    "record": {"every_s": 0.5, "checkpoint_wall_s": 0},
}


def newest(folder):
    return checkpoint.newest(folder, print)


def kill_at(process, out, time_s, pause_s=0.0):
    wait_for(lambda: simulated_s(out) >= time_s, "the run")
    time.sleep(pause_s)
    process.kill()
    assert process.wait(30) == -signal.SIGKILL


def test_killed_again_and_again_equals_unbroken(scenario, emulate, spawn, tmp_path):
    battery = {"source": "battery", "bus": 5, "rating_mw": 30, "grid_forming": True}
    wind = {"source": "wind", "bus": 7, "rating_mw": 30, "noise": 0.02, "forecast_error": 0.1}
    changes = BUSY, RESTLESS, {"duration_s": 1e6, "inverters": [battery, wind]}
    out = tmp_path / "run"
    moments = random.Random(1)
    for k in range(4):
        process = spawn("resume", out) if k else spawn("run", scenario(*changes), "--out", out)
        kill_at(process, out, max(simulated_s(out) + 1, 100), moments.uniform(0, 0.2))
        last = newest(out)
        assert last.agenda.mail
        assert (last.plant["ramps.began_s"] + 60 > last.now_ns / 1e9).any()
        assert len(gridloop.open_run(out).system) > 0
    end_s = last.now_ns // 10**9 + 500
    assert cli("resume", out, "--set", f"duration_s={end_s}").returncode == 0
    assert_same(gridloop.open_run(out), emulate(*changes, {"duration_s": end_s}))


@pytest.mark.parametrize("kind", ["ndae", "agc", "filtered:Filtered"])
def test_a_run_is_extended_across_modes(emulate, tmp_path, kind):
    shutil.copy(ROOT / "examples" / "filtered.py", tmp_path)
    fault = {"at_s": 4.4, "kind": "fault", "bus": 8, "duration_s": 0.1, "reactance_pu": 2}
    trip = {"at_s": 1, "kind": "trip_branch", "from_bus": 5, "to_bus": 6}
    changes = {"control.kind": kind, "events": [trip, fault, step(-0.02, 7.5)]}
    with pytest.warns(UserWarning, match="never happens"):
        out = emulate(BUSY, changes, {"duration_s": 4.45}).path
    gridloop.resume(out, "zmq", {"duration_s": 7.5})
    assert_same(gridloop.resume(out, "inline", {"duration_s": 12}), emulate(BUSY, changes))
    assert gridloop.load(out).duration_s == 12


@pytest.mark.parametrize("kind", ["ndae", "lqr", "filtered:Filtered"])
def test_a_detailed_run_is_extended_across_modes(emulate, tmp_path, kind):
    shutil.copy(ROOT / "examples" / "filtered.py", tmp_path)
    changes = BUSY_DETAILED | {"control.kind": kind}
    out = emulate(changes, {"duration_s": 2.75}).path
    gridloop.resume(out, "zmq", {"duration_s": 4.5})
    resumed = gridloop.resume(out, "inline", {"duration_s": 12})
    assert resumed.summary["status"] == "complete"
    assert_same(resumed, emulate(changes))


def test_a_mixed_fleet_that_is_killed_resumes_exactly(scenario, emulate, spawn, tmp_path):
    long = {"grid.case": "case39", "duration_s": 130, "record.checkpoint_wall_s": 0}
    changes, out = (MIXED, long, {"operator.period_s": 20, "record.every_s": 1}), tmp_path / "run"
    kill_at(spawn("run", scenario(*changes), "--out", out), out, 10)
    assert newest(out).now_ns < 130e9 and newest(out).plant["ramps.regulation"].any()
    resumed = gridloop.resume(out)
    assert resumed.summary["worst_area_cps1_percent"] is not None
    assert_same(resumed, emulate(*changes))


@pytest.mark.parametrize("at_s", [2.56, 7.5])
def test_a_run_resumes_with_a_relay_timing_or_a_part_dark(emulate, at_s):
    events = [
        *REAL["events"],
        branch("trip", 5, 4, 5),
        branch("trip", 6, 5, 6),
        branch("close", 9, 4, 5),
    ]
    changes = REAL | {"events": events}
    out = emulate(changes, {"duration_s": at_s}).path
    resumed = gridloop.resume(out, overrides={"duration_s": 12})
    assert resumed.summary["status"] == "complete"
    assert_same(resumed, emulate(changes))


@pytest.mark.parametrize("ends_s", [[1.205], [0.003, 0.007, 1.219]])
def test_a_run_that_ends_between_samples_is_extended_exactly(sample, ends_s):
    path = "resume-between-samples/scenario.toml"
    result = sample(path, {"duration_s": ends_s[0]})
    for end_s in *ends_s[1:], 10:
        assert result.system.time_s.iloc[-1] == result.summary["simulated_s"] < end_s
        result = gridloop.resume(result.path, overrides={"duration_s": end_s})
    assert_same(result, sample(path))


def test_a_killed_zmq_run_resumes_in_its_own_mode(scenario, emulate, spawn, tmp_path):
    changes, out = (BUSY, RESTLESS, {"duration_s": 100}), tmp_path / "run"
    kill_at(spawn("run", scenario(*changes), "--mode", "zmq", "--out", out), out, 50)
    resumed = gridloop.resume(out)
    assert resumed.summary["mode"] == "zmq"
    assert_same(resumed, emulate(*changes))


@pytest.mark.parametrize("damage", ["newest", "all", "gone", "table"])
def test_a_damaged_checkpoint_falls_back(emulate, damage):
    dense = {"record": {"every_s": 0.01, "checkpoint_wall_s": 0}}
    out = emulate(BUSY, dense, {"duration_s": 6}).path
    older, newer = sorted(out.glob("checkpoints/*"))
    if damage == "table":
        sorted(out.glob("system/*"))[-2].write_bytes(b"PAR1")
    else:
        data = bytearray(newer.read_bytes())
        data[-100] ^= 1
        newer.write_bytes(data)
    if damage == "all":
        older.write_bytes(older.read_bytes()[:500])
    if damage == "gone":
        shutil.rmtree(out / "checkpoints")
    done = cli("resume", out, "--set", "duration_s=12")
    assert ("starts over" in done.stderr) == (damage in ("all", "gone"))
    assert ("cannot be used" in done.stderr) == (damage != "gone")
    assert_same(gridloop.open_run(out), emulate(BUSY, dense))


def test_what_cannot_be_resumed_is_left_as_it_is(emulate):
    out = emulate(BUSY).path
    before = (out / "summary.json").read_bytes()
    assert gridloop.resume(out).summary["status"] == "complete"
    for overrides, cause in (
        ({"seed": 1}, "can change only"),
        ({"duration_s": 5}, "already at 12 s"),
    ):
        with pytest.raises(gridloop.InputError, match=cause):
            gridloop.resume(out, overrides=overrides)
    (out / "scenario.toml").write_text(
        (out / "scenario.toml").read_text().replace("seed = 7", "seed = 8")
    )
    with pytest.raises(gridloop.InputError, match="was changed"):
        gridloop.resume(out, overrides={"duration_s": 20})
    assert (out / "summary.json").read_bytes() == before


def test_a_checkpoint_from_a_later_release_is_not_taken_for_damage(emulate):
    out = emulate().path
    data = checkpoint.pack({"format": 99})
    max(out.glob("checkpoints/*")).write_bytes(
        checkpoint.MARK + hashlib.sha256(data).digest() + data
    )
    with pytest.raises(gridloop.InputError, match="format 99 needs a newer gridloop"):
        gridloop.resume(out, overrides={"duration_s": 20})


def test_two_processes_cannot_write_to_one_folder(scenario, spawn, tmp_path):
    out = tmp_path / "run"
    process = spawn("run", scenario(BUSY, RESTLESS, {"duration_s": 1e6}), "--out", out)
    wait_for(lambda: simulated_s(out), "the run")
    done = cli("resume", out)
    assert (done.returncode, "another process is writing" in done.stderr) == (2, True)
    process.terminate()
    assert process.wait(60) == 130
    assert newest(out).now_ns / 1e9 == gridloop.open_run(out).summary["simulated_s"]


def test_a_full_disk_gives_a_clear_error_and_a_folder_that_resumes(scenario, emulate, disk):
    changes = BUSY, RESTLESS, {"duration_s": 2000}
    done = cli("run", scenario(*changes), "--out", disk.path / "run")
    assert (done.returncode, "No space left on device" in done.stderr) == (1, True)
    assert len(gridloop.open_run(disk.path / "run").system) > 0
    disk.remount("size=50m")
    assert_same(gridloop.resume(disk.path / "run"), emulate(*changes))


def test_a_disk_that_fills_while_the_inputs_are_copied_leaves_the_folder_free(
    scenario, disk, tmp_path
):
    table = (VALIDATION / "case9-fault" / "gain.csv").read_text()
    (tmp_path / "large.csv").write_text(table + "\n" * 2**20)
    path, out = scenario({"control.gain": "large.csv"}), disk.path / "run"
    with pytest.raises(gridloop.RunError, match="No space left on device"):
        gridloop.run(path, out)
    disk.remount("size=50m")
    assert gridloop.run(path, out).summary["status"] == "complete"


def test_a_killed_run_on_a_read_only_disk_is_interrupted(scenario, spawn, disk):
    disk.remount("size=100m")
    out = disk.path / "run"
    kill_at(spawn("run", scenario(BUSY, RESTLESS, {"duration_s": 1e6}), "--out", out), out, 1)
    disk.remount("ro")
    assert gridloop.open_run(out).summary["status"] == "interrupted"


def test_a_run_in_format_1_opens_and_resumes(tmp_path):
    out = shutil.copytree(DATA / "format-1", tmp_path / "run")
    stored = gridloop.open_run(out)
    assert (stored.summary["format"], stored.summary["status"]) == (1, "interrupted")
    assert all(len(getattr(stored, table)) for table in TABLES if table != "areas")
    assert stored.areas.empty
    assert newest(out).agenda.mail
    resumed = gridloop.resume(out)
    unbroken = gridloop.run(out / "scenario.toml", tmp_path / "unbroken")
    assert resumed.summary["status"] == "complete"
    assert resumed.generators.head(30).equals(stored.generators.head(30))
    assert resumed.messages.equals(unbroken.messages)
    assert imbalance_mw(stored) < 1e-7
    known = {key: value for key, value in resumed.summary.items() if isinstance(value, float)}
    del known["wall_s"]
    assert known == pytest.approx({key: unbroken.summary[key] for key in known}, rel=1e-5)
    assert known.keys() >= {"min_voltage_pu", "regulation_mileage_mw"}
    assert resumed.summary["max_branch_loading_percent"] is None
    # The stored part may have been computed with another machine's sine and cosine.
    assert np.allclose(
        resumed.generators.delta_rad, unbroken.generators.delta_rad, rtol=0, atol=1e-7
    )


@pytest.mark.parametrize(
    ("name", "version"), [("format-2", 2), ("format-2-stepped", 2), ("format-3", 3)]
)
def test_a_run_in_a_later_format_opens_and_resumes(name, version, tmp_path):
    out = shutil.copytree(DATA / name, tmp_path / "run")
    stored = gridloop.open_run(out)
    assert (stored.summary["format"], stored.summary["status"]) == (version, "interrupted")
    assert all(len(getattr(stored, table)) for table in (*TABLES, "branches"))
    assert newest(out).agenda.mail
    resumed, unbroken = gridloop.resume(out), gridloop.run(out, tmp_path / "unbroken")
    assert resumed.summary["status"] == "complete"
    assert resumed.messages.equals(unbroken.messages)
    # The stored part may have been computed with another machine's sine and cosine.
    for column in "delta_rad", "field_pu", "torque_pu":
        assert np.allclose(resumed.generators[column], unbroken.generators[column], 0, 1e-7)


def test_a_run_that_an_earlier_release_misread_warns_or_refuses_to_go_on(tmp_path):
    other_start, other_units = (shutil.copytree(DATA / "format-1", tmp_path / n) for n in "ab")
    for part in (other_start / "generators").iterdir():
        pd.read_parquet(part).eval("p_set_mw = p_set_mw + 1").to_parquet(part)
    with pytest.warns(UserWarning, match="corrected reading of its inputs"):
        assert gridloop.resume(other_start).summary["status"] == "complete"
    gains = other_units / "gain.csv"
    gains.write_text(gains.read_text().replace("\n3,", "\n4,"))
    with pytest.raises(gridloop.InputError, match="now read with other generators"):
        gridloop.resume(other_units)


def test_an_edited_input_file_or_a_folder_of_inputs_is_not_resumed(emulate, tmp_path):
    out = emulate(BUSY).path
    (tmp_path / "mine").mkdir()
    for name in "scenario.toml", "gain.csv", "input.control.gain.csv":
        shutil.copy(out / name, tmp_path / "mine")
    with pytest.raises(gridloop.InputError, match="not the folder of a run"):
        gridloop.resume(tmp_path / "mine")
    (out / "gain.csv").write_text((out / "gain.csv").read_text().replace("\n1,-", "\n1,-1"))
    with pytest.raises(gridloop.InputError, match="was changed"):
        gridloop.resume(out, overrides={"duration_s": 20})
