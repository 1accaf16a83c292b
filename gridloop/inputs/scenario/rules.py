"""What a scenario must satisfy beyond the type and range of each key.

Each rule yields a key and the cause of its problem.
"""

import re
from collections.abc import Iterator
from typing import get_args

import numpy as np

from gridloop.arrays import Array
from gridloop.errors import suggestion
from gridloop.grid.network import Network
from gridloop.inputs import limits
from gridloop.inputs.cases.building import Case
from gridloop.inputs.remarks import listed
from gridloop.inputs.scenario.schema import (
    CENTRALIZED,
    CONVENTIONAL,
    AtGenerator,
    Control,
    Direction,
    Fault,
    Link,
    Scenario,
    Sensors,
    SetLink,
    Step,
    StepSetPoint,
    Switching,
    Trace,
)

Problems = Iterator[tuple[str, str]]
KINDS = "ndae", "droop", *CENTRALIZED, *CONVENTIONAL
ROUNDING = 1e-9


def _links(scenario: Scenario) -> dict[str, Link]:
    return {"links.operator": scenario.links.operator, "links.local": scenario.links.local}


def _control(control: Control, models: str) -> Problems:
    for key, kind in control.kinds.items():
        if kind not in KINDS and not re.fullmatch(r"\w+(\.\w+)*:\w+", kind):
            yield key, f"{kind!r} is unknown; " + suggestion(kind, (*KINDS, "module:Class"))
        elif kind in CONVENTIONAL and models != "detailed":
            yield key, f'{kind} runs each unit\'s own controls; set grid.models = "detailed"'
        elif key != "control.kind" and (kind in CENTRALIZED or control.centralized):
            yield key, "lqr and agc command all generators together, so they cannot be mixed"
    if control.uses("conventional_agc") and control.agc.period_s < control.sample_s:
        yield "control.agc.period_s", f"must be at least control.sample_s ({control.sample_s:g})"


def _link_keys(scenario: Scenario) -> Problems:
    for key, table in scenario.links.tables().items():
        for start, end in table.outages or ():
            if end <= start:
                yield f"{key}.outages", f"[{start:g}, {end:g}] must end after it starts"
        if re.fullmatch(r"links\.local.*\.(up|down)", key):
            yield key, "a local link is one round trip, so it has no directions"
    for position, event in enumerate(scenario.events):
        if isinstance(event, SetLink) and {event.delay_s, event.jitter_s, event.loss} == {None}:
            yield f"events.{position}.kind", "set_link needs one of delay_s, jitter_s and loss"


def on_its_own(scenario: Scenario) -> Problems:
    control, duration_s = scenario.control, scenario.duration_s
    yield from _control(control, scenario.grid.models)
    yield from _link_keys(scenario)
    if control.options and not control.custom:
        yield "control.options", "only a controller of your own (module:Class) takes options"
    if duration_s / min(control.sample_s, scenario.record.every_s) > limits.SAMPLES:
        yield "duration_s", f"takes more than the limit of {limits.SAMPLES:.0e} samples"
    if duration_s / scenario.operator.period_s > limits.DISPATCHES:
        yield "operator.period_s", f"makes more than the limit of {limits.DISPATCHES} dispatches"
    if scenario.operator.period_s < control.sample_s:
        yield "operator.period_s", f"must be at least control.sample_s ({control.sample_s:g})"
    for name, signal in ("load", scenario.load), ("renewables", scenario.renewables):
        if signal.forecast and not signal.actual:
            yield f"{name}.forecast", f"needs {name}.actual, whose peak sets the scale"
        elif (
            signal.forecast
            and signal.actual
            and signal.forecast.buses.keys() != signal.actual.buses.keys()
        ):
            yield f"{name}.forecast.buses", f"must name the same buses as {name}.actual.buses"
    if scenario.load.impedance_share + scenario.load.current_share > 1 + ROUNDING:
        yield "load.current_share", "must add up to at most 1 with load.impedance_share"
    if (total := sum(share for _, share in scenario.protection.shed)) > 1 + ROUNDING:
        yield "protection.shed", f"its shares add up to {total:g}, which is more than all the load"
    for position, event in enumerate(scenario.events):
        if isinstance(event, Step) and event.load and event.is_absolute:
            yield f"events.{position}.load", "cannot stand beside load_mw or load_mvar; give one"


