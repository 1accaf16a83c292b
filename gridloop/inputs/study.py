"""A scenario with all its files read and checked against each other."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from gridloop.arrays import Array
from gridloop.errors import InputError, suggestion
from gridloop.grid.machines import Machine
from gridloop.grid.network import Network
from gridloop.grid.powerflow import Flow, NoFlow, power_flow
from gridloop.grid.series import Series
from gridloop.inputs import rules, signals
from gridloop.inputs.cases import PYPOWER_CASES, Case, build_case, pypower_case
from gridloop.inputs.gains import read_gains
from gridloop.inputs.machines import read_machines
from gridloop.inputs.scenario import Overrides, is_case_name, read
from gridloop.inputs.schema import Scenario
from gridloop.inputs.solvers import choose_solver


@dataclass(frozen=True)
class Study:
    """`actual` and `forecast` each hold a series for "load" and one for "renewables"."""

    scenario: Scenario
    network: Network
    case_flow: Flow
    machines: list[Machine]
    given_gains: Array | None
    actual: dict[str, Series]
    forecast: dict[str, Series]
    notes: list[str]
    warnings: list[str]


def open_study(source: str | Path | Scenario, overrides: Overrides | None = None) -> Study:
    """Raises one InputError with all the problems that can be found."""
    scenario, problems = read(source, overrides)
    origin, grid = scenario.origin, scenario.grid
    notes: list[str] = []

    @contextmanager
    def collecting(key: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            problems.extend(origin.problem(key, problem) for problem in error.problems)

    problems += [origin.problem(*problem) for problem in rules.on_its_own(scenario)]
    with collecting("control.solver"):
        if scenario.control.solver != "auto":
            choose_solver(scenario.control.solver)
    case = flow = gains = None
    with collecting("grid.case"):
        if grid.case:
            case = _read_case(scenario, notes)
            flow = _own_flow(case.network)
    if case is None or flow is None:
        for key, file in ("grid.machines", grid.machines), ("control.gain", scenario.control.gain):
            if file and not Path(file).exists():
                problems.append(origin.problem(key, f"{file}: no such file"))
        raise InputError(*problems)

    network = case.network
    problems += [origin.problem(*problem) for problem in rules.on_its_case(scenario, case)]
    with collecting("grid.machines"):
        machines = read_machines(grid, case, flow, notes)
    with collecting("control.gain"):
        if scenario.control.gain:
            offline = np.array([unit.number for unit in case.units if not unit.on])
            gains = read_gains(Path(scenario.control.gain), network.generators.number, offline)
    if problems:
        raise InputError(*problems)

    load = network.buses.load
    hosts = (load.real * network.base_mva >= grid.renewable_min_load_mw - 1e-9) & (load.real > 0)
    bases = {"load": load, "renewables": grid.renewable_share * hosts * load.real + 0j}
    actual, forecast = {}, {}
    for name, base in bases.items():
        signal = getattr(scenario, name)
        actual[name] = signals.shaped(scenario, signal.shape, base)
        forecast[name] = signals.with_error(scenario, name, signal, actual[name])
    scenario = replace(scenario, grid=replace(grid, frequency_hz=network.frequency_hz))
    warnings = [origin.problem(*caution) for caution in rules.cautions(scenario)]
    return Study(scenario, network, flow, machines, gains, actual, forecast, notes, warnings)


def _read_case(scenario: Scenario, notes: list[str]) -> Case:
    name, frequency_hz = scenario.grid.case, scenario.grid.frequency_hz
    if not is_case_name(name) or name not in PYPOWER_CASES:
        raise InputError(f"{name!r} is not a PYPOWER case; {suggestion(name, PYPOWER_CASES)}")
    return build_case(name, pypower_case(name), frequency_hz or 60.0, notes)


def _own_flow(network: Network) -> Flow:
    """The case's own power flow, from its stored voltages or else from a flat start."""
    stored = network.buses.voltage
    for start in stored, np.full(network.size, stored[network.slack] / abs(stored[network.slack])):
        try:
            return power_flow(network, network.buses.load, network.generators.power.real, start)
        except NoFlow:
            continue
    raise InputError("the case's own power flow does not converge")
