"""The experiments of the paper's section IV."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridloop.analysis.initialisation import Initialisation, initialise
from gridloop.base.progress import Progress
from gridloop.inputs.reading import Inputs, read_inputs
from gridloop.results import folder
from gridloop.results.result import Result
from gridloop.running.starting import start_run
from gridloop.studies.paper import appendix

CONTROLLERS = "ndae", "lqr", "agc"
NOISE_RUNS, NOISE_CASE, NOISE_STEP = 10, "case14", 0.04
LMI_BOUND = 2.0  # the paper's H_d-bar and H_a-bar for the 9-bus network

# Table II: the norm of the speed deviations in 1e-3 rad/s, or None for "does not converge".
PUBLISHED: dict[tuple[str, float], tuple[float | None, ...]] = {
    ("case9", 0.04): (0.177, 1.656, 1.575),
    ("case9", 0.08): (0.354, 3.538, None),
    ("case9", 0.12): (0.543, None, None),
    ("case14", 0.04): (6.437e-7, 3.046, 3.406),
    ("case14", 0.08): (9.409e-6, 6.152, None),
    ("case14", 0.12): (4.433e-6, None, None),
    ("case39", 0.01): (2.027e-5, 10.820, None),
    ("case39", 0.05): (5.130e-6, None, None),
    ("case57", 0.005): (8.092e-6, 1.534, None),
    ("case57", 0.01): (1.592e-5, None, None),
}
HOSTS_FROM_MW = {"case9": 0, "case14": 0, "case39": 300, "case57": 10}


@dataclass(frozen=True)
class Findings:
    table: pd.DataFrame
    steps: dict[tuple[str, float, str], Result]
    noise: pd.DataFrame
    setups: dict[tuple[str, str], Initialisation]
    lmi: dict[str, float]


def experiment(case: str, step: float, controller: str, **changes: Any) -> Inputs:
    """Section IV-B's step at t = 0, with the paper's droop, no limits and a slack dispatch."""
    keys = {
        "duration_s": 10 if case == "case9" else 15,
        "grid": {"case": case, "renewable_min_load_mw": HOSTS_FROM_MW[case]},
        "control.kind": controller,
        "events": [{"at_s": 0, "kind": "step", "load": step, "renewables": -step}],
        "record": {"every_s": 0.02, "report": False},
    }
    return read_inputs("ieee9-step", keys | changes)


def speed_deviation(result: Result) -> float:
    """Table II's figure, or NaN after a collapse."""
    if result.summary["status"] != "complete":
        return math.nan
    last = result.generators[result.generators.time_s == result.summary["simulated_s"]]
    return 1e3 * float(np.linalg.norm(last.speed_rad_s))


def reproduce(out: Path, progress: Progress) -> Findings:
    """Writes table.csv, noise.csv, lmi.json, and every run under runs/."""
    folder.require_empty(out)
    total, done = (len(PUBLISHED) + NOISE_RUNS) * len(CONTROLLERS), 0

    def run(inputs: Inputs, name: str) -> Result:
        nonlocal done
        progress.advance(done := done + 1, total)
        quiet = Progress()
        result = start_run(inputs, out / "runs" / name, "inline", quiet)
        if quiet.stop:
            raise KeyboardInterrupt
        return result

    steps, rows = {}, []
    for (case, step), published in PUBLISHED.items():
        for controller, paper in zip(CONTROLLERS, published, strict=True):
            result = run(experiment(case, step, controller), f"{case}-{step}-{controller}")
            steps[case, step, controller] = result
            rows.append((case, step, controller, speed_deviation(result), paper))
    table = pd.DataFrame(rows, columns=["case", "step", "controller", "speed_deviation", "paper"])
    folder.write_file(out / "table.csv", table.to_csv(index=False).encode())

    noise = pd.concat(
        _averaged(
            [run(_noisy(kind, seed), f"noise-{kind}-{seed}") for seed in range(NOISE_RUNS)], kind
        )
        for kind in CONTROLLERS
    )
    folder.write_file(out / "noise.csv", noise.to_csv(index=False).encode())

    progress.status("Solving the LMI as printed")
    setups = {
        (c, k): initialise(experiment(c, 0.04, k))
        for c in ("case9", "case14")
        for k in ("ndae", "lqr")
    }
    nine = setups["case9", "ndae"]
    lmi = appendix.infeasibility(appendix.appendix(nine.inputs.network, nine.unlimited), LMI_BOUND)
    folder.write_file(out / "lmi.json", json.dumps(lmi, indent=2).encode())
    return Findings(table, steps, noise, setups, lmi)


def _noisy(controller: str, seed: int) -> Inputs:
    """Section IV-C gives each bus the variance 0.01 P_R. This relative noise has the same total."""
    power = experiment(NOISE_CASE, NOISE_STEP, controller).actual["renewables"].base.real
    relative = math.sqrt(0.01 * power.sum() / (power**2).sum()) / (1 - NOISE_STEP)
    noise = {"noise": relative, "noise_time_s": 0.001}
    return experiment(NOISE_CASE, NOISE_STEP, controller, seed=seed, renewables=noise)


def _averaged(results: list[Result], controller: str) -> pd.DataFrame:
    """Average each generator and bus over the runs, then take the range over them at each time."""
    columns: dict[str, pd.Series] = {}
    for table, item, signal in (
        ("generators", "generator", "frequency_hz"),
        ("buses", "bus", "v_pu"),
    ):
        rows = pd.concat(getattr(result, table) for result in results)
        mean = rows.groupby(["time_s", item])[signal].mean().groupby("time_s")
        columns |= {f"{how}_{signal}": mean.agg(how) for how in ("min", "mean", "max")}
    return pd.DataFrame(columns).reset_index().assign(controller=controller)
