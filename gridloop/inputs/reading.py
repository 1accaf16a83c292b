"""A scenario with all its files read and checked against each other."""

import dataclasses
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from itertools import product
from pathlib import Path

from msgspec.structs import replace

from gridloop.base.arrays import Array, Records
from gridloop.base.quantities import LocalGain
from gridloop.devices.catalogue import AnyDevice
from gridloop.devices.constants import Machine
from gridloop.errors import InputError
from gridloop.grid.areas import as_one_area
from gridloop.grid.flow.powerflow import Flow
from gridloop.grid.network import DcEnds, Network
from gridloop.grid.series import Series
from gridloop.grid.unit_data import UnitData
from gridloop.inputs import understood
from gridloop.inputs.cases.added_inverters import Units
from gridloop.inputs.cases.building import Case
from gridloop.inputs.cases.gain_table import has_voltage_control
from gridloop.inputs.cases.inverters import with_stored_split
from gridloop.inputs.editions import EDITION
from gridloop.inputs.profiles import of_the_case, weather
from gridloop.inputs.profiles.alignment import common_start
from gridloop.inputs.profiles.case_series import CaseSeries
from gridloop.inputs.profiles.measured import Measured
from gridloop.inputs.profiles.signals import actual_and_forecast
from gridloop.inputs.readers import Files, Reader, Stored
from gridloop.inputs.remarks import Remarks
from gridloop.inputs.scenario import inverter_rules, rules
from gridloop.inputs.scenario.links import Trace
from gridloop.inputs.scenario.origin import Origin
from gridloop.inputs.scenario.overrides import Overrides
from gridloop.inputs.scenario.plugins import catalogue_with
from gridloop.inputs.scenario.schema import Inverter, Scenario
from gridloop.inputs.scenario.solvers import choose_solver
from gridloop.inputs.scenario.toml_file import Source, read
from gridloop.inputs.understood import ProfileRows, Understood

SIGNALS = "load", "renewables"


@dataclass(frozen=True)
class Inputs:
    """A scenario, with the network, the machines and the series that it names.

    `machines` has each of the `devices` as a one-axis machine, for which gains are made.
    `actual` and `forecast` each hold a series for
    "load" and one for "renewables", by bus, and one for the power that is "available" to
    each generator from the sun or the wind. A fourth has the fixed output that is "scheduled" for
    each generator, with a base of zero where there is none. `traces` holds the links' measured
    delays. `edition` is that of the rules by which all this was read, and `understood` is what a
    run's folder keeps.
    """

    scenario: Scenario
    network: Network
    case_flow: Flow
    machines: list[Machine]
    devices: list[AnyDevice]
    given_gains: Records[LocalGain] | None
    actual: dict[str, Series]
    forecast: dict[str, Series]
    remarks: Remarks
    traces: dict[Trace, Array]
    edition: int
    understood: Understood

    @property
    def unit_data(self) -> UnitData | None:
        """The units' operating data, or None if the operator needs none."""
        return self.understood.unit_data

    @property
    def inverters(self) -> dict[int, Inverter]:
        """The solar plants, wind plants and batteries, by their places among the generators."""
        added = self.scenario.inverters
        of_case = of_the_case.inverters(self.scenario, self.understood.case)
        return of_case | dict(enumerate(added, len(self.devices) - len(added)))

    @property
    def at_start(self) -> tuple[Array, Array]:
        """The actual load and the actual renewable power at each bus, at t = 0."""
        return self.actual["load"].at(0), self.actual["renewables"].at(0)


