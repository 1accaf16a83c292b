"""A machine for each generator: from the user's file, the shipped constants, or typical values."""

from dataclasses import fields
from pathlib import Path

import numpy as np

from gridloop.errors import InputError, suggestion
from gridloop.grid.machines import Machine, typical_ratings
from gridloop.grid.powerflow import Flow
from gridloop.inputs.cases import Case
from gridloop.inputs.schema import Grid
from gridloop.inputs.tables import fold, read_table

REQUIRED = ("mva_base", "h", "d", "xd", "xq", "xd_prime", "td0_prime")
NAMES = tuple(field.name for field in fields(Machine))
SHIPPED = Path(__file__).parent / "constants"


def read_machines(grid: Grid, case: Case, flow: Flow, notes: list[str]) -> list[Machine]:
    network, shipped = case.network, SHIPPED / f"{Path(grid.case).name}.csv"
    known: dict[int, Machine] = {}
    if grid.machines:
        known = _read_csv(Path(grid.machines), case, notes)
    elif shipped.is_file():
        known = _read_csv(shipped, case, notes)
        notes.append(f"machine constants are those that ship for {grid.case}")
    numbers = network.generators.number.tolist()
    if typical := [str(number) for number in numbers if number not in known]:
        notes.append(f"typical machine constants for generator {', '.join(typical)}")
    ratings = case.ratings(typical_ratings(network, flow.power))
    machines = [known.get(n) or Machine(mva) for n, mva in zip(numbers, ratings, strict=True)]
    if grid.droop_hz_per_pu:
        return [machine.with_droop(grid.droop_hz_per_pu, network) for machine in machines]
    return machines


def faults(machine: Machine) -> list[str]:
    """What is physically impossible about a machine."""
    values = {name: getattr(machine, name) for name in NAMES}
    found = [
        f"{name} must be {'zero or more' if name == 'd' else 'positive'}, not {value:g}"
        for name, value in values.items()
        if not (value > 0 or (name == "d" and value == 0))
    ]
    if machine.xd < machine.xd_prime:
        found.append(f"xd ({machine.xd:g}) must be at least xd_prime ({machine.xd_prime:g})")
    return found


def _read_csv(path: Path, case: Case, notes: list[str]) -> dict[int, Machine]:
    """Rows for one bus go to its generators in order, unless a `generator` column names them."""
    allowed = ("generator", "bus", *NAMES)
    table = read_table(path, allowed)
    for cell in table.header:
        if cell != "" and fold(cell) not in map(fold, allowed):
            notes.append(
                f"{path.name}: column {cell!r} is ignored; {suggestion(str(cell), allowed)}"
            )
    required = ("generator" if table.has("generator") else "bus", *REQUIRED)
    columns = {name: table.numbers(name) for name in allowed if name in required or table.has(name)}
    rows_at = list(columns.get("bus", ()))
    machines: dict[int, Machine] = {}
    problems = []
    for row in range(len(table.rows)):
        values = {name: float(c[row]) for name, c in columns.items() if not np.isnan(c[row])}
        if missing := [name for name in required if name not in values]:
            problems.append(f"{table.place(row)}: no value for {', '.join(missing)}")
            continue
        number, bus = values.pop("generator", None), values.pop("bus", None)
        units = [u for u in case.units if bus in (None, u.bus) and number in (None, u.number)]
        if rows_at.count(bus) <= sum(unit.on for unit in units):
            units = [unit for unit in units if unit.on]
        unit = next((unit for unit in units if unit.number not in machines), None)
        machine = Machine(**values)
        causes = faults(machine)
        if unit is None:
            which = (
                "generator"
                + (f" {number:g}" if number else "")
                + (f" at bus {bus:g}" if bus else "")
            )
            causes.append(
                f"one row too many for the {which}" if units else f"the case has no {which}"
            )
        else:
            machines[unit.number] = machine
        problems += [f"{table.place(row)}: {cause}" for cause in causes]
    if problems:
        raise InputError(*problems)
    return machines
