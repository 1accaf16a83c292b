"""What `gridloop check` prints."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from gridloop.analysis.cautions import cautions
from gridloop.analysis.initialisation import Initialisation
from gridloop.analysis.tuning.tuned import check_size
from gridloop.cli.display import print_rows, warn
from gridloop.emulator.loop.events import schedule
from gridloop.errors import abridged
from gridloop.grid import areas
from gridloop.inputs.reading import Inputs
from gridloop.inputs.remarks import listed
from gridloop.inputs.scenario.links import Link
from gridloop.inputs.scenario.schema import (
    Grid,
    Load,
    OperatorSettings,
    Protection,
    SensorOverride,
    Sensors,
    Signal,
)
from gridloop.operator.knowledge import Units
from gridloop.results.size import lack_of_room, table_bytes
from gridloop.results.words import counted, duration

SHORTCOMINGS = "dispatch_beyond_limits", "dispatch_short_of_reserve"


def describe(initial: Initialisation, in_full: bool = False) -> None:
    """Print what was understood. Long lists are cut to a few of each kind, unless `in_full`."""
    shown: Callable[[list[str]], list[str]] = list if in_full else abridged
    check_size(initial)
    inputs = initial.inputs
    scenario, network = inputs.scenario, inputs.network
    control, operator = scenario.control, scenario.operator
    sizes = (
        counted(network.size, "bus", "es"),
        counted(int(network.branches.closed.sum()), "branch", "es"),
        counted(len(inputs.machines), "generator"),
    )
    source = control.gain or ("tuning" if control.synthesis == "tuned" else "the LMI")
    gain = f"; gains from {source}" if control.has_local_gain else ""
    if control.has_local_gain and control.voltage_control:
        gain += ", with voltage control"
    fallbacks = [text for kind, text in initial.first_events if kind == "dispatch_fallback"]
    assumed = [text for kind, text in initial.first_events if kind in SHORTCOMINGS]
    changes = [f"{c.at_ns / 1e9:g} s: {c.kind}, {c}" for c in schedule(scenario.events)]
    start = f" from {scenario.start}" if scenario.start else ""
    rows = {
        "Run": f"{duration(scenario.duration_s)}{start}, seed {scenario.seed}, "
        f"recorded every {duration(scenario.record.every_s)}",
        "Grid": f"{scenario.grid.case}: {', '.join(sizes)}\n{network.base_mva:g} MVA base, "
        f"{network.frequency_hz:g} Hz, limits {'on' if scenario.grid.limits else 'off'}"
        + _plant(scenario.grid)
        + _out_of_service(initial),
        "Generators": "\n".join(shown(_generators(initial))),
        "Load": _signal(inputs, "load") + _load_model(scenario.load),
        "Renewables": _signal(inputs, "renewables"),
        **({"Inverters": "\n".join(shown(_inverters(initial)))} if inputs.inverters else {}),
        "Control": f"{control.kind}, sampled every {1000 * control.sample_s:g} ms{gain}"
        + _fleet(initial),
        "Sensors": _sensors(scenario.sensors),
        "Operator": f"{operator.dispatch} every {duration(operator.period_s)}, "
        f"ramped over {duration(operator.ramp_s)}{_margins(operator)}",
        **({"Commitment": _commitment(initial)} if operator.commitment else {}),
        **({"Units": "\n".join(shown(_units(initial)))} if inputs.unit_data else {}),
        **({"Limiters": _limiters(initial)} if scenario.grid.field_limiters else {}),
        **({"Taps": "\n".join(shown(_taps(initial)))} if network.regulators else {}),
        "Load shedding": _shedding(scenario.protection),
        "Operator links": _link(scenario.links.operator),
        "Local links": _link(scenario.links.local),
        **({"Peer links": "\n".join(shown(_peers(initial)))} if any(initial.peers) else {}),
        "Events": "\n".join(shown(changes)) or "none",
        "Assumed": "\n".join(shown([*inputs.remarks.notes, *assumed])) or "nothing",
    }
    print(f"{scenario.origin.label} is valid.")
    print_rows(rows)
    warnings = inputs.remarks.warnings + cautions(initial)
    warnings += [f"the first dispatch: {fallback}" for fallback in fallbacks]
    warnings += [
        f"the first {kind.removesuffix('_gave_up')} gives up {text}"
        for kind, text in initial.first_events
        if kind.endswith("_gave_up")
    ]
    warnings += lack_of_room(table_bytes(scenario, network), Path("runs"))
    for warning in shown(warnings):
        warn(warning)


def _plant(grid: Grid) -> str:
    words = ["the paper's units" if grid.models == "paper" else "detailed models"]
    if grid.deadband_hz:
        words.append(f"a deadband of {1000 * grid.deadband_hz:g} mHz")
    if grid.valve_rate_pu_per_s:
        words.append(f"valves limited to {grid.valve_rate_pu_per_s:g} pu/s")
    return f"\n{', '.join(words)}"


def _out_of_service(initial: Initialisation) -> str:
    off = initial.inputs.network.generators.number[~initial.on]
    return f"\ngenerator {listed(off)}: off at the start" if len(off) else ""


def _generators(initial: Initialisation) -> list[str]:
    """Say where each generator is, as its number need not be that of its bus."""
    network = initial.inputs.network
    buses = network.buses.number[network.generators.bus]
    outputs_mw = initial.first.power.real * network.base_mva
    return [
        f"{number} at bus {bus}, " + (f"{mw:z,.1f} MW at the start" if is_on else "off")
        for number, bus, mw, is_on in zip(
            network.generators.number, buses, outputs_mw, initial.on, strict=True
        )
    ]


def _limiters(initial: Initialisation) -> str:
    numbers = initial.inputs.network.generators.number[initial.with_limiters]
    if not len(numbers):
        return "none, as no generator has a field winding"
    delay_s = initial.inputs.scenario.grid.limiter_delay_s
    return f"on generator {listed(numbers)}, after {delay_s:g} s at 120% of the field current"


def _taps(initial: Initialisation) -> list[str]:
    network, keys = initial.inputs.network, initial.inputs.scenario.grid
    base, whose = (
        network.base_mva,
        "as in the file" if initial.inputs.understood.case.is_raw else "typical",
    )
    lines = [
        f"{whose}; a tap moves after {keys.tap_delay_s:g} s and then every {keys.tap_step_s:g} s, "
        f"and a shunt every {keys.shunt_delay_s:g} s"
    ]
    for r in network.regulators:
        (low, high), bus = r.band(initial.first.voltage), network.buses.number[r.bus]
        band = f"bus {bus} at {low:.3f} to {high:.3f} pu"
        if r.quantity != "voltage":
            unit = "MW" if r.quantity == "active power" else "Mvar"
            band = f"{low * base:g} to {high * base:g} {unit} from bus {bus}"
        least, most = (r.setting_words(k, base) for k in (r.settings.argmin(), r.settings.argmax()))
        lines.append(
            f"{r.name}: holds {band}, with {len(r.settings)} positions from {least} to {most}"
        )
    return lines


def _commitment(initial: Initialisation) -> str:
    keys = initial.inputs.scenario.operator.commitment
    assert keys
    reserve = "any one machine" if keys.reserve_mw is None else f"{keys.reserve_mw:,g} MW"
    floor = f", at least {keys.min_inertia_mws:,g} MWs of inertia" if keys.min_inertia_mws else ""
    words = {"plan": "the first plan runs", "quick_start": "beyond that plan,"}
    lines = [f"{words[kind]} {text}" for kind, text in initial.first_events if kind in words]
    return "\n".join(
        [f"{duration(keys.horizon_s)} ahead, with a reserve for {reserve}{floor}", *lines]
    )


def _units(initial: Initialisation) -> list[str]:
    units, network = Units(initial.knowledge), initial.inputs.network
    data, base = units.data, network.base_mva
    return [
        f"generator {network.generators.number[i]}: "
        f"{units.p_min[i] * base:.4g} to {units.p_max[i] * base:.4g} MW, "
        f"{data.ramp[i] * base * 60:.3g} MW a minute, "
        + (
            "must run"
            if data.must_run[i]
            else f"up for {data.min_up_s[i] / 3600:g} h, down for {data.min_down_s[i] / 3600:g} h, "
            f"{data.start_cost[i]:,.0f} for a start"
        )
        for i in np.flatnonzero(units.is_machine & (units.p_max > 0))
    ]


def _fleet(initial: Initialisation) -> str:
    control, network, lines = initial.inputs.scenario.control, initial.inputs.network, []
    for kind in dict.fromkeys(control.kinds.values()):
        if kind != control.kind:
            members = [number for number in control.generators if control.of(number).kind == kind]
            lines.append(f"{kind} for generator {listed(members, len(members))}")
    if control.restores_locally:
        kinds = " and ".join(kind.name for kind in control.fleet if kind.restores_locally)
        lines.append(f"{kinds} restores the frequency in {control.restore_s:g} s")
    if agc := initial.agc:
        law = f"by {control.agc.law}" if control.agc.law else f"restoring in {agc.restore_s:g} s"
        lines.append(f"AGC every {agc.period_s:g} s, {law}")
        for number, bias in zip(areas.numbers(network), agc.bias, strict=True):
            per_tenth_hz = bias * network.base_mva * network.omega_0 / network.frequency_hz / 10
            lines.append(f"area {number} has a bias of {per_tenth_hz:,.1f} MW per 0.1 Hz")
    return "".join(f"\n{line}" for line in lines)


def _peers(initial: Initialisation) -> list[str]:
    scenario, numbers = initial.inputs.scenario, initial.inputs.network.generators.number
    pairs = zip(numbers.tolist(), initial.peers, strict=True)
    return [
        f"a message every {scenario.control.peer_period_s:g} s; {_link(scenario.links.peer)}",
        *(f"generator {number} talks with {listed(peers)}" for number, peers in pairs if peers),
    ]


def _inverters(initial: Initialisation) -> list[str]:
    inputs, lines = initial.inputs, []
    g, base = inputs.network.generators, inputs.network.base_mva
    for i, inverter in inputs.inverters.items():
        words = [
            f"generator {g.number[i]}: {inverter.source} of {inverter.rating_mw:g} MW",
            f"at bus {inverter.bus}",
            inputs.devices[i].words,
            f"{100 * inverter.droop:g}% droop" if inverter.droop else "no droop",
        ]
        if inverter.is_battery:
            words.append(f"{inverter.capacity_mwh:g} MWh, {100 * inverter.charge:g}% charged")
        else:
            words.append(f"{initial.first.power[i].real * base:z.1f} MW at the start")
        lines.append(", ".join(words) + ("" if inverter.is_battery else _common_noise(inverter)))
    return lines


def _sensors(sensors: Sensors) -> str:
    def errors(table: Sensors) -> str:
        values = {key: getattr(table, key) for key in SensorOverride.__struct_fields__}
        return (
            ", ".join(f"{key} = {value:g}" for key, value in values.items() if value) or "perfect"
        )

    overrides = [
        f"generator {number}: {errors(sensors.of(number))}" for number in sensors.generators
    ]
    return "\n".join([errors(sensors), *overrides])


def _load_model(load: Load) -> str:
    if not (load.impedance_share or load.current_share or load.damping):
        return ""
    return (
        f"\n{100 * load.impedance_share:g}% impedance, {100 * load.current_share:g}% current, "
        f"{load.damping:g}% for each percent of frequency"
    )


def _margins(operator: OperatorSettings) -> str:
    text = f", {100 * operator.reserve:g}% reserve" if operator.reserve else ""
    if operator.voltage_margin_pu:
        text += f", {operator.voltage_margin_pu:g} pu inside the voltage limits"
    return text


def _shedding(protection: Protection) -> str:
    stages = [f"{100 * share:g}% below {hz:g} Hz" for hz, share in protection.shed]
    return f"{', '.join(stages)}, after {protection.shed_delay_s:g} s" if stages else "none"


def _signal(inputs: Inputs, name: str) -> str:
    signal, series = getattr(inputs.scenario, name), inputs.actual[name]
    if not series.base.any():
        return _of_the_case(inputs) if name == "renewables" else "none"
    mw = series.at(0).real.sum() * inputs.network.base_mva
    course = "from a profile" if signal.actual else f"{signal.shape} shape"
    forecast = "forecast from a profile, " if signal.forecast else ""
    if signal.shape == "case":
        course, forecast = "from the case's series", "its day-ahead forecast, "
    return (
        f"{mw:,.1f} MW at the start, at {counted(int((series.base != 0).sum()), 'bus', 'es')}, "
        f"{course}, {100 * signal.noise:g}% noise{_common_noise(signal)}\n{forecast}"
        f"{100 * signal.forecast_error:g}% forecast error, {100 * signal.forecast_bias:g}% bias"
    )


def _of_the_case(inputs: Inputs) -> str:
    """Sum up the case's own solar and wind plants, and its units with a schedule."""
    g, lines = inputs.network.generators, []
    in_the_case = slice(len(g.bus) - g.inverters)
    for name, what in ("available", "solar and wind plant"), ("scheduled", "hydro unit"):
        series = inputs.actual[name]
        if count := int((series.base[in_the_case] > 0).sum()):
            mw = series.at(0)[in_the_case].sum() * inputs.network.base_mva
            lines.append(
                f"{mw:,.1f} MW {name} at the start, from the case's {counted(count, what)}"
            )
    return "\n".join(lines) or "none"


def _common_noise(signal: Signal) -> str:
    if not signal.common_noise:
        return ""
    return f", {100 * signal.common_noise:g}% common noise over {signal.common_noise_time_s:g} s"


def _link(link: Link) -> str:
    def lines(whose: str, number: int) -> list[str]:
        up, down = _faults(link.of(number, "up")), _faults(link.of(number, "down"))
        return [whose + up] if up == down else [f"{whose}up: {up}", f"{whose}down: {down}"]

    overrides = (line for n in link.generators for line in lines(f"generator {n}: ", n))
    return "\n".join([*lines("", -1), *overrides])


def _faults(link: Link) -> str:
    spells = f" in spells of {link.burst_s:g} s" if link.burst_s else ""
    faults = [
        f"{link.delay_s:g} s delay" if link.delay_s else "",
        f"{link.jitter_s:g} s jitter" if link.jitter_s else "",
        f"the delays in {link.trace.file}" if link.trace else "",
        f"{100 * link.loss:g}% loss{spells}" if link.loss else "",
        *(f"out from {start:g} to {end:g} s" for start, end in link.outages),
    ]
    return ", ".join(filter(None, faults)) or "perfect"