def on_its_case(scenario: Scenario, case: Case) -> Problems:
    network, control = case.network, scenario.control
    numbers = network.generators.number

    def generator(key: str, number: int) -> Problems:
        if number not in numbers:
            state = "is out of service" if 0 < number <= len(case.units) else "does not exist"
            yield key, f"generator {number} {state}; the case has {listed(numbers)}"

    def bus(key: str, number: int) -> Problems:
        if number not in network.buses.number:
            yield key, f"the case has no bus {number} in service"

    named: dict[str, Control | Sensors | Link] = {"control": control, "sensors": scenario.sensors}
    for key, table in (named | _links(scenario)).items():
        for number in table.generators:
            yield from generator(f"{key}.generators.{number}", number)
    if control.centralized and len(numbers) > limits.CENTRALIZED_GENERATORS:
        yield (
            "control.kind",
            f"{control.kind} takes at most {limits.CENTRALIZED_GENERATORS} generators",
        )
    if scenario.operator.dispatch == "opf" and not len(network.generators.cost):
        yield "operator.dispatch", 'the case has no generator costs to optimise; use "pf"'
    for position, (below_hz, _) in enumerate(scenario.protection.shed):
        if below_hz >= network.frequency_hz:
            cause = f"{below_hz:g} Hz is not below the nominal {network.frequency_hz:g} Hz"
            yield f"protection.shed.{position}", cause

    for position, event in enumerate(scenario.events):
        key = f"events.{position}"
        if isinstance(event, AtGenerator | SetLink) and event.generator is not None:
            yield from generator(f"{key}.generator", event.generator)
        elif isinstance(event, Fault):
            yield from bus(f"{key}.bus", event.bus)
        elif isinstance(event, Step):
            for number in event.buses or ():
                yield from bus(f"{key}.buses", number)
            if event.is_absolute and not event.buses and not (network.buses.load.real > 0).any():
                yield f"{key}.buses", "is needed, as the case has no load to spread the step over"
        elif isinstance(event, Switching):
            count = len(network.branches_between(event.from_bus, event.to_bus))
            between = f"buses {event.from_bus} and {event.to_bus}"
            if not count:
                yield f"{key}.from_bus", f"no branch joins {between}"
            elif (event.circuit or 1) > count:
                yield f"{key}.circuit", f"must be at most {count}, the circuits between {between}"


def on_its_links(scenario: Scenario, numbers: list[int], traces: dict[Trace, Array]) -> Problems:
    """The links that carry a message at every sample must not hold too many."""
    control = scenario.control
    key = f"links.{scenario.sampled_link}"
    own = [_links(scenario)[key].of(n, way) for n in numbers for way in get_args(Direction)]
    longest_s = max(link.delay_s + link.jitter_s for link in own) + scenario.added_delay_s
    longest_s += max(
        np.nanmax(traces.get(link.trace, 0), initial=0) if link.trace else 0 for link in own
    )
    if longest_s / control.sample_s * len(numbers) > limits.MESSAGES_IN_FLIGHT:
        yield key, f"keeps more than the limit of {limits.MESSAGES_IN_FLIGHT} commands in flight"


def _unused_by_the_fleet(control: Control) -> Problems:
    if control.restore_s != Control().restore_s and not control.uses("angle"):
        yield "control.restore_s", "is unused, as no generator's kind is angle"
    for number, own in control.generators.items():
        if own.share is not None and control.of(number).kind not in ("angle", "conventional_agc"):
            yield f"control.generators.{number}.share", f"is unused by {control.of(number).kind}"


def cautions(scenario: Scenario, network: Network) -> Problems:
    """What is allowed, but has no effect and so is probably a mistake."""
    control, renewables = scenario.control, scenario.renewables
    for position, event in enumerate(scenario.events):
        if event.at_s >= scenario.duration_s:
            yield f"events.{position}.at_s", "is not before the end of the run, so it never happens"
        if isinstance(event, SetLink) and event.link == "local" and control.centralized:
            yield f"events.{position}.link", f"is unused: {control.kind} has no local links"
        if isinstance(event, StepSetPoint) and control.centralized:
            yield (
                f"events.{position}.kind",
                f"has no effect: {control.kind} keeps its own set points",
            )
        if isinstance(event, Step) and event.load:
            empty = [n for n in event.buses or () if not network.buses.load[network.bus_index(n)]]
            if empty:
                cause = f"bus {listed(empty)} has no load to scale; load_mw adds some"
                yield f"events.{position}.buses", cause
    yield from _unused_by_the_fleet(control)
    if control.voltage_control and not control.has_local_gain:
        yield "control.voltage_control", f"is unused by {control.kind}"
    if scenario.operator.reserve and not scenario.grid.limits:
        yield "operator.reserve", "has no effect while grid.limits is false"
    if scenario.operator.voltage_margin_pu and scenario.operator.dispatch != "opf":
        yield "operator.voltage_margin_pu", 'has no effect unless operator.dispatch is "opf"'
    if control.centralized and scenario.links.local != Link():
        yield "links.local", f"is unused: {control.kind} runs over the operator links"
    if control.gain and not control.has_local_gain:
        yield "control.gain", f"is unused by {control.kind}"
    for name, signal in ("load", scenario.load), ("renewables", renewables):
        if signal.actual and signal.shape != "flat":
            yield f"{name}.shape", f"is unused, as {name}.actual is given"
    if not scenario.grid.renewable_share and renewables != type(renewables)():
        yield "renewables", "has no effect while grid.renewable_share is 0"
