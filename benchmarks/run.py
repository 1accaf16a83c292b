"""Measure gridloop against its targets, with the peers timed in the same run. Linux only.

With no names it runs all but the two long ones, `zmq-4h` and `realtime`.
"""

import argparse
import os
import platform
import time
import tomllib
from pathlib import Path
from statistics import median

import pandas as pd
import psutil
from bare_round import round_s
from measure import COMMAND, HERE, emulate, new_folder, peer_speed, timed

from gridloop.wire.hub import Hub

VALIDATION = HERE.parent / "tests" / "validation"
SIGNALS = ["delta_rad", "frequency_hz", "e_prime_pu"]
ROUNDS = 3


def say(what, figure, target="", met=None):
    verdict = "" if met is None else f"  [{target}: {'met' if met else 'MISSED'}]"
    print(f"  {what:<46}{figure}{verdict}", flush=True)


def error_percent(ours, expected):
    """The worst signal's largest error, relative to its largest excursion."""
    ours, expected = (t.set_index(["time_s", "generator"])[SIGNALS] for t in (ours, expected))
    excursion = (expected - expected.groupby("generator").transform("first")).abs().max()
    return 100 * ((ours.loc[expected.index] - expected).abs().max() / excursion).max()


def step_error_percent(*overrides, duration_s=60):
    """Against a ten times shorter step, which a denser recording brings about."""
    runs = (
        emulate(*overrides, f"duration_s={duration_s}", f"record.every_s={s}")
        for s in (0.01, 0.001)
    )
    coarse, fine = (run.result.generators for run in runs)
    return error_percent(coarse, fine[fine.time_s.isin(coarse.time_s)])


def peers():
    """ieee39-4h on one core, against DPsim and ANDES."""
    rounds = [
        (
            emulate().speed,
            peer_speed("dpsim_peer.py"),
            peer_speed("andes_peer.py", VALIDATION / "case39-step", "--time"),
        )
        for _ in range(ROUNDS)
    ]
    ours, dpsim, andes = map(median, zip(*rounds, strict=True))
    say("gridloop", f"{ours:,.0f} x real time")
    say(
        f"DPsim ({dpsim:.0f} x real time)",
        f"{ours / dpsim:.1f} times",
        "3 or more",
        ours >= 3 * dpsim,
    )
    say(
        f"ANDES ({andes:.1f} x real time)",
        f"{ours / andes:.0f} times",
        "200 or more",
        ours >= 200 * andes,
    )
    say("error against a 1 ms step", f"{step_error_percent():.3f}%")
    worst = max(
        error_percent(emulate(scenario=path.parent).result.generators, pd.read_csv(path))
        for path in VALIDATION.glob("*/expected.csv")
    )
    say("worst error against ANDES's validation cases", f"{worst:.2f}%", "under 1%", worst < 1)


def scale():
    """case2869pegase with 510 controllers, for two dispatch periods, on one core."""
    data = Path(os.environ.get("GRIDLOOP_TEST_DATA", HERE.parent.parent / "shared" / "data"))
    if not (case := data / "cases" / "case2869pegase.m").exists():
        say("skipped", "needs MATPOWER's cases/case2869pegase.m under GRIDLOOP_TEST_DATA")
        return
    before, large, after = emulate(), emulate(f"grid.case={case}", "duration_s=1800"), emulate()
    ratio = (before.speed + after.speed) / 2 / large.speed
    outside_s, peak_mb = large.cost.wall_s - large.result.summary["wall_s"], large.cost.peak_mb
    say(
        f"cost against case39 ({large.speed:.0f} x real time)",
        f"{ratio:.0f} times",
        "110 or less",
        ratio <= 110,
    )
    say("peak memory", f"{peak_mb:.0f} MB", "under 1 GB", peak_mb < 1000)
    say("set-up and report", f"{outside_s:.1f} s", "under 20 s", outside_s < 20)
    say(
        "error against a 1 ms step", f"{step_error_percent(f'grid.case={case}', duration_s=2):.3f}%"
    )


def baselines():
    """LQR and AGC over links with up to 10 ms of jitter and 5% loss, on one core."""
    common = "duration_s=3600", "operator.period_s=300", "load.forecast_error=0.01"
    link = "links.operator={delay_s=0, jitter_s=0.01, loss=0.05}"
    for kind in "lqr", "agc":
        ours, theirs = emulate().speed, emulate(*common, link, f"control.kind={kind}").speed
        say(
            f"{kind} ({theirs:,.0f} x real time)",
            f"{theirs / ours:.2f} of ndae",
            "a third or more",
            3 * theirs >= ours,
        )


def say_zmq_equals_inline(remote, *overrides):
    difference = (
        remote.result.generators[SIGNALS] - emulate(*overrides).result.generators[SIGNALS]
    ).abs()
    say(
        "largest difference from inline",
        f"{difference.max(axis=None):g}",
        "1e-9",
        difference.max(axis=None) <= 1e-9,
    )


