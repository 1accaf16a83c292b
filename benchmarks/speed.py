"""The benchmarks of one process, each on one core."""

import json
import time

import gymnasium
import pandas as pd
from accuracy import error_percent, named_signals, signals_error_percent, step_error_percent
from measure import (
    COMMAND,
    HERE,
    emulate,
    new_folder,
    peer_speed,
    public,
    say,
    say_at_least,
    say_under,
    timed,
)

import gridloop

VALIDATION = HERE.parent / "tests" / "validation"
UNDER_AGC = "grid.models=detailed", "control.kind=conventional_agc"
ROUNDS = 3


def bests(*measurements):
    """Each is taken in turn, so that all meet the same moods of the host."""
    rounds = [[measure() for measure in measurements] for _ in range(ROUNDS)]
    return [max(values) for values in zip(*rounds, strict=True)]


def dpsim_speed():
    return peer_speed("dpsim_peer.py")


def peers():
    """ieee39-4h against DPsim and ANDES: as it is, and on the detailed plant under AGC."""
    paper, dpsim, detailed, andes = bests(
        lambda: emulate().speed,
        dpsim_speed,
        lambda: emulate(*UNDER_AGC).speed,
        lambda: peer_speed("andes_peer.py", VALIDATION / "case39-step", "--time"),
    )
    say("DPsim; ANDES", f"{dpsim:.0f}; {andes:.1f} x real time")
    say_at_least(f"the paper's plant ({paper:,.0f} x) against DPsim", paper / dpsim, 10)
    say("  against ANDES", f"{paper / andes:,.0f} times", "200 or more", paper >= 200 * andes)
    say("  error against a 1 ms step", f"{step_error_percent():.3f}%")
    worst = max(
        error_percent(emulate(scenario=path.parent).result.generators, pd.read_csv(path))
        for path in VALIDATION.glob("*/expected.csv")
    )
    say_under("  worst error in the validation cases", worst, 1, "%")
    say_at_least(f"the detailed plant ({detailed:,.0f} x) against DPsim", detailed / dpsim, 5)
    say("  error against a 1 ms step", f"{step_error_percent(*UNDER_AGC):.3f}%")


def wecc():
    """A unit's trip on wecc_full, against ANDES. The reference is ANDES at a 2 ms step."""
    if not (case := public("dynamics/andes/wecc_generator_trip")):
        return
    expected, theirs = pd.read_csv(case / "expected.csv", index_col=0), new_folder() / "andes.csv"
    ours, andes = bests(
        lambda: emulate(scenario=case).speed,
        lambda: peer_speed("andes_detailed_peer.py", case, theirs),
    )
    say_at_least(f"gridloop ({ours:.0f} x) against ANDES ({andes:.1f} x)", ours / andes, 20)
    found = named_signals(emulate(scenario=case).result, expected), pd.read_csv(theirs, index_col=0)
    own, other = (signals_error_percent(signals, expected) for signals in found)
    say("error: gridloop's; ANDES's", f"{own:.2f}%; {other:.2f}%", "no worse", own <= other)


def solar():
    """A load step on ieee14_solar with its WECC models, against ANDES."""
    if not (case := public("dynamics/inverters/ieee14_solar_load_step")):
        return
    theirs, fine = new_folder() / "andes.csv", new_folder() / "fine.csv"
    ours, andes = bests(
        lambda: emulate(scenario=case).speed,
        lambda: peer_speed("andes_solar_peer.py", case, theirs),
    )
    say_at_least(f"gridloop ({ours:.0f} x) against ANDES ({andes:.1f} x)", ours / andes, 100)
    # ANDES departs from the block diagrams, so its reference is its own run at a 2 ms step.
    peer_speed("andes_solar_peer.py", case, fine, 0.002)
    expected = pd.read_csv(case / "expected.csv", index_col=0)
    own = signals_error_percent(named_signals(emulate(scenario=case).result, expected), expected)
    other = signals_error_percent(*(pd.read_csv(path, index_col=0) for path in (theirs, fine)))
    say("error: gridloop's; ANDES's", f"{own:.2f}%; {other:.2f}%", "no worse", own <= other)


def rts_days(days):
    if not (case := public("rts/july")):
        return None
    keys = f"grid.case={case}", f"duration_s={days * 86_400}"
    return emulate(*keys, scenario=HERE / "rts-day.toml").cost


