"""What the tests share: the command as a process, and comparisons of runs."""

import io
import json
import os
import subprocess
import sys
import time
import warnings
from contextlib import chdir, redirect_stderr, redirect_stdout
from importlib.util import find_spec
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import psutil
import pytest

from gridloop.cli.main import main

ROOT = Path(__file__).parent.parent
VALIDATION = ROOT / "tests" / "validation"
DATA = ROOT / "tests" / "data"
FAULTS = DATA / "faults"
TABLES = ("generators", "buses", "system", "areas", "messages", "events")
COMMAND = [sys.executable, "-m", "gridloop"]

# A short run in which every source of chance is at work, with several dispatches.
BUSY = {
    "duration_s": 12,
    "seed": 7,
    "start": "2024-04-08T08:00:00",
    "grid": {"case": "case9", "renewable_share": 0.2},
    "control": {"gain": str(VALIDATION / "case9-fault" / "gain.csv")},
    "operator": {"period_s": 4, "ramp_s": 3, "correction": 0.5, "resend_s": 0.5},
    "load": {"shape": "daily", "noise": 0.01, "forecast_error": 0.03},
    "renewables": {"shape": "wind", "noise": 0.05, "forecast_error": 0.1},
    "links": {
        "operator": {"delay_s": 0.3, "jitter_s": 0.4, "loss": 0.3},
        "local": {"jitter_s": 0.015, "loss": 0.05},
    },
    "events": [{"at_s": 2.505, "kind": "step", "load": 0.03}],
    "record": {"every_s": 0.1},
}

# The same with all that makes a grid real: voltage control, sensitive loads, relays and an OPF.
REAL = {key: value for key, value in BUSY.items() if key != "control"} | {
    "control.voltage_control": True,
    "load.impedance_share": 0.3,
    "load.current_share": 0.2,
    "load.damping": 1.5,
    "operator.dispatch": "opf",
    "operator.reserve": 0.1,
    "operator.voltage_margin_pu": 0.01,
    "protection": {"shed": [[59.99, 0.02]], "shed_delay_s": 0.055},
    "events": [
        {"at_s": 2.505, "kind": "step", "buses": [4, 5], "load_mw": 30},
        {"at_s": 6, "kind": "step_voltage_reference", "generator": 3, "change_pu": 0.01},
    ],
}

DETAILED = {"grid.models": "detailed", "control.kind": "conventional"}

# The busy run on the detailed plant, with all that is new there.
BUSY_DETAILED = {key: value for key, value in BUSY.items() if key != "control"} | {
    **DETAILED,
    "grid.deadband_hz": 0.01,
    "grid.valve_rate_pu_per_s": 0.05,
    "events": [
        {"at_s": 1.505, "kind": "step_voltage_reference", "generator": 1, "change_pu": 0.01},
        {"at_s": 2.505, "kind": "step", "load": 0.03},
        {"at_s": 3, "kind": "step_set_point", "generator": 2, "change_mw": 5},
    ],
}

# And with a mixed fleet, sensors that err, and links as networks have them.
MIXED = BUSY_DETAILED | {
    "control.kind": "conventional_agc",
    "control.agc": {"period_s": 0.5, "restore_s": 30},
    "control.generators.3": {"kind": "angle"},
    "sensors": {"angle_noise_rad": 0.001, "frequency_noise_hz": 0.001, "relative_noise": 0.001},
    "sensors.generators.3": {"clock_spread_s": 0.001, "clock_drift_ppm": 5},
    "links.operator.burst_s": 0.5,
    "links.operator.up.trace": {"file": str(DATA / "ping.csv"), "column": "delay_ms"},
    "events": [
        *BUSY_DETAILED["events"],
        {"at_s": 2, "kind": "set_link", "link": "local", "delay_s": 0.1, "jitter_s": 0.05},
        {"at_s": 4, "kind": "set_link", "link": "operator", "generator": 2, "loss": 0.1},
    ],
}


def public(path):
    """One of other people's files, which are not in this repository."""
    found = Path(os.environ.get("GRIDLOOP_TEST_DATA", ROOT.parent / "shared" / "data")) / path
    return str(found) if found.exists() else pytest.skip(f"needs {path}")


def step(load, at_s=1.0):
    return {"at_s": at_s, "kind": "step", "load": load}


