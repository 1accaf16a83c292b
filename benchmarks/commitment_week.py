"""Seven plans in a row for RTS-GMLC's 5 to 11 July: python benchmarks/commitment_week.py FOLDER.

FOLDER is a clone of GridMod/RTS-GMLC. Each row takes away one more thing that the publisher's
PLEXOS runs lack.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import tomli_w
from msgspec import structs

from gridloop.analysis.first_dispatch import first_moment, unheard
from gridloop.analysis.initialisation import initialise
from gridloop.grid.day_plan import HOUR_S
from gridloop.inputs.reading import read_inputs
from gridloop.operator.commitment.outlook import hourly
from gridloop.operator.commitment.planning import day_plan
from gridloop.operator.knowledge import Standing, Units

DAYS = 7


def initial_of(case):
    values = {
        "duration_s": DAYS * 86_400,
        "start": "2020-07-05T00:00:00",
        "grid": {"case": str(Path(case).absolute()), "models": "detailed"},
        "control": {"kind": "conventional_agc"},
        "operator": {"dispatch": "economic", "period_s": 300, "commitment": {"gap": 0.002}},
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


def week(initial, known):
    units, base = Units(known), known.network.base_mva
    before, plans = Standing.at_first(np.ones_like(initial.on)), []
    for _ in range(DAYS):
        now = unheard(known, first_moment(initial.inputs)._replace(time_s=before.time_s), before)
        plans.append(day_plan(units, known.settings.commitment, now, before))
        before = after_a_day(before, plans[-1])
    on, p = (np.hstack([getattr(plan, name)[:, :24] for plan in plans]) for name in ("on", "p"))
    starts, hours = (on[:, 1:] & ~on[:, :-1]).sum(1), hourly(units, 0, 24 * DAYS)
    return (
        f"{sum(plan.cost[:24].sum() for plan in plans):,.0f} for "
        f"{hours.load.sum() * base / 1000:.1f} GWh; {starts.sum()} starts cost "
        f"{starts @ units.data.start_cost:,.0f}; "
        f"{(hours.offered.T - p)[units.has_weather].sum() * base / 1000:.1f} GWh are curtailed"
    )


if __name__ == "__main__":
    initial = initial_of(sys.argv[1])
    known = initial.knowledge
    print("As in a run:", week(initial, known), flush=True)
    known = replace(known, assets=replace(known.assets, losses=0.0))
    print("Without losses:", week(initial, known), flush=True)
    unrated = replace(known.network.branches, rating=0 * known.network.branches.rating)
    known = replace(known, network=replace(known.network, branches=unrated))
    print("Nor branch limits:", week(initial, known), flush=True)
