"""Integrate ieee14_solar's load step with ANDES 2.0, on its own WECC models.

    python andes_solar_peer.py CASE_DIR OUT.csv [STEP_S]

It writes the solar plant's output and some voltages, and prints ANDES's speed.
"""

import sys
import time
import tomllib
from pathlib import Path

import andes
import pandas as pd


def with_step(folder, scenario):
    options = {"setup": False, "default_config": True, "no_output": True}
    system = andes.load(str(folder / "grid.raw"), addfile=str(folder / "grid.dyr"), **options)
    z, i = scenario["load"]["impedance_share"], scenario["load"]["current_share"]
    for power in "pq":
        for part, share in (power, 1 - z - i), ("i", i), ("z", z):
            setattr(system.PQ.config, f"{power}2{part}", share)
    (step,) = scenario["events"]
    change = {"t": step["at_s"], "model": "PQ", "attr": "v", "method": "*"}
    for load in system.PQ.idx.v:
        for part in "Ppf", "Qpf", "Ipeq", "Iqeq", "Req", "Xeq":
            system.add("Alter", change | {"dev": load, "src": part, "amount": 1 + step["load"]})
    system.setup()
    return system


def main(folder, out, step_s):
    scenario = tomllib.loads((folder / "scenario.toml").read_text())
    system = with_step(folder, scenario)
    system.PFlow.config.tol = 1e-11
    assert system.PFlow.run()
    config = system.TDS.config
    config.tf, config.no_tqdm, config.criteria = scenario["duration_s"], 1, 0
    config.tstep = step_s or config.tstep
    system.TDS.init()
    start = time.perf_counter()
    assert system.TDS.run()
    wall_s = time.perf_counter() - start
    history, plant = system.dae.ts, system.REGCA1
    signals = {"p": history.y[:, plant.Pe.a[0]], "q": history.y[:, plant.Qe.a[0]]}
    signals |= {f"v{n}": history.y[:, system.Bus.v.a[system.Bus.idx2uid(n)]] for n in (1, 8, 14)}
    pd.DataFrame(signals, pd.Index(history.t, name="time_s")).to_csv(out)
    print(f"{scenario['duration_s'] / wall_s:.2f} x real time")


if __name__ == "__main__":
    andes.config_logger(stream_level=40, file=False)
    main(Path(sys.argv[1]), Path(sys.argv[2]), float(sys.argv[3]) if sys.argv[3:] else None)
