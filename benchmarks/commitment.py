"""The planner's cost against published optima: python benchmarks/commitment.py FOLDER.

FOLDER holds instances of power-grid-lib/pglib-uc, as pglib_uc_*.json.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np

from gridloop.operator.commitment.machines import Before, Machines, add_machines
from gridloop.operator.commitment.search import search
from gridloop.operator.program import Program

BEST_KNOWN = {"2020-01-27": 1_230_475, "2020-07-06": 3_729_195, "2020-12-23": 2_707_458}
BASE_MVA = 100


def padded(units, table, key):
    rows = [[entry[key] for entry in unit[table]] for unit in units]
    return np.array([np.pad(row, (0, max(map(len, rows)) - len(row)), "edge") for row in rows])


def machines_of(units, hours):
    def column(key):
        return np.array([unit[key] for unit in units])

    assert (column("ramp_up_limit") == column("ramp_down_limit")).all()
    assert (column("ramp_startup_limit") == column("ramp_shutdown_limit")).all()
    p_before = column("power_output_t0")
    must_run = np.tile(column("must_run")[:, None] > 0, hours)
    must_run[:, 0] |= p_before > column("ramp_shutdown_limit")
    return Machines(
        points=padded(units, "piecewise_production", "mw") / BASE_MVA,
        costs=padded(units, "piecewise_production", "cost"),
        ramp=column("ramp_up_limit") / BASE_MVA,
        edge=column("ramp_startup_limit") / BASE_MVA,
        min_up=column("time_up_minimum"),
        min_down=column("time_down_minimum"),
        start_costs=padded(units, "startup", "cost"),
        start_lags=padded(units, "startup", "lag"),
        must_run=must_run,
        may_run=np.ones_like(must_run),
        before=Before(
            column("unit_on_t0") > 0,
            p_before / BASE_MVA,
            column("time_up_t0") + column("time_down_t0"),
        ),
    )


def planned_cost(instance, gap=0.01):
    hours, program = instance["time_periods"], Program(gap)
    machines = machines_of(list(instance["thermal_generators"].values()), hours)
    u = add_machines(program, machines)
    low, high = (
        np.sum([unit[key] for unit in instance["renewable_generators"].values()], 0) / BASE_MVA
        for key in ("power_output_minimum", "power_output_maximum")
    )
    demand = np.array(instance["demand"]) / BASE_MVA
    supply = [*u.output(machines), (1.0, program.unknowns(hours, low, high))]
    program.require(hours, supply, demand, demand)
    program.require(hours, [(1.0, u.reserve)], low=np.array(instance["reserves"]) / BASE_MVA)
    return search(program, u.on).solution.cost


if __name__ == "__main__":
    for day, best in BEST_KNOWN.items():
        (path,) = Path(sys.argv[1]).glob(f"pglib_uc_*{day}*.json")
        began = time.process_time()
        cost = planned_cost(json.loads(path.read_text()))
        took_s = time.process_time() - began
        print(f"{day}: {cost:,.0f}, {100 * (cost / best - 1):+.2f}%, in {took_s:.0f} s", flush=True)
