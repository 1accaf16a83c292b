"""A run that is stepped from Python."""

import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import pytest
from helpers import BUSY, MIXED, REAL, assert_same, branch, by_generator, step, trip, wait_for

import gridloop

APPLIED = [
    {"at_s": 1.2, "kind": "step", "buses": [8], "load_mw": 4},  # a bus without load
    {"at_s": 2.505, "kind": "fault", "bus": 8, "duration_s": 0.495, "reactance_pu": 20},
    branch("trip", 3, 5, 6),
    {"at_s": 3, "kind": "step_set_point", "generator": 2, "change_mw": 3},
    {"at_s": 4.1, "kind": "set_link", "link": "local", "generator": 1, "delay_s": 0.01},
    {"at_s": 4.5, "kind": "set_clock", "generator": 3, "offset_s": 1e-6},
    {"at_s": 5, "kind": "set_link", "link": "operator", "delay_s": 1},
]


@pytest.mark.parametrize(
    ("keys", "mode", "seed"),
    [(BUSY, "inline", 0), (REAL, "inline", 1), (MIXED, "inline", 2), (BUSY, "zmq", 3)],
)
def test_in_pieces_equals_whole_and_the_folder_repeats_it(
    scenario, emulate, tmp_path, keys, mode, seed
):
    random, waiting = np.random.default_rng(seed), list(APPLIED)
    with gridloop.start(scenario(keys), tmp_path / "stepped", mode) as emulation:
        while emulation.running:
            piece_s = random.choice([0, 0.01, 0.013, 0.4])
            while waiting and waiting[0]["at_s"] <= emulation.time_s + piece_s + 0.01:
                emulation.apply(waiting.pop(0))
            assert (len(emulation.generators), len(emulation.buses)) == (3, 9)
            emulation.advance(piece_s)
    whole = emulate(keys, {"events": keys["events"] + APPLIED})
    assert whole.summary["status"] == "complete"
    assert_same(emulation.result, whole)
    assert_same(gridloop.run(emulation.path, tmp_path / "again"), whole)


def test_what_is_seen_is_what_is_recorded(scenario, tmp_path):
    with gridloop.start(scenario(BUSY), tmp_path / "run") as emulation:
        emulation.advance(3)
        seen = emulation.generators, emulation.buses, emulation.frequency_hz
        assert (emulation.time_s, emulation.result.summary["status"]) == (3, "running")
    result = emulation.result
    for table, number, now in (
        (result.generators, "generator", seen[0]),
        (result.buses, "bus", seen[1]),
    ):
        last = table.tail(len(now))
        pd.testing.assert_frame_equal(last.set_axis(last[number].tolist()), now)
    assert seen[2] == pytest.approx(result.system.frequency_hz.iloc[-1], abs=1e-12)


def test_closed_early_it_is_complete_and_can_be_extended(scenario, emulate, tmp_path):
    late = {"kind": "set_link", "link": "local", "generator": 3, "delay_s": 0.02}
    with gridloop.start(scenario(BUSY), tmp_path / "run") as emulation:
        emulation.advance(1)
        emulation.apply(late)
        emulation.apply(APPLIED[0])
        emulation.advance(2)
    keys = BUSY, {"events": [*BUSY["events"], late | {"at_s": 1}, APPLIED[0]]}
    assert_same(emulation.result, emulate(*keys, {"duration_s": 3}))
    assert_same(gridloop.resume(emulation.path, overrides={"duration_s": 12}), emulate(*keys))


def test_the_callers_error_leaves_a_run_that_resumes(scenario, emulate, tmp_path):
    with pytest.raises(KeyError), gridloop.start(scenario(BUSY), tmp_path / "run") as emulation:
        emulation.advance(5)
        raise KeyError
    assert emulation.result.summary["status"] == "interrupted"
    assert_same(gridloop.resume(emulation.path), emulate(BUSY))


def test_events_since_the_checkpoint_that_is_resumed_from_are_made_again(
    scenario, emulate, tmp_path
):
    with gridloop.start(
        scenario(BUSY, {"record.checkpoint_wall_s": 1e6}), tmp_path / "run"
    ) as emulation:
        emulation.advance(1)
        assert emulation.result.summary["simulated_s"] == 1  # which writes a checkpoint
        for event in APPLIED:
            emulation.apply(event)
        emulation.advance(11)
    max(emulation.path.glob("checkpoints/*")).unlink()
    (emulation.path / "summary.json").unlink()
    assert_same(
        gridloop.resume(emulation.path), emulate(BUSY, {"events": BUSY["events"] + APPLIED})
    )