def trip(generator, at_s=1.0):
    return {"at_s": at_s, "kind": "trip_generator", "generator": generator}


def branch(kind, at_s, from_bus, to_bus):
    return {"at_s": at_s, "kind": f"{kind}_branch", "from_bus": from_bus, "to_bus": to_bus}


def andes(path):
    spec = find_spec("andes") or pytest.skip("needs the andes package")
    return str(Path(spec.origin).parent / "cases" / path)


def from_andes(raw, dyr):
    return {"case": andes(raw), "machines": andes(Path(raw).with_name(dyr))}


def system(name):
    return {"case": public(f"systems/{name}.raw"), "machines": public(f"systems/{name}.dyr")}


def cli(*arguments, timeout=240, **options):
    """The command as a process."""
    line = [*COMMAND, *map(str, arguments)]
    done = subprocess.run(line, capture_output=True, text=True, timeout=timeout, **options)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def cli_inline(*arguments, cwd="."):
    """The command in this process, which saves a second where only its words or its files matter.

    Python's warnings go to its standard error, as they would from a process.
    """
    line, out, err = ["gridloop", *map(str, arguments)], io.StringIO(), io.StringIO()
    with (
        chdir(cwd),
        mock.patch.object(sys, "argv", line),
        redirect_stdout(out),
        redirect_stderr(err),
        warnings.catch_warnings(record=True) as caught,
        pytest.raises(SystemExit) as ended,
    ):
        warnings.simplefilter("default")
        for hidden in DeprecationWarning, PendingDeprecationWarning, ResourceWarning:
            warnings.simplefilter("ignore", hidden)
        main()
    err.writelines(f"{warning}\n" for warning in caught)
    assert "Traceback" not in err.getvalue(), err.getvalue()
    return subprocess.CompletedProcess(line, ended.value.code, out.getvalue(), err.getvalue())


def wait_for(condition, what, timeout=120):
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value


def simulated_s(folder):
    """How far a run that is under way has saved."""
    try:
        return json.loads((folder / "progress.json").read_text())["simulated_s"]
    except FileNotFoundError:
        return 0


def pids(folder):
    """Each node's process, by "plant", "operator" or a generator's number."""
    wait_for((folder / "nodes.json").exists, "the nodes")
    nodes = json.loads((folder / "nodes.json").read_text())
    return {node["generator"] or node["role"]: node["pid"] for node in nodes}


def alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def assert_same(one, other, tables=TABLES):
    """Equal to the last bit, in every table and in every figure that both have but wall time."""
    for name in tables:
        pd.testing.assert_frame_equal(getattr(one, name), getattr(other, name), check_exact=True)
    shared = one.summary.keys() & other.summary.keys() - {"wall_s", "mode", "versions"}
    assert {key: one.summary[key] for key in shared} == {key: other.summary[key] for key in shared}


def by_generator(result, column):
    return result.generators.pivot(index="time_s", columns="generator", values=column)


def deviations_hz(result):
    """The largest of any unit in service up to 1 s, and in the last two seconds."""
    rows = result.generators[result.generators.in_service]
    deviation = rows.speed_rad_s.abs().groupby(rows.time_s).max() / (2 * np.pi)
    return deviation.loc[:1].max(), deviation.loc[deviation.index[-1] - 2 :].max()


def imbalance_mw(result):
    """The most by which any row's power fails to balance, in a case without shunt conductance."""
    s, losses = result.system, result.branches.groupby("time_s").loss_mw.sum().to_numpy()
    return (s.generation_mw + s.renewables_mw - s.load_mw - losses).abs().max()


def show(browser, path):
    """Open a page, wait until Bokeh has drawn it, and return the titles of its plots."""
    browser.goto(path.absolute().as_uri())
    browser.wait_for_function("Bokeh.documents.length && Bokeh.documents.every(d => d.is_idle)")
    models = "Bokeh.documents.flatMap(d => [...d.all_models])"
    return browser.evaluate(f"{models}.filter(m => m.type == 'Figure').map(m => m.title.text)")


def change_mw(result):
    """How far each generator's output has moved, from the first row to the last."""
    output = by_generator(result, "p_mw")
    return (output.iloc[-1] - output.iloc[0]).to_numpy()
