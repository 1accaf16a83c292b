"""The benchmarks of memory, of start-up and of several processes."""

import os
import shutil
import time
import tomllib
from statistics import median
from subprocess import PIPE

import psutil
from accuracy import SIGNALS
from bare_round import paced_misses, round_s
from measure import COMMAND, emulate, new_folder, say, say_at_least, say_under, timed

import gridloop
from gridloop.wire.hub import Hub

ROUNDS = 3


def say_equals_inline(remote, *overrides):
    same = remote.result.generators[SIGNALS].equals(emulate(*overrides).result.generators[SIGNALS])
    say("equal to inline", same, "to the bit", same)


def say_against_bare(speed, bare_s):
    ours_s = 0.01 / speed
    what = f"a sample ({1000 * ours_s:.2f} ms; bare {1000 * bare_s:.2f} ms)"
    say(what, f"{ours_s / bare_s:.2f} times", "2 or less", ours_s <= 2 * bare_s)


def zmq():
    """Ten controller processes in lock-step, against a bare round among ten."""
    rounds = [
        (emulate("duration_s=60", mode="zmq", one_core=False), round_s()) for _ in range(ROUNDS)
    ]
    say_against_bare(median(run.speed for run, _ in rounds), median(s for _, s in rounds))
    say_equals_inline(rounds[0][0], "duration_s=60")


def zmq_4h():
    """All of ieee39-4h in lock-step, between two timings of the bare round."""
    before_s, run, after_s = round_s(30_000), emulate(mode="zmq", one_core=False), round_s(30_000)
    say("speed", f"{run.speed:.1f} x real time", "10 or more", run.speed >= 10)
    say_against_bare(run.speed, (before_s + after_s) / 2)
    say_equals_inline(run)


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


def first_run():
    """The processor time of ieee9-step with an empty cache, against that of the next run."""
    for name, keys, most in (
        ("the paper's plant", [], 9),
        (
            "the detailed plant",
            ["--set=grid.models=detailed", "--set=control.kind=conventional"],
            12,
        ),
    ):
        cache = f"NUMBA_CACHE_DIR={new_folder()}"
        command = "env", cache, COMMAND, "run", "ieee9-step", *keys, "--out"
        first_s, second_s = (processor_s(*command, new_folder()) for _ in range(2))
        say_under(
            f"{name} ({first_s:.1f} s, then {second_s:.1f} s)", first_s / second_s, most, "times"
        )


def processor_s(*command):
    before = os.times()
    timed(*command)
    after = os.times()
    return sum(after[2:4]) - sum(before[2:4])  # of this process's children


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
    command = COMMAND, "sweep", "ieee39-4h", "--seeds", 16
    one, two = (timed(*command, "--workers", n, "--out", new_folder()).wall_s for n in (1, 2))
    say_at_least(f"two workers ({two:.0f} s) against one ({one:.0f} s)", one / two, 1.7)


def say_misses(summaries, bare, samples):
    """`bare` is the bare pacer's count of misses in equally many samples."""
    missed = sum(max(s["missed_deadlines"] / 10, s["late_samples"]) for s in summaries)
    allowed = max(1.5 * bare, 0.005 * samples)
    what = f"deadlines missed (by the bare pacer: {bare / samples:.2%})"
    say(what, f"{missed / samples:.2%}", f"{allowed / samples:.2%} or less", missed <= allowed)


def realtime(span_s=40):
    """Two minutes of case39 with ten controllers at 100 Hz, in thirds between a bare pacer's."""
    overrides, samples = (f"duration_s={span_s}", "operator.period_s=20"), 100 * span_s
    summaries, bare = [], 0
    for _ in range(ROUNDS):
        summaries.append(emulate(*overrides, mode="realtime", one_core=False).result.summary)
        bare += paced_misses(samples, 0.01)
    say_misses(summaries, bare, ROUNDS * samples)
    say_under("drift at the end", 1000 * max(s["drift_s"] for s in summaries), 50, "ms")
    lateness = (
        max(s[f"lateness_{name}_s"] for s in summaries) for name in ("median", "p99", "max")
    )
    say("lateness: median, 99%, most", ", ".join(f"{1000 * s:.2f}" for s in lateness) + " ms")


def demo(span_s=40):
    """`gridloop demo` with its page open in Chromium, and then the bare pacer."""
    if not (program := shutil.which("chromium")):
        say("skipped", "needs Chromium")
        return
    from playwright.sync_api import sync_playwright

    out, sample_s = new_folder(), gridloop.load("ieee39-live").control.sample_s
    command = [COMMAND, "demo", "--set", f"duration_s={span_s}", "--out", out]
    with sync_playwright() as playwright, psutil.Popen(command, stdout=PIPE, text=True) as process:
        quiet = ["--disable-background-networking", "--disable-gpu"]
        page = playwright.chromium.launch(executable_path=program, args=quiet).new_page()
        try:
            page.goto(process.stdout.readline().split()[1])
            page.get_by_text("Complete:").wait_for(timeout=1000 * (span_s + 120))
        finally:
            process.terminate()
        bare = paced_misses(samples := round(span_s / sample_s), sample_s)
    say_misses([gridloop.open_run(out).summary], bare, samples)


def realtime_10min():
    """The same as realtime, for ten minutes each."""
    realtime(200)