def rts():
    """A day of RTS-GMLC, from the command's start to its report, with its planning."""
    before, day, after = dpsim_speed(), rts_days(1), dpsim_speed()
    if day:
        say_under("wall time", day.wall_s, 300, "s")
        say("against DPsim's hour of case39", f"{day.wall_s * max(before, after) / 3600:.1f} times")
        say_under("peak memory", day.peak_mb / 1024, 1, "GB")


def rts_week():
    """A week of RTS-GMLC, against its first day."""
    if day := rts_days(1):
        week = rts_days(7)
        say_under(f"wall time ({week.wall_s:.0f} s)", week.wall_s / day.wall_s, 8, "days")
        say_under("more memory", 100 * (week.peak_mb / day.peak_mb - 1), 20, "%")


def pegase():
    """ieee39-4h's settings on case9241pegase, for 1,000 s with a dispatch."""
    if not (case := public("cases/case9241pegase.m")):
        return
    large = f"grid.case={case}"
    before, run, after = emulate(), emulate(large, "duration_s=1000"), emulate()
    ratio = (before.speed + after.speed) / 2 / run.speed
    say(
        f"cost against case39 ({run.speed:.0f} x)",
        f"{ratio:.0f} times",
        "240 or less",
        ratio <= 240,
    )
    say_under("peak memory", run.cost.peak_mb / 1024, 1.5, "GB")
    say_under("set-up and report", run.cost.wall_s - run.result.summary["wall_s"], 30, "s")
    say("error against a 1 ms step", f"{step_error_percent(large, duration_s=1):.3f}%")
    cost = timed(COMMAND, "design", "ieee39-4h", "--set", large, "--json", one_core=True)
    decay = json.loads(cost.output)["decay_per_s"]
    say(
        "design, with its sparse search", f"{cost.wall_s:.0f} s; the slowest decay is {decay:.3g}/s"
    )


def texas():
    """Two minutes of the 2,000-bus Texas case with its DYR file, with noise and under AGC."""
    if not (raw := public("systems/texas2000.raw")):
        return
    keys = *UNDER_AGC, f"grid.case={raw}", f"grid.machines={raw.with_suffix('.dyr')}"
    keys += "load.shape=flat", "grid.renewable_share=0"
    ours, dpsim = bests(lambda: emulate(*keys, "duration_s=120", one_core=False).speed, dpsim_speed)
    say_at_least("speed, on two cores", ours, 15, "x real time")
    say("a second's cost against DPsim's of case39", f"{dpsim / ours:.1f} times")
    say("error against a 1 ms step", f"{step_error_percent(*keys, duration_s=2):.3f}%")
    trip = 'events=[{at_s=0.2, kind="trip_generator", generator=380}]'
    say("  after the largest unit's trip", f"{step_error_percent(*keys, trip, duration_s=3):.3f}%")


def baselines():
    """LQR and AGC over links with up to 10 ms of jitter and 5% loss."""
    common = "duration_s=3600", "operator.period_s=300", "load.forecast_error=0.01"
    link = "links.operator={delay_s=0, jitter_s=0.01, loss=0.05}"
    for kind in "lqr", "agc":
        ours, theirs = emulate().speed, emulate(*common, link, f"control.kind={kind}").speed
        say_at_least(f"{kind} ({theirs:,.0f} x) against ndae", theirs / ours, 1 / 3)


def stepping():
    """ieee39-4h from Python, in 20,000 steps of 10 ms that each read the frequency."""
    steps, frequencies = 20_000, []
    with gridloop.start("ieee39-4h", new_folder()) as emulation:
        start = time.perf_counter()
        for _ in range(steps):
            emulation.advance(0.01)
            frequencies.append(emulation.frequency_hz)
        step_ms = 1000 * (time.perf_counter() - start) / steps
    say_under("a step", step_ms, 0.2, "ms")
    same = emulation.result.generators.equals(emulate("duration_s=200").result.generators)
    say("equal to the run in one piece", same, "to the bit", same)


def resetting():
    """The Gymnasium environment on ieee39-day, reset a hundred times."""
    env = gymnasium.make("gridloop.gym:gridloop/Regulation-v0", scenario="ieee39-day")
    start = time.perf_counter()
    for seed in range(100):
        env.reset(seed=seed)
    say_under("a reset", 10 * (time.perf_counter() - start), 50, "ms")
