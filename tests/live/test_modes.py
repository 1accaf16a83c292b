"""Distributed equals inline, and no process outlives its run."""

import os
import select
import signal
import subprocess
import sys

import pytest
from helpers import BUSY, MIXED, REAL, alive, assert_same, pids, simulated_s, step, wait_for

import gridloop

LONG = {"duration_s": 1e6, "record": {"every_s": 0.1, "checkpoint_wall_s": 0.1}}


@pytest.mark.parametrize("changes", [BUSY, REAL, MIXED], ids=["ideal", "real", "mixed"])
def test_zmq_equals_inline_under_noise_jitter_and_loss(emulate, changes):
    inline, remote = emulate(changes), emulate(changes, mode="zmq")
    assert ("load_shed" in inline.events.kind.tolist()) == (changes is REAL)
    assert inline.summary["messages_lost"] > 0
    assert inline.summary["commands_lost"] > 0
    assert_same(inline, remote)
    assert set(pids(remote.path)) == {"plant", "operator", 1, 2, 3}
    assert not any(alive(pid) for node, pid in pids(remote.path).items() if node != "plant")


@pytest.mark.parametrize(("victim", "name"), [(2, "controller 2"), ("operator", "operator")])
def test_a_node_that_dies_ends_the_run_and_is_named(scenario, spawn, tmp_path, victim, name):
    out = tmp_path / "my run"
    process = spawn("run", scenario(BUSY, LONG), "--mode", "zmq", "--out", out)
    nodes = pids(out)
    wait_for(lambda: simulated_s(out), "the first rows")
    os.kill(nodes[victim], signal.SIGKILL)
    _, errors = process.communicate(timeout=60)
    assert process.returncode == 1
    assert f"error: {name} (pid {nodes[victim]}) died, killed by SIGKILL" in errors
    assert f"`gridloop resume '{out}'`" in errors
    assert not any(map(alive, nodes.values()))
    assert gridloop.open_run(out).summary["status"] == "failed"
    assert len(gridloop.open_run(out).system) > 0


@pytest.mark.parametrize(("mode", "number"), [("inline", signal.SIGTERM), ("zmq", signal.SIGINT)])
def test_an_interrupted_run_keeps_its_results(scenario, spawn, tmp_path, mode, number):
    out = tmp_path / "my run"
    process = spawn("run", scenario(BUSY, LONG), "--mode", mode, "--out", out)
    wait_for(lambda: simulated_s(out), "the first rows")
    assert gridloop.open_run(out).summary["status"] == "running"
    os.killpg(process.pid, number)
    _, errors = process.communicate(timeout=60)
    result = gridloop.open_run(out)
    assert (process.returncode, result.summary["status"]) == (130, "interrupted"), errors
    assert f"To go on: gridloop resume '{out}'" in errors
    assert result.system.time_s.iloc[-1] == result.summary["simulated_s"] > 0
    assert mode == "inline" or not any(map(alive, pids(out).values()))


HANGS = """\
import pathlib, time
class Hangs:
    def __init__(self, settings): pass
    def dispatch(self, outlook):
        self.command(outlook.time_s, None, [0, 0])
    def command(self, time_s, state, reference):
        while time_s: pathlib.Path({mark!r}).touch(); time.sleep(0.05)
        return reference[-1], reference[-2]
"""


@pytest.mark.parametrize(
    ("mode", "key", "where"),
    [
        ("inline", "control.kind", "own.py, line 7"),
        ("zmq", "operator.dispatch", "while operator had not answered"),
    ],
)
def test_ctrl_c_is_answered_while_a_users_class_hangs(scenario, spawn, tmp_path, mode, key, where):
    (tmp_path / "own.py").write_text(HANGS.format(mark=str(tmp_path / "hung")))
    path = scenario({"operator.period_s": 0.1, key: "own:Hangs"})
    process = spawn("run", path, "--mode", mode, "--out", tmp_path / "run")
    wait_for((tmp_path / "hung").exists, "the class to hang")
    os.killpg(process.pid, signal.SIGINT)
    assert select.select([process.stderr], [], [], 60)[0]
    assert "A second Ctrl-C stops at once" in process.stderr.readline()
    os.killpg(process.pid, signal.SIGINT)
    assert where in process.communicate(timeout=60)[0]
    assert process.returncode == 130


def test_nodes_leave_when_the_plant_is_killed(scenario, spawn, tmp_path):
    """The controllers are listening, and the operator is held up by its dispatcher."""
    out = tmp_path / "run"
    (tmp_path / "own.py").write_text(HANGS.format(mark=str(tmp_path / "hung")))
    keys = {"operator.dispatch": "own:Hangs", "record.checkpoint_wall_s": 0}
    process = spawn("run", scenario(BUSY, LONG, keys), "--mode", "zmq", "--out", out)
    wait_for(lambda: (tmp_path / "hung").exists() and simulated_s(out), "the first rows")
    process.kill()
    wait_for(lambda: not any(map(alive, pids(out).values())), "the nodes to leave", timeout=20)
    assert gridloop.open_run(out).summary["status"] == "interrupted"
    assert len(gridloop.open_run(out).generators) > 0


def test_a_collapse_exits_3_and_leaves_no_process(scenario, spawn, tmp_path):
    out = tmp_path / "run"
    process = spawn("run", scenario(BUSY, {"events": [step(4.0)]}), "--mode", "zmq", "--out", out)
    _, errors = process.communicate(timeout=120)
    assert process.returncode == 3
    assert f"collapsed at t = {gridloop.open_run(out).summary['simulated_s']:g} s" in errors
    assert "bus" in errors
    assert not any(map(alive, pids(out).values()))


def test_a_controller_process_imports_nothing_heavy():
    code = "import sys, gridloop.live.serve, gridloop.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True, timeout=60).split()
    assert not {"numpy", "numba", "cvxpy", "pandas", "scipy", "pyarrow"} & set(loaded)
