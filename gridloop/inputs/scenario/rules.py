"""What a scenario must satisfy beyond the type and range of each key.

Each rule yields a key and the cause of its problem.
"""

import re
from collections.abc import Callable
from typing import get_args

import numpy as np
from msgspec.structs import asdict

from gridloop.base.arrays import Array
from gridloop.base.user_code import OUTSIDE_THE_SCRIPT, is_class_name
from gridloop.errors import suggestion
from gridloop.grid.network import Network
from gridloop.inputs import limits
from gridloop.inputs.cases.building import Case
from gridloop.inputs.scenario import classes, event_rules, inverter_rules
from gridloop.inputs.scenario.event_rules import Problems, unknown_generator
from gridloop.inputs.scenario.events import Event
from gridloop.inputs.scenario.links import Link, Trace
from gridloop.inputs.scenario.schema import Control, Scenario, Sensors
from gridloop.inputs.scenario.values import Direction
from gridloop.laws.kinds import KINDS, kind_of

DISPATCHES = "pf", "slack", "opf", "economic"
ROUNDING = 1e-9


def _links(scenario: Scenario) -> dict[str, Link]:
    return {f"links.{name}": link for name, link in asdict(scenario.links).items()}


def _control(control: Control, models: str) -> Problems:
    for key, kind in control.kinds.items():
        if kind not in KINDS and not is_class_name(kind):
            yield key, f"{kind!r} is unknown; " + suggestion(kind, (*KINDS, "module:Class"))
        elif kind_of(kind).runs_exciters and models != "detailed":
            yield key, f'{kind} runs each unit\'s own controls; set grid.models = "detailed"'
        elif key != "control.kind" and (kind_of(kind).is_centralized or control.centralized):
            yield key, "lqr and agc command all generators together, so they cannot be mixed"
    if control.averages and control.peer_period_s < control.sample_s:
        yield "control.peer_period_s", f"must be at least control.sample_s ({control.sample_s:g})"
    if control.follows_agc and control.agc.period_s < control.sample_s:
        yield "control.agc.period_s", f"must be at least control.sample_s ({control.sample_s:g})"


def _own_classes(scenario: Scenario) -> Problems:
    control, agc, method = scenario.control, scenario.control.agc, scenario.operator.dispatch
    if method not in DISPATCHES and not is_class_name(method):
        known = *DISPATCHES, "module:Class"
        yield "operator.dispatch", f"{method!r} is unknown; {suggestion(method, known)}"
    if agc.law and not is_class_name(agc.law):
        yield "control.agc.law", f"must be a class of your own, as module:Class, not {agc.law!r}"
    if control.options and not control.custom:
        yield "control.options", "only a controller of your own (module:Class) takes options"
    if scenario.operator.options and ":" not in method:
        yield "operator.options", "only a dispatcher of your own (module:Class) takes options"
    if agc.options and not agc.law:
        yield "control.agc.options", "only a law of your own (control.agc.law) takes options"


def _link_keys(scenario: Scenario) -> Problems:
    for key, table in scenario.links.tables().items():
        for start, end in table.outages or ():
            if end <= start:
                yield f"{key}.outages", f"[{start:g}, {end:g}] must end after it starts"
        if re.fullmatch(r"links\.local.*\.(up|down)", key):
            yield key, "a local link is one round trip, so it has no directions"
        if re.fullmatch(r"links\.peer\.(up|down)", key):
            yield key, "what one peer sends another receives, so only a generator's table has this"


def _of_events(scenario: Scenario, rule: Callable[[Event], Problems]) -> Problems:
    for position, event in enumerate(scenario.events):
        for key, cause in rule(event):
            yield f"events.{position}.{key}", cause


def on_its_own(scenario: Scenario) -> Problems:
    control, duration_s = scenario.control, scenario.duration_s
    yield from _control(control, scenario.grid.models)
    yield from _link_keys(scenario)
    yield from _own_classes(scenario)
    if duration_s / min(control.sample_s, scenario.record.every_s) > limits.SAMPLES:
        yield "duration_s", f"takes more than the limit of {limits.SAMPLES:.0e} samples"
    if duration_s / scenario.operator.period_s > limits.DISPATCHES:
        yield "operator.period_s", f"makes more than the limit of {limits.DISPATCHES} dispatches"
    if scenario.operator.period_s < control.sample_s:
        yield "operator.period_s", f"must be at least control.sample_s ({control.sample_s:g})"
    for name, signal in ("load", scenario.load), ("renewables", scenario.renewables):
        if not signal.forecast:
            continue
        if not signal.actual:
            yield f"{name}.forecast", f"needs {name}.actual, whose peak sets the scale"
        elif signal.forecast.buses.keys() != signal.actual.buses.keys():
            yield f"{name}.forecast.buses", f"must name the same buses as {name}.actual.buses"
    if scenario.load.impedance_share + scenario.load.current_share > 1 + ROUNDING:
        yield "load.current_share", "must add up to at most 1 with load.impedance_share"
    if (total := sum(share for _, share in scenario.protection.shed)) > 1 + ROUNDING:
        yield "protection.shed", f"its shares add up to {total:g}, which is more than all the load"
    yield from _of_events(scenario, event_rules.on_its_own)


