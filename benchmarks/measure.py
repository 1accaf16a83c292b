"""Running gridloop and its peers as processes, and measuring them."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import gridloop

HERE = Path(__file__).parent
COMMAND = Path(sys.executable).with_name("gridloop")
TIMEOUT_S = 3 * 3600
SCRATCH = tempfile.TemporaryDirectory(prefix="gridloop-benchmark-")


class Cost(NamedTuple):
    wall_s: float
    peak_mb: float
    output: str


class Run(NamedTuple):
    result: gridloop.Result
    cost: Cost

    @property
    def speed(self):
        """Simulated seconds for each second of the loop."""
        return self.result.summary["simulated_s"] / self.result.summary["wall_s"]


def new_folder():
    return Path(tempfile.mkdtemp(dir=SCRATCH.name))


def timed(*command, one_core=False):
    """Peak memory is GNU time's figure, as a child's own count starts from its parent's."""
    pin = ["taskset", "--cpu-list", str(min(os.sched_getaffinity(0)))] if one_core else []
    with tempfile.NamedTemporaryFile("r") as usage:
        line = ["/usr/bin/time", "--format=%M", f"--output={usage.name}", *pin, *map(str, command)]
        start = time.perf_counter()
        done = subprocess.run(line, capture_output=True, text=True, timeout=TIMEOUT_S)
        wall_s = time.perf_counter() - start
        if done.returncode:
            raise SystemExit(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
        return Cost(wall_s, int(usage.read()) / 1024, done.stdout)


def emulate(*overrides, scenario="ieee39-4h", mode="inline", one_core=True):
    out, sets = new_folder(), [f"--set={override}" for override in overrides]
    cost = timed(COMMAND, "run", scenario, "--out", out, "--mode", mode, *sets, one_core=one_core)
    return Run(gridloop.open_run(out), cost)


def peer_speed(script, *arguments):
    """A peer's script ends by printing "N x real time"."""
    output = timed(sys.executable, HERE / script, *arguments, one_core=True).output
    return float(output.split()[-4])


def public(path):
    """One of other people's files, as the tests find it, or None after saying that it is absent."""
    data = Path(os.environ.get("GRIDLOOP_TEST_DATA", HERE.parent.parent / "shared" / "data"))
    if (data / path).exists():
        return data / path
    say("skipped", f"needs {path} under GRIDLOOP_TEST_DATA")
    return None


def say(what, figure, target="", met=None):
    verdict = "" if met is None else f"  [{target}: {'met' if met else 'MISSED'}]"
    print(f"  {what:<50}{figure}{verdict}", flush=True)


def say_at_least(what, value, least, unit="times"):
    say(what, f"{value:.3g} {unit}", f"{least:.3g} or more", value >= least)


def say_under(what, value, limit, unit):
    say(what, f"{value:.3g} {unit}", f"under {limit:g}", value < limit)
