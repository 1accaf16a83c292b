"""Seven plans in a row for RTS-GMLC's 5 to 11 July, beside the publisher's PLEXOS solution.

python benchmarks/commitment_week.py FOLDER SCHEDULE

FOLDER is a clone of GridMod/RTS-GMLC, and SCHEDULE is the CSV file of its PLEXOS commitment with
the network's limits.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w
from msgspec import structs

from gridloop.analysis.first_dispatch import first_moment, unheard
from gridloop.analysis.initialisation import initialise
from gridloop.grid.day_plan import HOUR_S
from gridloop.inputs.reading import read_inputs
from gridloop.operator.commitment.outlook import hourly
from gridloop.operator.commitment.planning import Planner, day_plan
from gridloop.operator.commitment.search import search
from gridloop.operator.knowledge import Standing, Units

DAYS = 7


def initial_of(case):
    values = {
        "duration_s": DAYS * 86_400,
        "start": "2020-07-05T00:00:00",
        "grid": {"case": str(Path(case).absolute()), "models": "detailed"},
        "control": {"kind": "conventional_agc"},
        "operator": {"dispatch": "economic", "period_s": 300, "commitment": {}},
    }
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "week.toml").write_text(tomli_w.dumps(values))
        return initialise(read_inputs(path))


def after_a_day(before, plan):
    """What stands in force if the plan's first 24 hours are followed to the letter."""
    on, since_s, last = plan.on[:, :24], before.since_s, before.wanted
    for hour, now in enumerate(on.T):
        is_switched = (now != last) & (hour > 0 or before.p is not None)
        since_s, last = np.where(is_switched, plan.start_s + hour * HOUR_S, since_s), now
    standing = Standing.at_first(last, plan.start_s + 24 * HOUR_S, plan)
    return structs.replace(standing, since_s=since_s, p=plan.p[:, 23])


def situation(initial, known, before):
    return unheard(known, first_moment(initial.inputs)._replace(time_s=before.time_s), before)


def planned(initial, known):
    before, plans = Standing.at_first(np.ones_like(initial.on)), []
    for _ in range(DAYS):
        now = situation(initial, known, before)
        plans.append(day_plan(Units(known), known.settings.commitment, now, before))
        before = after_a_day(before, plans[-1])
    on, p, cost = (
        np.hstack([getattr(plan, name)[..., :24] for plan in plans]) for name in ("on", "p", "cost")
    )
    return summary(known, on, p, cost)


def dispatched(initial, known, on):
    """Dispatch a given schedule, which is trusted to keep the least times and the reserves."""
    assets, none = known.assets, np.zeros(len(on))
    data = replace(assets.data, min_up_s=none, min_down_s=none)
    settings = structs.replace(known.settings, dispatch="pf", ramp_s=0)
    known = replace(known, settings=settings, assets=replace(assets, data=data, regulate=none > 0))
    keys = structs.replace(settings.commitment, horizon_s=DAYS * 86_400, reserve_mw=0)
    before, units = Standing.at_first(np.ones_like(initial.on)), Units(known)
    planner = Planner(units, keys, situation(initial, known, before), before)
    planner.program.bound(planner.u.on, on[units.is_machine], on[units.is_machine])
    plan = planner.plan_of(search(planner.program, planner.u.on, planner.watch_branches))
    return summary(known, plan.on, plan.p, plan.cost)


def summary(known, on, p, cost):
    units, gwh = Units(known), known.network.base_mva / 1000
    starts, hours = (on[:, 1:] & ~on[:, :-1]).sum(1), hourly(units, 0, 24 * DAYS)
    unused = (hours.offered.T - p)[units.has_weather].sum()
    return (
        f"{cost.sum():,.0f} for {hours.load.sum() * gwh:.1f} GWh; {starts.sum()} starts cost "
        f"{starts @ units.data.start_cost:,.0f}; {unused * gwh:.1f} GWh of "
        f"{hours.offered.sum() * gwh:.1f} are curtailed"
    )


if __name__ == "__main__":
    initial = initial_of(sys.argv[1])
    known = initial.knowledge
    lossless = replace(known, assets=replace(known.assets, losses=0.0))
    unrated = replace(known.network.branches, rating=0 * known.network.branches.rating)
    free = replace(lossless, network=replace(known.network, branches=unrated))
    names = pd.read_csv(next(Path(sys.argv[1]).rglob("SourceData/gen.csv")))["GEN UID"]
    theirs = pd.read_csv(sys.argv[2]).reindex(columns=names, fill_value=1)[: 24 * DAYS].T > 0
    print("Their schedule, without losses:", dispatched(initial, lossless, theirs.to_numpy()))
    keys = structs.replace(known.settings.commitment, horizon_s=2 * 86_400)
    far = replace(lossless, settings=structs.replace(known.settings, commitment=keys))
    rows = {"As in a run": known, "Without losses": lossless, "Nor limits": free, "48 hours": far}
    for name, each in rows.items():
        print(f"{name}:", planned(initial, each), flush=True)