def on_its_case(scenario: Scenario, case: Case) -> Problems:
    network, control = case.network, scenario.control
    numbers, in_the_file = network.generators.number, len(case.units)
    named: dict[str, Control | Sensors | Link] = {"control": control, "sensors": scenario.sensors}
    for key, table in (named | _links(scenario)).items():
        for number in table.generators:
            yield from unknown_generator(f"{key}.generators.{number}", number, network, in_the_file)
    for position, pair in enumerate(() if isinstance(control.peers, str) else control.peers):
        for number in pair:
            yield from unknown_generator(f"control.peers.{position}", number, network, in_the_file)
        if pair[0] == pair[1]:
            yield f"control.peers.{position}", "must name two different generators"
    for number in scenario.grid.out_of_service:
        if not 0 < number <= in_the_file:
            yield from unknown_generator("grid.out_of_service", number, network, in_the_file)
    if np.isin(numbers, scenario.grid.out_of_service).all():
        yield "grid.out_of_service", "leaves no generator in service"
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
    yield from _of_partners(scenario, network)
    yield from _of_events(
        scenario, lambda event: event_rules.on_its_network(event, network, in_the_file)
    )


def _of_partners(scenario: Scenario, network: Network) -> Problems:
    pmu, helics = scenario.realtime.pmu, scenario.helics
    named = {"realtime.pmu.buses": pmu.buses} if pmu else {}
    if helics:
        named |= {"helics.buses": helics.buses or [], "helics.loads": list(helics.loads)}
    for key, buses in named.items():
        for number in buses:
            yield from event_rules.unknown_bus(key, number, network)
    if pmu and network.frequency_hz not in (50, 60):
        yield "realtime.pmu", "the standard knows only grids of 50 and 60 Hz"


def on_its_links(scenario: Scenario, numbers: list[int], traces: dict[Trace, Array]) -> Problems:
    """The links that carry a message at every sample must not hold too many."""
    control = scenario.control
    key = f"links.{control.sampled_link}"
    ways = [_links(scenario)[key].of(n, way) for n in numbers for way in get_args(Direction)]
    longest_s = max(link.delay_s + link.jitter_s for link in ways)
    longest_s += event_rules.added_delay_s(scenario.events, control.sampled_link)
    longest_s += max(
        np.nanmax(traces.get(link.trace, 0), initial=0) if link.trace else 0 for link in ways
    )
    if longest_s / control.sample_s * len(numbers) > limits.MESSAGES_IN_FLIGHT:
        yield key, f"keeps more than the limit of {limits.MESSAGES_IN_FLIGHT} commands in flight"
    replayed = event_rules.replayed_samples(scenario.events, control.sample_s, len(numbers))
    if replayed > limits.REPLAYED_SAMPLES:
        yield "events", f"replay more than the limit of {limits.REPLAYED_SAMPLES} samples"


def _unused_by_the_fleet(control: Control, has_inverters: bool) -> Problems:
    by_angle = control.restores_locally or (has_inverters and control.has_local_gain)
    if control.restore_s != Control().restore_s and not by_angle:
        yield "control.restore_s", "is unused, as no generator's kind is angle or consensus"
    if control.agc.law and not control.follows_agc:
        yield "control.agc.law", "is unused, as no generator's kind is conventional_agc"
    for number, unit in control.generators.items():
        if unit.share is not None and not control.kind_at(number).restores:
            yield f"control.generators.{number}.share", f"is unused by {control.of(number).kind}"


def cautions(scenario: Scenario, network: Network) -> Problems:
    """What is allowed, but is probably a mistake."""
    control, renewables = scenario.control, scenario.renewables
    for position, event in enumerate(scenario.events):
        if event.at_s >= scenario.duration_s:
            yield f"events.{position}.at_s", "is not before the end of the run, so it never happens"
    yield from _of_events(scenario, lambda event: event_rules.cautions(event, control, network))
    yield from _unused_by_the_fleet(control, bool(network.generators.is_inverter.any()))
    for position, inverter in enumerate(scenario.inverters):
        for key, cause in inverter_rules.cautions(inverter):
            yield f"inverters.{position}.{key}", cause
    for key, name in classes.named(scenario).items():
        if name.startswith("__main__:"):
            yield key, OUTSIDE_THE_SCRIPT
    if control.synthesis == "tuned" and not control.has_local_gain:
        yield "control.synthesis", f"is unused by {control.kind}"
    if control.synthesis != "tuned" and control.tuning != Control().tuning:
        yield "control.tuning", 'is unused unless control.synthesis is "tuned"'
    if control.voltage_control and not control.has_local_gain:
        yield "control.voltage_control", f"is unused by {control.kind}"
    if scenario.operator.reserve and not scenario.grid.limits:
        yield "operator.reserve", "has no effect while grid.limits is false"
    for margin in "voltage_margin_pu", "reactive_margin":
        if getattr(scenario.operator, margin) and scenario.operator.dispatch != "opf":
            yield f"operator.{margin}", 'has no effect unless operator.dispatch is "opf"'
    if control.centralized and scenario.links.local != Link():
        yield "links.local", f"is unused: {control.kind} runs over the operator links"
    if scenario.links.peer != Link() and not event_rules.may_talk(control):
        yield "links.peer", "is unused, as no generator's kind is consensus or a class of your own"
    if control.gain and not control.has_local_gain:
        yield "control.gain", f"is unused by {control.kind}"
    for name, signal in ("load", scenario.load), ("renewables", renewables):
        if signal.actual and signal.shape != "flat":
            yield f"{name}.shape", f"is unused, as {name}.actual is given"
    has_dyr = (scenario.grid.machines or "").lower().endswith(".dyr")
    if scenario.grid.plugins and not (scenario.grid.models == "detailed" and has_dyr):
        yield "grid.plugins", 'is unused without grid.models = "detailed" and a DYR file'
    g = network.generators
    has_plants = g.case_inverters is not None and (g.case_inverters & (g.p_min == 0)).any()
    if has_plants and scenario.grid.renewable_share:
        yield "grid.renewable_share", "comes on top of the case's own solar and wind plants"
    if not (has_plants or scenario.grid.renewable_share) and renewables != type(renewables)():
        yield "renewables", "has no effect while grid.renewable_share is 0"
