"""Real time, deployments and failures."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tomllib

import msgpack
import numpy as np
import pytest
import tomli_w
import zmq
from helpers import (
    BUSY,
    COMMAND,
    DATA,
    REAL,
    ROOT,
    alive,
    assert_same,
    by_generator,
    cli,
    cli_inline,
    pids,
    simulated_s,
    step,
    wait_for,
)

import gridloop
from gridloop.base.progress import Progress
from gridloop.inputs.reading import read_inputs
from gridloop.live.deploy import Keys
from gridloop.live.node_settings import read_node
from gridloop.running.starting import start_run
from gridloop.wire.client import Client, Contact
from gridloop.wire.messages import Saved

PEERS = "operator", "controller-1", "controller-2", "controller-3"
pytestmark = pytest.mark.xdist_group("live")


@pytest.fixture
def deployment(scenario, tmp_path):
    def deploy(*changes, options=()):
        done = cli_inline("deploy", scenario(*changes), "--out", tmp_path / "nodes", *options)
        assert done.returncode == 0, done.stderr
        return tmp_path / "nodes"

    return deploy


def finish(*processes, status=0):
    for process in processes:
        _, errors = process.communicate(timeout=120)
        assert process.returncode == status, errors


@pytest.mark.parametrize("kind", ["ndae", "agc", "conventional_agc"])
def test_realtime_equals_inline_when_nothing_is_late(emulate, kind):
    changes = {"duration_s": 1.4, "control": {"kind": kind, "sample_s": 0.02}}
    changes |= {"operator": {"period_s": 0.6, "ramp_s": 0.3, "resend_s": 0.1}}
    changes |= {
        "links.operator": {"delay_s": 0.02, "jitter_s": 0.04},
        "events": [step(0.01, 0.105)],
    }
    if kind == "conventional_agc":
        changes |= {"grid.models": "detailed", "control.agc.period_s": 0.2}
        changes |= {"control.generators.3.kind": "angle", "sensors.angle_noise_rad": 0.001}
        changes["events"] += [{"at_s": 1, "kind": "step_set_point", "generator": 2, "change_mw": 5}]
    for speed in 0.25, 0.1, 0.02:  # slower, until even a busy machine is never late
        live = emulate(BUSY, changes, {"realtime.speed": speed}, mode="realtime")
        if not live.summary["missed_deadlines"] and not live.summary["late_samples"]:
            break
    assert live.summary["missed_deadlines"] == 0
    assert_same(emulate(BUSY, changes), live)
    lateness = [live.summary[f"lateness_{name}_s"] for name in ("median", "p99", "max")]
    assert 0 < lateness[0] <= lateness[1] <= lateness[2]
    assert live.summary["wall_s"] >= (1.4 - 0.02) / speed


def test_a_controller_is_given_only_what_is_its_own(deployment, initial):
    nodes, own_files = deployment(BUSY), {"node.toml", "secret.key", "public.key"}
    assert {path.name for path in nodes.iterdir()} == {"plant", *PEERS}
    assert {path.name for path in (nodes / "controller-2").iterdir()} == own_files
    assert {path.name for path in (nodes / "operator").iterdir()} == own_files | {"brief.msgpack"}
    own = tomllib.loads((nodes / "controller-2" / "node.toml").read_text())
    assert list(own["gain"].values()) == list(initial(BUSY).gains[1].tolist()[:4])
    assert own["address"].startswith("tcp://127.0.0.1:")
    for key in nodes.glob("*/secret.key"):
        assert key.with_stem("public").read_bytes() == zmq.curve_public(key.read_bytes())
        assert key.stat().st_mode & 0o077 == 0
        assert [f for f in nodes.glob("*/*") if key.read_bytes() in f.read_bytes()] == [key]


def test_a_node_without_its_key_does_not_start(deployment):
    nodes = deployment(BUSY)
    for name in "plant", "controller-1":
        (nodes / name / "secret.key").write_text("")
        done = cli("node", nodes / name)
        assert (done.returncode, "secret.key: this is not" in done.stderr) == (2, True)


def test_a_controller_written_from_the_docs_stands_in(deployment, emulate, spawn, tmp_path):
    nodes = deployment(REAL, options=["--mode", "zmq"])
    plant = spawn("node", nodes / "plant", "--out", tmp_path / "run")
    ours = [spawn("node", nodes / name) for name in PEERS[:3]]
    example = [sys.executable, ROOT / "examples" / "wire_controller.py"]
    finish(plant, spawn(nodes / PEERS[3], command=example), *ours)
    remote, inline = gridloop.open_run(tmp_path / "run"), emulate(REAL)
    assert np.allclose(remote.generators.delta_rad, inline.generators.delta_rad, rtol=0, atol=1e-9)
    assert remote.messages.equals(inline.messages)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_stored_deployment_still_runs(version, spawn, tmp_path):
    nodes = shutil.copytree(DATA / f"deployment-{version}", tmp_path / "nodes")
    keys = {name: Keys.new() for name in ("plant", *PEERS)}
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"tcp://127.0.0.1:{probe.getsockname()[1]}"
    for name, own in keys.items():
        values = tomllib.loads((nodes / name / "node.toml").read_text()) | {"address": address}
        if name == "plant":
            values["allowed"] = {peer: keys[peer].public for peer in PEERS}
        else:
            values["plant_key"] = keys["plant"].public
        (nodes / name / "node.toml").write_text(tomli_w.dumps(values))
        (nodes / name / "secret.key").write_text(own.secret)
    plant = spawn("node", nodes / "plant", "--out", tmp_path / "run")
    finish(plant, *(spawn("node", nodes / name) for name in PEERS))
    remote = gridloop.open_run(tmp_path / "run")
    inline = start_run(
        read_inputs(nodes / "plant", None, version), tmp_path / "inline", "inline", Progress()
    )
    assert (remote.summary["dispatches"], remote.summary["edition"]) == (3, version)
    # The stored first dispatch may have been computed with another machine's sine and cosine.
    assert np.allclose(remote.generators.p_mw, inline.generators.p_mw, rtol=0, atol=1e-7)


def test_an_operator_that_would_ignore_a_key_is_refused_by_name(deployment, spawn, tmp_path):
    """It stands in for one of release 0.2, whose memory has nothing of a user's classes."""
    shutil.copy(ROOT / "examples/smoothed_agc.py", tmp_path)
    changes = {"control.kind": "conventional_agc", "control.agc.law": "smoothed_agc:Smoothed"}
    nodes = deployment({"grid.models": "detailed"} | changes, options=["--mode", "zmq"])
    plant = spawn("node", nodes / "plant", "--out", tmp_path / "run")
    controllers = [spawn("node", nodes / name) for name in PEERS[1:]]
    node, secret = read_node(nodes / "operator")
    older = Client(Contact(0, node.address, node.plant_key, secret, 60, 5))
    cause = "the operator runs an older gridloop, which would ignore control.agc.law"
    with pytest.raises(gridloop.RunError, match=cause):
        older.serve(lambda welcome: lambda request: Saved(msgpack.packb({"sequence": 0})))
    finish(plant, *controllers, status=1)


