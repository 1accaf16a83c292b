"""A machine for each generator: from the user's file, the shipped constants, or typical values."""

from collections import Counter
from collections.abc import Container
from dataclasses import fields
from pathlib import Path

import numpy as np

from gridloop.devices.constants import Machine, typical_ratings
from gridloop.errors import InputError, suggestion
from gridloop.grid.flow.powerflow import Flow
from gridloop.grid.network import NO_LIMIT_MVA
from gridloop.inputs.cases.building import Case, CaseGenerator
from gridloop.inputs.cases.dyr import read_dyr
from gridloop.inputs.remarks import Remarks, listed
from gridloop.inputs.scenario.schema import Grid
from gridloop.inputs.tables import matches, read_table

REQUIRED = ("mva_base", "h", "d", "xd", "xq", "xd_prime", "td0_prime")
NAMES = tuple(field.name for field in fields(Machine))
SHIPPED = {path.stem: path for path in (Path(__file__).parent / "constants").glob("*.csv")}


def read_machines(grid: Grid, case: Case, flow: Flow, remarks: Remarks) -> list[Machine]:
    network, ratings = case.network, _ratings(case, flow)
    known: dict[int, Machine] = {}
    if grid.machines and grid.machines.lower().endswith(".dyr"):
        known = read_dyr(Path(grid.machines), case, ratings, remarks)
    elif grid.machines:
        known = _read_csv(Path(grid.machines), case, remarks)
    elif grid.case in SHIPPED:
        known = _read_csv(SHIPPED[grid.case], case, remarks)
        remarks.notes.append(f"machine constants are those that ship for {grid.case}")
    if case.machines:
        which = "that grid.machines leaves out " if grid.machines else ""
        remarks.notes.append(
            f"each machine {which}has the case's rating and inertia, and else typical constants"
        )
        known = case.machines | known
    if typical := [str(number) for number in ratings if number not in known]:
        told = remarks.warnings if grid.machines else remarks.notes
        whom = f"generator {', '.join(typical)}" if known else "every generator"
        told.append(f"typical machine constants for {whom}")
    rerated = [
        u.number
        for u in case.units
        if u.number not in known and u.mva_base != ratings.get(u.number, u.mva_base)
    ]
    if rerated and case.is_raw:
        remarks.warnings.append(
            f"a typical rating in place of MBASE for generator {listed(rerated)}"
        )
    machines = [known.get(number) or Machine(mva) for number, mva in ratings.items()]
    if grid.droop_hz_per_pu:
        return [machine.with_droop(grid.droop_hz_per_pu, network) for machine in machines]
    return machines


def _ratings(case: Case, flow: Flow) -> dict[int, float]:
    """Rate each unit for typical constants, by a RAW file's MBASE unless that is a placeholder."""
    network, ratings = case.network, {}
    typical, output = typical_ratings(network, flow.power), abs(flow.power) * network.base_mva
    for unit, mva, least in zip((u for u in case.units if u.on), typical, output, strict=True):
        plausible = case.is_raw and 0.8 * least < unit.mva_base != NO_LIMIT_MVA
        ratings[unit.number] = unit.mva_base if plausible else float(mva)
    return ratings


def _read_csv(path: Path, case: Case, remarks: Remarks) -> dict[int, Machine]:
    allowed = ("generator", "bus", *NAMES)
    table = read_table(path, allowed)
    for cell in table.header:
        if cell != "" and not any(matches([cell], name) for name in allowed):
            remarks.warnings.append(
                f"{path.name}: column {cell!r} is ignored; {suggestion(str(cell), allowed)}"
            )
    required = ("generator" if table.has("generator") else "bus", *REQUIRED)
    columns = {name: table.numbers(name) for name in allowed if name in required or table.has(name)}
    rows_at = Counter(columns.get("bus", ()))
    machines: dict[int, Machine] = {}
    problems = []
    for row in range(len(table.rows)):
        values = {name: float(c[row]) for name, c in columns.items() if not np.isnan(c[row])}
        try:
            if missing := [name for name in required if name not in values]:
                raise ValueError(f"no value for {', '.join(missing)}")
            number, bus = values.pop("generator", None), values.pop("bus", None)
            unit = _next_unit(case, number, bus, rows_at[bus], machines)
            machines[unit.number] = Machine(**values)
            machines[unit.number].check()
        except ValueError as error:
            problems.append(f"{table.place(row)}: {error}")
    if problems:
        raise InputError(*problems)
    return machines


def _next_unit(
    case: Case, number: float | None, bus: float | None, rows: int, done: Container[int]
) -> CaseGenerator:
    """A bus's rows go to its generators in order: to those in service, unless there are more."""
    units = [u for u in case.units if bus in (None, u.bus) and number in (None, u.number)]
    if number is None and rows <= sum(unit.on for unit in units):
        units = [unit for unit in units if unit.on]
    for unit in units:
        if unit.number not in done:
            return unit
    which = "" if number is None else f" {number:g}"
    which += "" if bus is None else f" at bus {bus:g}"
    raise ValueError(
        f"{'one row too many for the' if units else 'the case has no'} generator{which}"
    )
