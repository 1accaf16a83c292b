"""Integrate a generator's trip on a RAW and a DYR file with ANDES 2.0, at its default step.

    python andes_detailed_peer.py CASE_DIR OUT.csv

It writes the signals that CASE_DIR/expected.csv has, and prints ANDES's speed. As for that file,
some parameters are adjusted so that the models follow their block diagrams and PSS/E.
"""

import re
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import andes
import numpy as np
import pandas as pd

# These share one block diagram, which only ANDES's IEEEX1 follows.
DC_EXCITER = re.compile(r"'(IEEEX1|ESDC1A|EXDC2|ESDC2A) *'")
# ANDES takes these to be on the system base. Each is scaled by its unit's size to this power.
ON_MACHINE_BASE = {"IEEEG1": ("UO UC", 1), "ESST3A": ("KI XL", -1), "ESST4B": ("KI XL", -1)}


def load(raw, dyr):
    with tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch, "grid.dyr")).write_text(DC_EXCITER.sub("'IEEEX1'", dyr))
        options = {"setup": False, "default_config": True, "no_output": True}
        system = andes.load(str(raw), addfile=str(path), **options)
    for key, value in {"p2z": 1, "q2z": 1, "p2p": 0, "q2q": 0}.items():
        setattr(system.PQ.config, key, value)
    return system


def use_machine_base(system):
    for name, (parameters, power) in ON_MACHINE_BASE.items():
        if (model := getattr(system, name)).n:
            size = np.array(system.SynGen.get("Sn", model.syn.v)) / system.config.mva
            for parameter in parameters.split():
                getattr(model, parameter).v *= size**power


def following_psse(system, dyr):
    """What ANDES must call before each step."""
    rotors, exciters = system.GENROU, system.IEEEX1
    bus_fed = np.array([name in ("EXDC2", "ESDC2A") for name in DC_EXCITER.findall(dyr)])
    damping, high, low = (np.array(p.v) for p in (rotors.D, exciters.VRMAX, exciters.VRMIN))

    def adjust(now, _system):
        rotors.D.v[:] = (damping + rotors.tm.v) / rotors.omega.v  # so that Pm is a power
        supply = np.where(bus_fed, exciters.v.v, 1)
        exciters.VRMAX.v[:], exciters.VRMIN.v[:] = high * supply, low * supply

    return adjust


def signal(system, order, name):
    table, number, column = name.split(".")
    history, rotors = system.dae.ts, system.GENROU
    if table == "buses":
        return history.y[:, system.Bus.v.a[system.Bus.idx2uid(int(number))]]
    values, variable, scale = {
        "delta_rad": (history.x, rotors.delta, 1),
        "frequency_hz": (history.x, rotors.omega, system.config.freq),
        "field_pu": (history.y, rotors.vf, 1),
        "torque_pu": (history.y, rotors.tm, 1),
        "p_mw": (history.y, rotors.Pe, system.config.mva),
    }[column]
    return scale * values[:, variable.a[order[int(number) - 1]]]


def main(folder, out):
    scenario = tomllib.loads((folder / "scenario.toml").read_text())
    (trip,), dyr = scenario["events"], (folder / "grid.dyr").read_text()
    system = load(folder / "grid.raw", dyr)
    order = np.argsort(system.GENROU.gen.v)  # that of the RAW file
    tripped = system.GENROU.idx.v[order[trip["generator"] - 1]]
    system.add("Toggle", {"t": trip["at_s"], "model": "GENROU", "dev": tripped})
    system.setup()
    system.PFlow.config.tol = 1e-11
    assert system.PFlow.run()
    config = system.TDS.config
    config.tf, config.no_tqdm, config.criteria = scenario["duration_s"], 1, 0
    use_machine_base(system)
    system.TDS.init()
    system.TDS.callpert = following_psse(system, dyr)
    start = time.perf_counter()
    assert system.TDS.run()
    wall_s = time.perf_counter() - start
    names = pd.read_csv(folder / "expected.csv", index_col=0, nrows=0).columns
    signals = {name: signal(system, order, name) for name in names}
    pd.DataFrame(signals, pd.Index(system.dae.ts.t, name="time_s")).to_csv(out)
    print(f"{scenario['duration_s'] / wall_s:.2f} x real time")


if __name__ == "__main__":
    andes.config_logger(stream_level=40, file=False)
    main(*map(Path, sys.argv[1:]))