def test_a_controller_and_the_operator_die_and_rejoin(deployment, spawn, tmp_path):
    changes = {
        "duration_s": 35,
        "operator": {"period_s": 2, "ramp_s": 0.5},
        "load.forecast_bias": 0.02,
    }
    changes |= {"record": {"every_s": 0.05, "checkpoint_wall_s": 0.2}, "events": [step(0.02, 3)]}
    nodes, out = deployment(changes), tmp_path / "run"
    peers = {name: spawn("node", nodes / name) for name in PEERS}
    plant = spawn("node", nodes / "plant", "--out", out)

    def happened(words):
        events = gridloop.open_run(out).events
        return events.time_s[events.detail.str.contains(words)].tolist()

    def pass_time(seconds):
        until = simulated_s(out) + seconds
        wait_for(lambda: simulated_s(out) > until, "time to pass")

    pass_time(0.5)
    for name, role, down_s in ("controller-2", "controller 2", 3), ("operator", "operator", 4.5):
        peers[name].kill()
        pass_time(down_s)
        peers[name] = spawn("node", nodes / name)
        wait_for(lambda role=role: happened(f"{role} connected anew"), f"the {role}")
    finish(plant, *peers.values())
    assert pids(out)[2] == peers["controller-2"].pid

    result = gridloop.open_run(out)
    (back,) = happened("controller 2 connected anew")
    silent = max(t for t in happened("controller 2 has not answered") if t < back)
    t_r, sequence = by_generator(result, "t_r_pu"), by_generator(result, "sequence")
    assert t_r[2].loc[silent : back - 0.01].nunique() == 1 < t_r[2].loc[back:].nunique()
    assert result.summary["missed_deadlines"] >= 100 * (back - silent)
    (returned,) = happened("operator connected anew")
    gone = max(t for t in happened("operator has not answered") if t < returned)
    assert (sequence.loc[gone:returned].nunique() == 1).all()
    assert (sequence.loc[returned + 1.5 :].iloc[0] >= returned // 2).all()
    assert (
        abs(result.system.frequency_hz.iloc[-1] - 60)
        < 1e-4
        < result.summary["max_frequency_deviation_hz"]
    )


def test_a_run_completes_with_a_node_dead_and_leaves_no_process(scenario, spawn, tmp_path):
    out = tmp_path / "run"
    process = spawn("run", scenario(BUSY, {"duration_s": 5}), "--mode", "realtime", "--out", out)
    nodes = pids(out)
    os.kill(nodes[1], signal.SIGKILL)
    os.kill(nodes["operator"], signal.SIGSTOP)
    finish(process)
    kinds = set(gridloop.open_run(out).events.kind)
    assert {"controller_silent", "operator_silent"} <= kinds
    assert not any(map(alive, nodes.values()))


def test_deployed_nodes_leave_when_the_plant_is_gone(deployment, spawn, tmp_path):
    nodes = deployment(BUSY, {"duration_s": 3600})
    plant = spawn("node", nodes / "plant", "--out", tmp_path / "run")
    peers = [spawn("node", nodes / name) for name in PEERS]
    pids(tmp_path / "run")
    plant.kill()
    finish(*peers, status=1)


@pytest.fixture
def hosts():
    """Six network namespaces on a bridge in the first, with no route to anywhere else."""
    names = [f"gridloop-{os.getpid()}-{i}" for i in range(6)]

    def ip(line):
        return (
            subprocess.run(["ip", *line.split()], capture_output=True, timeout=30).returncode == 0
        )

    try:
        if not shutil.which("ip") or not all(ip(f"netns add {name}") for name in names):
            pytest.skip("needs the privilege to make network namespaces")
        lines = [
            f"-n {names[0]} {c}"
            for c in ("link add lan up type bridge", "addr add 10.77.0.1/24 dev lan")
        ]
        for i, name in enumerate(names[1:], 2):
            lines += [
                f"-n {names[0]} link add p{i} up master lan type veth peer name eth0 netns {name}",
                f"-n {name} addr add 10.77.0.{i}/24 dev eth0",
                f"-n {name} link set eth0 up",
            ]
        assert all(map(ip, lines))
        yield [["ip", "netns", "exec", name, *COMMAND] for name in names]
    finally:
        for name in names * bool(shutil.which("ip")):
            ip(f"netns delete {name}")


def test_nodes_on_separate_hosts_and_a_stranger_kept_out(
    hosts, deployment, emulate, spawn, tmp_path
):
    nodes = deployment(BUSY, options=["--address", "10.77.0.1:5555", "--mode", "zmq"])
    shutil.copytree(nodes / "controller-1", nodes / "stranger")
    (nodes / "stranger" / "secret.key").write_text(Keys.new().secret)
    plant = spawn("node", nodes / "plant", "--out", tmp_path / "run", command=hosts[0])
    stranger = spawn("node", nodes / "stranger", command=hosts[5])
    assert "does not list this node's key" in stranger.communicate(timeout=120)[1]
    finish(
        plant,
        *[spawn("node", nodes / n, command=h) for n, h in zip(PEERS, hosts[1:5], strict=True)],
    )
    result = gridloop.open_run(tmp_path / "run")
    assert result.summary["dropped_messages"]["unlisted_key"] > 0
    assert_same(result, emulate(BUSY))


def test_a_port_in_use_leaves_the_folder_free(deployment, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        nodes = deployment(BUSY, options=["--address", f"127.0.0.1:{taken.getsockname()[1]}"])
        done = cli("node", nodes / "plant", "--out", tmp_path / "run")
    assert (done.returncode, done.stderr.endswith("Address already in use\n")) == (1, True)
    assert gridloop.run("ieee9-step", out=tmp_path / "run").summary["status"] == "complete"


def test_the_nodes_of_a_plant_that_fails_say_why_and_exit_1(deployment, spawn, tmp_path):
    nodes = deployment(BUSY, {"duration_s": 1e6}, options=["--mode", "zmq"])
    plant = spawn("node", nodes / "plant", "--out", tmp_path / "run")
    operator, *controllers = (spawn("node", nodes / name) for name in PEERS)
    wait_for(lambda: simulated_s(tmp_path / "run"), "the run")
    shutil.rmtree(tmp_path / "run" / "checkpoints")
    (tmp_path / "run" / "checkpoints").touch()
    finish(plant, *controllers, status=1)
    assert "error: the plant failed: cannot write" in operator.communicate(timeout=60)[1]
