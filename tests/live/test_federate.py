"""A run as a HELICS federate, with a real broker and a partner in a process of its own."""

import socket
import sys

import helics
import numpy as np
import pytest
from helpers import DETAILED, ROOT, cli

import gridloop

pytestmark = pytest.mark.xdist_group("live")

# Gives bus 5 its own load, and more from 1 s on. It prints what it hears, and may die or leave.
FEEDER = """
import os, sys
import helics as h

info = h.helicsCreateFederateInfo()
h.helicsFederateInfoSetCoreTypeFromString(info, "zmq")
h.helicsFederateInfoSetBroker(info, sys.argv[1])
h.helicsFederateInfoSetFlagOption(info, h.HELICS_FLAG_UNINTERRUPTIBLE, True)
feeder = h.helicsCreateValueFederate("the-feeder", info)
load = h.helicsFederateRegisterGlobalTypePublication(feeder, "feeder/load", "complex")
keys = "frequency_hz", "bus/5/v_pu", "generator/2/p_mw"
inputs = [h.helicsFederateRegisterSubscription(feeder, f"gridloop/{key}") for key in keys]
h.helicsFederateEnterExecutingMode(feeder)
for step in range(1, 21):
    h.helicsFederateRequestTime(feeder, step / 10)
    h.helicsPublicationPublishComplex(load, *((90e3, 30e3) if step < 10 else (110e3, 35e3)))
print(*map(h.helicsInputGetDouble, inputs), flush=True)
if sys.argv[2] == "dies":
    os._exit(1)
h.helicsFederateDisconnect(feeder)
"""
KEYS = DETAILED | {"duration_s": 4, "record.every_s": 0.1}


@pytest.fixture
def federation(scenario, spawn, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    broker = helics.helicsCreateBroker("zmq", "", f"--federates=2 --port={port} --loglevel=none")

    def run(ending, **changes):
        keys = {"broker": f"127.0.0.1:{port}", "loads": {"5": "feeder/load"}, "load_unit": "kVA"}
        feeder = spawn(keys["broker"], ending, command=[sys.executable, "-c", FEEDER])
        path = scenario(KEYS, {"helics": keys | changes})
        return cli("run", path, "--out", tmp_path / "run", timeout=120), feeder

    yield run
    helics.helicsBrokerDisconnect(broker)


def test_a_load_from_another_federate_equals_the_same_step_as_an_event(
    federation, emulate, tmp_path
):
    done, feeder = federation("leaves")
    assert (
        done.returncode == 0 and "the-feeder has left, and bus 5 keeps its last load" in done.stderr
    )
    result = gridloop.open_run(tmp_path / "run")
    step = {"at_s": 1.1, "kind": "step", "buses": [5], "load_mw": 20, "load_mvar": 5}
    alone = emulate(KEYS, {"events": [step]})  # one exchange period after the feeder's time
    for table, column in ("system", "frequency_hz"), ("buses", "v_pu"), ("generators", "p_mw"):
        one, other = (getattr(own, table)[column].to_numpy() for own in (result, alone))
        assert one == pytest.approx(other, abs=1e-6)
    assert result.changes.query("quantity == 'load_mw'").value.tolist() == [90, 110]
    then = [
        own[np.isclose(own.time_s, 1.9)] for own in (result.system, result.buses, result.generators)
    ]
    published = then[0].frequency_hz.item(), then[1].v_pu.iloc[4], then[2].p_mw.iloc[1]
    assert [*map(float, feeder.stdout.readline().split())] == pytest.approx(published, rel=1e-5)


def test_a_partner_that_dies_ends_the_run_with_its_name_and_all_rows(federation, tmp_path):
    done, _ = federation("dies", timeout_s=3)
    result = gridloop.open_run(tmp_path / "run")
    assert (
        done.returncode == 1
        and "the federate the-feeder has died or stopped at t = 2" in done.stderr
    )
    assert result.summary["status"] == "failed" and result.system.time_s.max() >= 1.8


def test_the_example_runs_with_one_command(spawn, tmp_path):
    example = [sys.executable, ROOT / "examples/helics/run.py"]
    process = spawn("--out", tmp_path / "run", "--set", "record.report=false", command=example)
    assert process.wait(120) == 0
    assert gridloop.open_run(tmp_path / "run").summary["min_frequency_hz"] < 59.7


def test_without_the_package_it_says_what_to_install(emulate, monkeypatch):
    monkeypatch.setitem(sys.modules, "helics", None)
    with pytest.raises(gridloop.RunError, match=r'pip install "\.\[helics\]"'):
        emulate({"helics.name": "grid"})
