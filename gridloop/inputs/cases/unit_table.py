"""Each unit's data for commitment and dispatch: from `grid.units`, the case, or typical values."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from gridloop.base.arrays import Array
from gridloop.errors import InputError, suggestion
from gridloop.grid.costs import POLYNOMIAL, costs_at
from gridloop.grid.network import NO_LIMIT_MVA
from gridloop.grid.unit_data import UnitData
from gridloop.inputs.cases.added_inverters import Units
from gridloop.inputs.cases.building import Case, UnitValues
from gridloop.inputs.remarks import Remarks, listed
from gridloop.inputs.tables import Table, matches, read_table

NUMBERS = "p_min_mw", "ramp_mw_per_min", "min_up_h", "min_down_h", "start_cost"
COLUMNS = "generator", *NUMBERS, "must_run"
FLAGS = {"1": 1.0, "true": 1.0, "yes": 1.0, "0": 0.0, "false": 0.0, "no": 0.0}
NEGLIGIBLE = 1e-9
LEAST = 0.4  # of Pmax

TYPICAL_WORDS = {
    "p_min_mw": "40% of Pmax",
    "ramp_mw_per_min": "2% of Pmax a minute, or 8% up to 100 MW",
    "min_up_h": "1 h up to 100 MW, 4 h up to 400 MW, and else 8 h",
    "min_down_h": "1 h up to 100 MW, and else 4 h",
    "start_cost": "that of four hours at 40% of Pmax",
}


def _typical(p_max_mw: float, least_cost: float) -> dict[str, float]:
    is_small = p_max_mw <= 100
    return {
        "p_min_mw": LEAST * p_max_mw,
        "ramp_mw_per_min": (0.08 if is_small else 0.02) * p_max_mw,
        "min_up_h": 1 if is_small else 4 if p_max_mw <= 400 else 8,
        "min_down_h": 1 if is_small else 4,
        "start_cost": 4 * max(least_cost, 0),
    }


def unit_data(units: Units, path: str | None, remarks: Remarks) -> UnitData:
    """Complete the table in `path` from the case, and both from typical values.

    Only a machine that generates can be started and stopped by a plan. The others must run.
    """
    case, g, base = units.case, units.case.network.generators, units.case.network.base_mva
    is_machine = np.array([device.is_machine for device in units.devices])
    p_max, case_p = _most(units, is_machine), units.flow.power.real
    generates = is_machine & (p_max > NEGLIGIBLE) & (case_p > -NEGLIGIBLE)
    cost = g.cost if len(g.cost) else _typical_costs(p_max * base, generates, remarks)
    least_cost = costs_at(cost, base, LEAST * p_max)
    most_mw = dict(zip(g.number.tolist(), (p_max * base).tolist(), strict=True))
    given = _read(Path(path), case, most_mw, remarks) if path else {}

    rows, assumed = [], defaultdict(list)
    for i, number in enumerate(g.number.tolist()):
        stated = {"p_min_mw": g.p_min[i] * base} if g.p_min[i] > 0 else {}
        stated |= case.unit_values.get(number, {}) | given.get(number, {})
        if generates[i]:
            row = _typical(most_mw[number], least_cost[i]) | {"must_run": 0.0}
            for name in row.keys() & TYPICAL_WORDS.keys() - stated.keys():
                assumed[name].append(number)
        else:
            least = g.p_min[i] if g.is_inverter[i] else min(case_p[i], 0)
            row = dict.fromkeys(NUMBERS, 0.0) | {"must_run": float(not g.is_inverter[i])}
            row |= {"p_min_mw": least * base, "ramp_mw_per_min": np.inf}
        rows.append(row | stated)
    remarks.notes += [
        f"generator {listed(assumed[name])}: a typical {name}, which is {words}"
        for name, words in TYPICAL_WORDS.items()
        if name in assumed
    ]
    column = {name: np.array([row[name] for row in rows], float) for name in COLUMNS[1:]}
    return UnitData(
        p_min=np.minimum(column["p_min_mw"] / base, p_max),
        p_max=p_max,
        ramp=column["ramp_mw_per_min"] / base / 60,
        min_up_s=3600 * column["min_up_h"],
        min_down_s=3600 * column["min_down_h"],
        start_cost=column["start_cost"],
        must_run=(column["must_run"] > 0) | ~(generates | g.is_inverter),
        cost=cost,
    )


def _most(units: Units, is_machine: Array) -> Array:
    """Take Pmax, or a machine's rating where the case has none.

    A unit that pumps keeps its power, and a DYR file's inverter has no more than in the case.
    """
    network, case_p = units.case.network, units.flow.power.real
    g, ratings = network.generators, np.array([machine.mva_base for machine in units.machines])
    has_limit = g.p_max * network.base_mva < NO_LIMIT_MVA
    p_max = np.where(has_limit, g.p_max, np.maximum(ratings / network.base_mva, case_p))
    is_held = ~g.is_inverter & (~is_machine | (case_p < -NEGLIGIBLE))
    return np.where(is_held, case_p, p_max)


def _typical_costs(p_max_mw: Array, generates: Array, remarks: Remarks) -> Array:
    """A tenth of the cost at full output is fixed, and a larger unit is a little cheaper."""
    remarks.notes.append(
        "typical costs stand in: at full output 30 for each MWh of a 400 MW machine, and 7% more "
        "for one of half that size"
    )
    size = np.where(generates, p_max_mw, 1.0)
    per_mwh = generates * 30 * (400 / size) ** 0.1
    terms = 0.2 * per_mwh / size, 0.7 * per_mwh, 0.1 * per_mwh * size
    return np.column_stack([np.tile([POLYNOMIAL, 0, 0, 3], (len(size), 1)), *terms])


def _read(path: Path, case: Case, most_mw: dict[int, float], remarks: Remarks) -> UnitValues:
    table = read_table(path, COLUMNS)
    for cell in table.header:
        if cell != "" and not any(matches([cell], name) for name in COLUMNS):
            remarks.warnings.append(
                f"{path.name}: column {cell!r} is ignored; {suggestion(str(cell), COLUMNS)}"
            )
    columns = {name: table.numbers(name) for name in NUMBERS if table.has(name)}
    if table.has("must_run"):
        columns["must_run"] = _flags(table)
    found: UnitValues = {}
    problems = []
    for row, number in enumerate(table.filled("generator").tolist()):
        values = {name: float(c[row]) for name, c in columns.items() if not np.isnan(c[row])}
        if not any(unit.number == number for unit in case.units):
            problems.append(f"{table.place(row)}: the case has no generator {number:g}")
        elif number in found:
            problems.append(f"{table.place(row)}: a second row for generator {number:g}")
        else:
            causes = _problems(values, most_mw.get(number, np.inf))
            problems += [f"{table.place(row)}: {cause}" for cause in causes]
            found[int(number)] = values
    if problems:
        raise InputError(*problems)
    return found


def _flags(table: Table) -> Array:
    texts = [
        text.strip().lower().removesuffix(".0") for text in table.texts(table.index("must_run"))
    ]
    for row, text in enumerate(texts):
        if text and text not in FLAGS:
            raise InputError(f"{table.place(row)}: must_run must be true or false, not {text!r}")
    return np.array([FLAGS.get(text, np.nan) for text in texts])


def _problems(values: dict[str, float], most_mw: float) -> list[str]:
    causes = [f"{name} must be zero or more, not {x:g}" for name, x in values.items() if x < 0]
    if values.get("ramp_mw_per_min") == 0:
        causes.append("ramp_mw_per_min must be above zero")
    if values.get("p_min_mw", -np.inf) > most_mw + NEGLIGIBLE:
        causes.append(f"p_min_mw is above the unit's Pmax of {most_mw:g} MW")
    return causes