def zmq():
    """Ten controller processes in lock-step, against a bare round among ten."""
    rounds = [
        (emulate("duration_s=60", mode="zmq", one_core=False), round_s()) for _ in range(ROUNDS)
    ]
    ours_s, bare_s = median(0.01 / run.speed for run, _ in rounds), median(s for _, s in rounds)
    what = f"a sample ({1000 * ours_s:.2f} ms; bare {1000 * bare_s:.2f} ms)"
    say(what, f"{ours_s / bare_s:.2f} times", "2 or less", ours_s <= 2 * bare_s)
    say_zmq_equals_inline(rounds[0][0], "duration_s=60")


def zmq_4h():
    """All of ieee39-4h in lock-step."""
    run = emulate(mode="zmq", one_core=False)
    say("speed", f"{run.speed:.1f} x real time", "10 or more", run.speed >= 10)
    say_zmq_equals_inline(run)


def footprint():
    """Memory and start-up."""
    hour, day = (emulate(f"duration_s={s}").cost.peak_mb for s in (3600, 86400))
    say(
        f"peak memory, 24 h against 1 h ({hour:.0f} MB)",
        f"{day / hour - 1:+.1%}",
        "within 15%",
        day <= 1.15 * hour,
    )
    help_s = median(timed(COMMAND, "--help").wall_s for _ in range(5))
    say("gridloop --help", f"{help_s:.2f} s", "under 0.3 s", help_s < 0.3)
    short_s = median(emulate("duration_s=60", one_core=False).cost.wall_s for _ in range(5))
    say("a minute of case39, with gains and report", f"{short_s:.2f} s", "under 3 s", short_s < 3)
    start_s, mb = controller_cost()
    say("a controller's start, to its hello", f"{start_s:.2f} s", "under 1 s", start_s < 1)
    say("a controller's memory", f"{mb:.0f} MB", "under 60 MB", mb < 60)


def controller_cost():
    nodes = new_folder()
    timed(COMMAND, "deploy", "ieee39-4h", "--out", nodes)
    plant = tomllib.loads((nodes / "plant" / "node.toml").read_text())
    secret = (nodes / "plant" / "secret.key").read_text()
    hub = Hub(plant["address"], secret, {plant["allowed"]["controller-1"]: 1})
    start = time.perf_counter()
    with psutil.Popen([COMMAND, "node", nodes / "controller-1"]) as process:
        try:
            assert hub.receive(30_000)
            return time.perf_counter() - start, process.memory_info().rss / 2**20
        finally:
            hub.close()


def sweep():
    """Sixteen runs of ieee39-4h."""
    one, two = (
        timed(
            COMMAND, "sweep", "ieee39-4h", "--seeds", 16, "--workers", n, "--out", new_folder()
        ).wall_s
        for n in (1, 2)
    )
    say(
        f"two workers ({two:.0f} s) against one ({one:.0f} s)",
        f"{one / two:.2f} times",
        "1.7 or more",
        one >= 1.7 * two,
    )


def realtime():
    """Ten minutes of case39 with ten controller processes at 100 Hz."""
    overrides = "duration_s=600", "operator.period_s=60"
    run = emulate(*overrides, mode="realtime", one_core=False)
    s = run.result.summary
    met = 1 - max(s["missed_deadlines"] / 10, s["late_samples"]) / 60_000
    say("deadlines met", f"{met:.3%}", "99.5% or more", met >= 0.995)
    say("drift at the end", f"{1000 * s['drift_s']:.2f} ms", "under 50 ms", s["drift_s"] < 0.05)
    lateness = (f"{1000 * s[f'lateness_{name}_s']:.2f}" for name in ("median", "p99", "max"))
    say("lateness: median, 99%, most", f"{', '.join(lateness)} ms")
    say("commands missed", s["missed_deadlines"])
    if not s["missed_deadlines"]:
        say_zmq_equals_inline(run, *overrides)


if __name__ == "__main__":
    quick, long = (peers, scale, baselines, zmq, footprint, sweep), (zmq_4h, realtime)
    parts = {part.__name__.replace("_", "-"): part for part in (*quick, *long)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=", ".join(parts))
    names = parser.parse_args().names or list(parts)[: len(quick)]
    if unknown := set(names) - set(parts):
        parser.error(f"no benchmark is named {', '.join(unknown)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    emulate("duration_s=1", "control.kind=agc", "links.operator.delay_s=0")  # compiles the kernel
    for name in names:
        print(f"{name}: {parts[name].__doc__}")
        before = psutil.cpu_times()
        parts[name]()
        after = psutil.cpu_times()
        say(
            "processor time that the host took away",
            f"{(after.steal - before.steal) / (sum(after) - sum(before)):.1%}",
        )