class Problems:
    """Gathers what is wrong, so that all of it can be said at once."""

    def __init__(self, origin: Origin, found: list[str]) -> None:
        self.origin, self.found = origin, found

    def add(self, problems: Iterable[tuple[str, str]]) -> None:
        self.found += [self.origin.problem(key, cause) for key, cause in problems]

    @contextmanager
    def under(self, key: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.add((key, problem) for problem in error.problems)


def read_inputs(
    source: Source,
    overrides: Overrides | None = None,
    edition: int = EDITION,
    run: Path | None = None,
) -> Inputs:
    """Read a scenario and its files. Raises one InputError with all the problems to be found.

    With the folder of a `run` of that scenario, the files are taken as that run understood them.
    """
    scenario, found = read(source, overrides)
    grid, control = scenario.grid, scenario.control
    problems, remarks = Problems(scenario.origin, found), Remarks()
    problems.add(rules.on_its_own(scenario))
    with problems.under("control.solver"):
        if control.solver != "auto":
            choose_solver(control.solver)
    try:
        catalogue = catalogue_with(grid.plugins, scenario.origin)
    except InputError as error:  # the files would be misread without it
        raise InputError(*problems.found, *error.problems) from error
    earlier = understood.stored(run, Understood, catalogue) if run else None
    reader = Stored(earlier) if earlier else Files(catalogue, remarks, edition)
    by_key, links = _read_traces(scenario, problems, reader), scenario.links.tables()
    traces = {trace: delays for key, delays in by_key.items() if (trace := links[key].trace)}
    measured = _read_profiles(scenario, problems, reader)
    given_start = scenario.start
    scenario = replace(scenario, start=common_start(list(measured.values()), given_start, remarks))

    case = flow = gains = series = None
    with problems.under("grid.case"):
        if grid.case:
            case, flow = reader.case(grid)
            scenario, series = _with_series(scenario, given_start, measured, reader, remarks)
    if case is None or flow is None:
        files = ("grid.machines", grid.machines), ("control.gain", control.gain)
        problems.add((key, f"{f}: no such file") for key, f in files if f and not Path(f).exists())
        raise InputError(*problems.found)
    units = Units(case, flow, [], [])
    with problems.under("grid.machines"):
        units = Units(case, flow, *reader.devices(grid, case, flow))
    scenario = _with_sound_inverters(scenario, case.network, problems)
    is_whole = bool(units.devices)
    case, flow, machines, devices = units = reader.with_inverters(units, scenario.inverters)
    unit_data = None
    with problems.under("grid.units"):
        if scenario.operator.needs_unit_data and is_whole:
            unit_data = reader.unit_data(grid, units)
    network = case.network if control.agc.areas == "case" else as_one_area(case.network)
    if edition < 3:  # whose schedules of interchange leave the DC links out
        network = dataclasses.replace(network, dc_ends=DcEnds())
    problems.add(rules.on_its_case(scenario, case))
    problems.add(rules.on_its_links(scenario, network.generators.number.tolist(), traces))
    with problems.under("control.gain"):
        if control.gain:
            gains = reader.gains(Path(control.gain), case)
    actual, forecast = {}, {}
    for name in SIGNALS:
        with problems.under(name):
            if series and getattr(scenario, name).shape == "case":
                pair = of_the_case.load(scenario, case.network, series, remarks)
            else:
                pair = actual_and_forecast(scenario, name, network, measured, remarks)
            actual[name], forecast[name] = pair
    actual["available"], forecast["available"] = _available(
        scenario, case, series, measured, problems, remarks
    )
    actual["scheduled"], forecast["scheduled"] = of_the_case.scheduled(scenario, network, series)
    if problems.found:
        raise InputError(*problems.found)

    network = with_stored_split(network, devices)
    cautions = _cautions(scenario, case, network, gains)
    remarks.warnings += [scenario.origin.problem(*caution) for caution in cautions]
    scenario = replace(scenario, grid=replace(grid, frequency_hz=network.frequency_hz))
    plan = earlier.first_plan if earlier else None
    profiles = {key: ProfileRows.of(profile) for key, profile in measured.items()}
    heeds_damping = earlier.heeds_damping if earlier else edition >= 3
    kept = gains, profiles, by_key, unit_data, series, plan, heeds_damping
    return Inputs(
        scenario,
        network,
        flow,
        machines,
        devices,
        gains,
        actual,
        forecast,
        remarks,
        traces,
        edition,
        Understood(case, flow, machines, devices, *kept),
    )


def _cautions(
    scenario: Scenario, case: Case, network: Network, gains: Records[LocalGain] | None
) -> Iterator[tuple[str, str]]:
    """Name the keys that are valid, but will not do what they seem to."""
    yield from rules.cautions(scenario, network)
    if scenario.control.voltage_control and gains is not None and not has_voltage_control(gains):
        cause = "has no effect, as the table in control.gain has no k_voltage or k_accel"
        yield "control.voltage_control", cause
    if scenario.operator.dispatch == "opf" and case.left_out_of_opf:
        yield "operator.dispatch", f"the OPF ignores {case.left_out_of_opf}"


def _with_series(
    scenario: Scenario,
    given_start: datetime | None,
    measured: dict[str, Measured],
    reader: Reader,
    remarks: Remarks,
) -> tuple[Scenario, CaseSeries | None]:
    """Read a case's own series. Their first day is the start, unless the scenario has a date."""
    stamps = [profile.timeline.stamps for profile in measured.values()]
    has_date = given_start or any(not (each.elapsed or each.dateless) for each in stamps)
    series = reader.case_series(scenario if has_date else replace(scenario, start=None))
    if series:
        scenario = replace(scenario, start=scenario.start if has_date else series.start)
        series.warn_of_the_end(scenario.duration_s, remarks)
    elif scenario.load.shape == "case":
        cause = "the case has no series of its own, so the load is flat"
        remarks.warnings.append(scenario.origin.problem("load.shape", cause))
    return of_the_case.with_load_shape(scenario, series), series


def _with_sound_inverters(scenario: Scenario, network: Network, problems: Problems) -> Scenario:
    """A battery stands in for each faulty inverter, so that the rest can still be checked."""
    stand_in = replace(inverter_rules.DEFAULTS, bus=int(network.buses.number[0]))
    inverters = []
    for position, inverter in enumerate(scenario.inverters):
        found = list(inverter_rules.problems(inverter, network))
        problems.add((f"inverters.{position}.{key}", cause) for key, cause in found)
        inverters.append(stand_in if found else inverter)
    return replace(scenario, inverters=inverters)


def _with_weather(scenario: Scenario) -> dict[int, Inverter]:
    return {k: inverter for k, inverter in enumerate(scenario.inverters) if not inverter.is_battery}


def _available(
    scenario: Scenario,
    case: Case,
    series: CaseSeries | None,
    measured: dict[str, Measured],
    problems: Problems,
    remarks: Remarks,
) -> tuple[Series, Series]:
    pairs, first = {}, len(case.network.generators.bus) - len(scenario.inverters)
    with problems.under("renewables"):
        if series:
            pairs = of_the_case.available(scenario, case, series, measured, remarks)
    for k, inverter in _with_weather(scenario).items():
        with problems.under(name := f"inverters.{k}"):
            pairs[first + k] = weather.actual_and_forecast(
                scenario, name, inverter, measured, remarks
            )
    return weather.by_generator(pairs, case.network)


def _read_traces(scenario: Scenario, problems: Problems, reader: Reader) -> dict[str, Array]:
    """Read each trace once, and give it under the first key that names it."""
    traces, seen = {}, set()
    for key, table in scenario.links.tables().items():
        if table.trace and table.trace not in seen:
            with problems.under(f"{key}.trace"):
                traces[key] = reader.trace(key, table.trace)
                seen.add(table.trace)
    return traces


def _read_profiles(scenario: Scenario, problems: Problems, reader: Reader) -> dict[str, Measured]:
    measured = {}
    signals = {name: getattr(scenario, name) for name in SIGNALS}
    signals |= {f"inverters.{k}": inverter for k, inverter in _with_weather(scenario).items()}
    for which, name in product(("actual", "forecast"), signals):
        if profile := getattr(signals[name], which):
            with problems.under(key := f"{name}.{which}"):
                measured[key] = reader.profile(key, profile)
    return measured
