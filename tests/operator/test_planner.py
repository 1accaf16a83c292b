"""The machines' program against a search of every schedule, and against a published optimum."""

import itertools
import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, public

from gridloop.operator.commitment.machines import Before, Machines, add_machines
from gridloop.operator.commitment.search import search
from gridloop.operator.program import Program

HOURS, BOUGHT = 5, 100.0


def schedules(m, i):
    """Each way in which a unit may run, with the cost of its starts."""
    for on in itertools.product([False, True], repeat=HOURS):
        history = [m.before.on[i]] * m.before.hours[i] + list(on)
        spells = [(state, len(list(hours))) for state, hours in itertools.groupby(history)]
        if all(hours >= (m.min_up if state else m.min_down)[i] for state, hours in spells[:-1]):
            yield on, m.start_costs[i, 0] * sum(state for state, _ in spells[1:])


def hourly_cost(m, on, load):
    """Go by merit order. What the units lack is bought, and a surplus is thrown away."""
    width, slope = np.diff(m.points)[:, 0], (np.diff(m.costs) / np.diff(m.points))[:, 0]
    left, cost = max(load - m.points[:, 0] @ on, 0), m.costs[:, 0] @ on
    for i in np.argsort(slope):
        taken = min(left, width[i] * on[i])
        left, cost = left - taken, cost + taken * slope[i]
    return cost + left * BOUGHT


@pytest.mark.parametrize("seed", range(8))
def test_no_schedule_is_cheaper(seed):
    random, always = np.random.default_rng(seed), np.ones((3, HOURS), bool)
    points, load = random.uniform(0.5, 2, (3, 2)).cumsum(1), random.uniform(0, 6, HOURS)
    m = Machines(
        points=points,
        costs=random.uniform(5, 20, (3, 2)).cumsum(1),
        ramp=np.full(3, 10.0),
        edge=points[:, 1],
        min_up=random.integers(1, 4, 3),
        min_down=random.integers(1, 4, 3),
        start_costs=random.uniform(0, 20, (3, 1)),
        start_lags=np.zeros((3, 1)),
        must_run=~always,
        may_run=always,
        before=Before(random.random(3) < 0.5, points[:, 0], random.integers(1, 4, 3)),
    )
    program = Program()
    u = add_machines(program, m)
    program.require(HOURS, [*u.output(m), (1.0, program.unknowns(HOURS, cost=BOUGHT))], low=load)
    states = list(itertools.product([False, True], repeat=3))
    table = [{on: hourly_cost(m, np.array(on), each) for on in states} for each in load]

    def cost(choice):
        on, starts = zip(*choice, strict=True)
        return sum(starts) + sum(table[h][state] for h, state in enumerate(zip(*on, strict=True)))

    least = min(map(cost, itertools.product(*(schedules(m, i) for i in range(3)))))
    assert search(program, u.on).solution.cost == pytest.approx(least)


def test_a_summers_day_of_pglib_is_within_one_percent():
    (path,) = Path(public("rts/published")).glob("pglib_uc_*2020-07-06*.json")
    benchmark = runpy.run_path(str(ROOT / "benchmarks" / "commitment.py"))
    cost = benchmark["planned_cost"](json.loads(path.read_text()))
    assert 3_728_826 <= cost <= 1.01 * 3_729_195
