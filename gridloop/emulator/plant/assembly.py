"""The kernel's plant, laid out at rest on the first dispatch."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from gridloop.analysis.initialisation import Initialisation
from gridloop.analysis.step_size import longest_step_s, substeps
from gridloop.base.arrays import Array, Records, records
from gridloop.base.clock import NEVER, SECOND, to_ns
from gridloop.base.randomness import stream
from gridloop.devices.remote import wire_probes
from gridloop.emulator.kernel import lu
from gridloop.emulator.kernel.branches import Branch
from gridloop.emulator.kernel.demand import BusLoad, CommonNoise, Knots, Source
from gridloop.emulator.kernel.islands import Island
from gridloop.emulator.kernel.layout import Converter, PlantArrays, Status, TerminalCourse
from gridloop.emulator.kernel.limiters import Limiter
from gridloop.emulator.kernel.network import NetworkArrays, SensitiveLoad
from gridloop.emulator.kernel.relays import Stage
from gridloop.grid.network import Network
from gridloop.grid.series import Series
from gridloop.inputs.reading import Inputs
from gridloop.inputs.scenario.events import Event, Step
from gridloop.inputs.scenario.schema import Inverter, Load, Protection, Signal


def assemble(initial: Initialisation) -> tuple[PlantArrays, Array, Array]:
    """Lay out the plant. Also returns each bus's place in it, and each device's substeps."""
    inputs, layout = initial.inputs, initial.layout
    admittance = inputs.network.admittance()
    place, factors, blocks = lu.plan(admittance)
    row, column, value = entries(admittance, place)
    status = _status(initial)
    block = np.array([blocks[cell] for cell in zip(row.tolist(), column.tolist(), strict=True)])
    load, sensitive = loads(initial, place, inputs.scenario.events)

    divisions = substeps(initial, status[0].step_ns / SECOND)
    fleet = layout.fleet(place[inputs.network.generators.bus], divisions)
    ports = fleet.ports
    wire_probes(ports, place)
    inertia = initial.inertia * inputs.network.generators.on
    ports.weight = inertia / inertia.sum()
    ports.freedom = ports.freedom_origin = ports.freedom_target = initial.uncurtailed
    centre = ports.weight @ ports.delta
    ports.origin = ports.anchor = ports.delta - centre
    voltage = initial.first.voltage[np.argsort(place)] * np.exp(-1j * centre)

    closed = inputs.network.branches.closed.copy()
    converters = inputs.network.buses.converters
    ends = np.union1d(np.flatnonzero(converters), inputs.network.dc_ends.bus)
    net = NetworkArrays(
        value=value,
        block=block.astype(np.uint32),
        factors=factors,
        slopes=np.zeros((len(place), 4)),
        demand=np.zeros_like(voltage),
        sensitive=sensitive,
        currents=np.zeros_like(voltage),
        nudged=np.zeros((2, len(place)), complex),
    )
    plant = PlantArrays(
        status=status,
        x=layout.x.copy(),
        fleet=fleet,
        trial=layout.x.copy(),
        slope=np.zeros_like(layout.x),
        courses=records(TerminalCourse, len(ports)),
        spare_ports=ports.copy(),
        voltage=voltage,
        previous=voltage.copy(),
        net=net,
        load=load,
        renewables=_source(inputs, "renewables", place, []),
        weather=_weather(inputs),
        load_model=initial.load_model,
        converters=records(Converter, len(ends), bus=place[ends], power=converters[ends]),
        branches=metered(inputs.network, place, np.arange(len(closed))),
        closed=closed,
        islands=records(Island, len(ports), number=1),
        island_of=np.zeros(len(place), np.uint32),
        limiters=_limiters(initial),
    )
    return plant, place, divisions


def _limiters(initial: Initialisation) -> Records[Limiter]:
    at, g = initial.with_limiters, initial.inputs.network.generators
    limits = {"q_min": g.q_min[at], "q_max": g.q_max[at], "xd": initial.unlimited.xd[at]}
    delay_s = initial.inputs.scenario.grid.limiter_delay_s
    return records(Limiter, len(at), port=at, delay_s=delay_s, **limits)


def metered(network: Network, place: Array, chosen: Array) -> Records[Branch]:
    own, _, mutual, _ = (admittance[chosen] for admittance in network.branches.admittances())
    ends = {
        "start": place[network.branches.start[chosen]],
        "end": place[network.branches.end[chosen]],
    }
    return records(Branch, len(chosen), own=own, mutual=mutual, index=chosen, **ends)


def relay_stages(protection: Protection, nominal_hz: float, islands: int) -> Records[Stage]:
    w_below = [2 * math.pi * (below_hz - nominal_hz) for below_hz, _ in protection.shed] * islands
    timing = {"below_since_ns": NEVER, "tripped_ns": NEVER}
    delay_ns = to_ns(protection.shed_delay_s)
    return records(Stage, len(w_below), w_below=w_below, delay_ns=delay_ns, **timing)


def entries(admittance: sparse.csr_array, place: Array) -> tuple[Array, Array, Array]:
    """Row, column and value, in the order that checkpoints have them."""
    table = admittance.tocoo()
    order = np.argsort(np.arange(table.nnz) - admittance.indptr[table.row], kind="stable")
    return place[table.row[order]], place[table.col[order]], table.data[order]


def _status(initial: Initialisation) -> Records[Status]:
    scenario = initial.inputs.scenario
    sample_ns, every_ns = to_ns(scenario.control.sample_s), to_ns(scenario.record.every_s)
    # Steps meet the recorded instants, unless that would take over ten times as many.
    beat_ns = math.gcd(sample_ns, every_ns)
    if beat_ns * 10 < min(sample_ns, every_ns):
        beat_ns = sample_ns
    longest_s = min(longest_step_s(initial), every_ns / SECOND)
    step_ns = math.ceil(beat_ns / math.ceil(beat_ns / to_ns(longest_s)))
    timing = {"sample_ns": sample_ns, "beat_ns": beat_ns, "step_ns": step_ns, "part_ns": step_ns}
    omega_0 = initial.inputs.network.omega_0
    return records(Status, 1, omega_0=omega_0, sampled_ns=NEVER, island_count=1, **timing)


def loads(
    initial: Initialisation, place: Array, events: list[Event]
) -> tuple[Source, Records[SensitiveLoad]]:
    """Lay out a load at each bus that has one, or gets one from an event or a federate."""
    steps = (event for event in events if isinstance(event, Step) and event.is_absolute)
    further, helics = (
        [n for step in steps for n in step.buses or ()],
        initial.inputs.scenario.helics,
    )
    load = _source(initial.inputs, "load", place, [*further, *(helics.loads if helics else ())])
    buses = load.per_bus.bus if any(initial.load_model) else np.zeros(0, int)
    v_0 = abs(initial.first.voltage[np.argsort(place)][buses])
    return load, records(SensitiveLoad, len(buses), bus=buses, v_0=v_0)


def _source(inputs: Inputs, name: str, place: Array, further_buses: list[int]) -> Source:
    series, signal = inputs.actual[name], getattr(inputs.scenario, name)
    buses = np.flatnonzero((series.base != 0) | np.isin(inputs.network.buses.number, further_buses))
    streams = [f"noise/{name}/{number}" for number in inputs.network.buses.number[buses]]
    source = _noisy(series, buses, [signal] * len(buses), streams, inputs.scenario.seed, [signal])
    source.per_bus.bus = place[buses]
    return source


def _weather(inputs: Inputs) -> Source:
    """Lay out what the sun and the wind offer each inverter, as a share of its rating."""
    series = inputs.actual["available"]
    places, numbers = np.flatnonzero(series.base), inputs.network.generators.number
    signals = [inverter for inverter in inputs.inverters.values() if not inverter.is_battery]
    streams = [f"noise/inverters/{number}" for number in numbers[places]]
    source = _noisy(series, places, signals, streams, inputs.scenario.seed, signals)
    source.per_bus.power = 1
    return source


def _noisy(
    series: Series,
    places: Array,
    signals: Sequence[Signal],
    streams: list[str],
    seed: int,
    setting_knots: Sequence[Signal],
) -> Source:
    """Give these places of a series the noise of their signals, each from its own stream."""
    times_s = [signal.noise_time_s for signal in setting_knots]
    times_s += [signal.common_noise_time_s for signal in setting_knots if signal.common_noise]
    knot_s = 0.05 if all(time_s >= 1 for time_s in times_s) else 0.01
    start = series.factors_at(np.zeros(1))[0, series.column[places]]
    per_bus = records(BusLoad, len(places), scale=1, served=1, before=start, after=start)
    per_bus.power, per_bus.bus, per_bus.column = series.base[places], places, series.column[places]
    per_bus.key = np.array([stream(seed, name) for name in streams], np.uint64)
    per_bus.deviation = [signal.noise for signal in signals]
    per_bus.memory = [math.exp(-knot_s / signal.noise_time_s) for signal in signals]
    common, per_bus.common = _common_noises(signals, seed, knot_s)
    return Source(
        per_bus,
        records(Knots, 1, knot_ns=to_ns(knot_s)),
        np.array(series.times_s),
        np.array(series.factors, order="C"),
        np.zeros((2, len(series.base)), complex),
        common,
    )


def _common_noises(
    signals: Sequence[Signal], seed: int, knot_s: float
) -> tuple[Records[CommonNoise], list[int]]:
    """Make a row for each common noise that differs. Also returns each signal's row."""
    if not any(signal.common_noise for signal in signals):
        return records(CommonNoise, 0), [0] * len(signals)
    each = [(_sharers(s), s.common_noise, s.common_noise_time_s) for s in signals]
    distinct = list(dict.fromkeys(each))
    names, deviations, times_s = zip(*distinct, strict=True)
    common = records(CommonNoise, len(distinct), deviation=deviations)
    common.memory = [math.exp(-knot_s / time_s) for time_s in times_s]
    common.key = np.array([stream(seed, f"common_noise/{name}") for name in names], np.uint64)
    return common, [distinct.index(keys) for keys in each]


def _sharers(signal: Signal) -> str:
    """Name those who draw their common noise from the same stream as this signal."""
    if isinstance(signal, Inverter):
        return signal.source
    return "load" if isinstance(signal, Load) else "renewables"