def test_an_event_outlives_a_run_that_is_killed_while_it_waits(scenario, emulate, spawn, tmp_path):
    out, keys = tmp_path / "run", {"record.checkpoint_wall_s": 1}
    lines = (
        f"e = gridloop.start({str(scenario(keys))!r}, {str(out)!r})",
        "e.advance(2); e.apply({'kind': 'step', 'load': 0.05}); e.advance(3); time.sleep(200)",
    )
    process = spawn("; ".join(["import gridloop, time", *lines]), command=[sys.executable, "-c"])
    stored = out / "scenario.toml"
    wait_for(lambda: stored.exists() and "load = 0.05" in stored.read_text(), "the event")
    process.kill()
    process.wait(30)
    assert_same(gridloop.resume(out), emulate({"events": [step(0.05, 2)]}))


def test_a_run_that_fails_keeps_what_was_applied(scenario, tmp_path):
    lines = (
        "class Law:",
        "  def __init__(s, _): ...",
        "  def command(s, t, x, ref): return ref[3] + 0 / (t < 1), ref[2]",
    )
    (tmp_path / "brief.py").write_text("\n".join(lines))
    emulation = gridloop.start(scenario({"control.kind": "brief:Law"}), tmp_path / "run")
    emulation.apply(branch("trip", 0.5, 5, 6))
    with pytest.raises(gridloop.RunError, match="ZeroDivisionError"):
        emulation.advance(2)
    assert (emulation.result.summary["status"], len(gridloop.load(emulation.path).events)) == (
        "failed",
        1,
    )


def test_a_run_that_is_never_closed_is_saved_in_its_own_folder(scenario, tmp_path):
    lines = f"e = gridloop.start({str(scenario())!r}, 'run')", "os.chdir('/')", "e.advance(3)"
    line = [sys.executable, "-c", "; ".join(["import gridloop, os", *lines])]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, timeout=200)
    summary = gridloop.open_run(tmp_path / "run").summary
    assert (done.stderr, summary["reason"], summary["simulated_s"]) == ("", "never closed", 3)


def test_a_collapse_ends_it_and_is_in_its_folder(scenario, tmp_path):
    with gridloop.start(scenario(), tmp_path / "run") as emulation:
        emulation.advance(1)
        emulation.apply({"kind": "step", "load": 4})
        emulation.advance(8)
        assert not emulation.running
        with pytest.raises(gridloop.RunError, match="the run is over, collapsed at"):
            emulation.advance(1)
    assert_same(emulation.result, gridloop.run(emulation.path, tmp_path / "again"))


def test_ctrl_c_stops_an_advance_and_no_more(scenario, tmp_path):
    with gridloop.start(
        scenario({"duration_s": 1e6, "record.every_s": 100}), tmp_path / "run"
    ) as emulation:
        threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
        with pytest.raises(KeyboardInterrupt):
            emulation.advance(1e6)
        stopped_s = emulation.time_s
        emulation.advance(1)
    assert emulation.result.summary["simulated_s"] == pytest.approx(stopped_s + 1)


def test_a_bad_event_is_refused_and_changes_nothing(scenario, emulate, tmp_path):
    refused = {
        "did you mean 'trip_generator'": {"kind": "trip_genrator", "generator": 1},
        "generator 7 does not exist": trip(7, 3),
        "event.generator: is required": {"kind": "trip_generator"},
        "event.at_s: must be from now": step(0.01, 1),
        "before the end at 10 s": step(0.01, 10),
        "must be a dict": "step",
        "commands in flight": {"kind": "set_link", "link": "local", "delay_s": 1e6},
    }
    with gridloop.start(scenario(), tmp_path / "run") as emulation:
        emulation.advance(2)
        for words, event in refused.items():
            with pytest.raises(gridloop.InputError, match=words):
                emulation.apply(event)
        for seconds in -1, float("nan"), "1":
            with pytest.raises(gridloop.InputError, match="needs a time"):
                emulation.advance(seconds)
        emulation.advance(100)
    assert_same(emulation.result, emulate())


def test_a_clock_that_is_set_ends_where_one_that_was_always_off_does(emulate):
    event = {"at_s": 1, "kind": "set_clock", "generator": 2, "offset_s": 1e-5}
    later = by_generator(emulate({"events": [event], "duration_s": 30}), "p_mw")
    always = emulate({"sensors.generators.2.clock_offset_s": 1e-5, "duration_s": 30})
    assert later.iloc[-1][2] - later.loc[1][2] > 0.1
    assert later.iloc[-1].tolist() == pytest.approx(by_generator(always, "p_mw").iloc[-1].tolist())


def test_a_run_without_a_folder_writes_nothing_and_has_its_summary(scenario, tmp_path, monkeypatch):
    path = scenario(BUSY)
    monkeypatch.chdir(tmp_path)
    with gridloop.start(path, out=False) as emulation:
        emulation.advance(100)
    assert list(tmp_path.iterdir()) == [path]
    assert emulation.summary | {"wall_s": 0} == gridloop.run(path).summary | {"wall_s": 0}
    with pytest.raises(gridloop.RunError, match="keeps no tables"):
        _ = emulation.result
