"""How a run went, in a few plain sentences."""

from gridloop.results.disturbances import DISTURBANCES
from gridloop.results.report.reported_run import ReportedRun
from gridloop.results.words import (
    capitalised,
    counted,
    duration,
    joined,
    milli,
    percent,
    regulation,
    rounded,
    times,
)

MOST_NAMED = 3
NOTABLY = 1.1
GIVING_UP = {"plan_gave_up": "The commitment plan", "dispatch_gave_up": "The dispatch"}


def outcome(run: ReportedRun) -> str:
    summary = run.summary
    if run.collapsed:
        advice = summary.get("advice", "")
        return f"The grid collapsed at {run.when(run.end_s)}: {summary['reason']}. {advice}".strip()
    if summary["status"] == "complete":
        return f"The run completed its {duration(run.end_s)}."
    if summary["status"] == "running":
        return f"The run is under way, and has reached {run.when(run.end_s)}."
    how = "failed" if summary["status"] == "failed" else "was interrupted"
    return f"The run {how} at {run.when(run.end_s)}: {summary['reason']}."


def sentences(run: ReportedRun) -> list[str]:
    """All but the outcome."""
    of_frequency = _disturbances, _islands, _frequency, _inverters, _starts
    parts = *of_frequency, _voltages, _regulation, _units, _branches, _troubles
    found = [part(run) for part in parts] + [_gave_up(run, kind) for kind in GIVING_UP]
    return [sentence for sentence in found if sentence]


def _disturbances(run: ReportedRun) -> str:
    named = [f"{e.words} at {run.when(e.time_s)}" for e in run.events.disturbances[:MOST_NAMED]]
    if more := sum(run.events.counts[kind] for kind in DISTURBANCES) - len(named):
        named.append(counted(more, "more disturbance"))
    return f"It met {joined(named)}." if named else ""


def _islands(run: ReportedRun) -> str:
    if (most := run.summary.get("islands", 1)) == 1:
        return ""
    counts, parts = run.events.counts, [f"The grid split into {most} live islands"]
    if lost := counts["island_collapsed"]:
        parts.append(f"{counted(lost, 'island')} collapsed")
    if refused := counts["close_refused"]:
        parts.append(f"the synchronism check refused {counted(refused, 'closing')}")
    if joins := counts["islands_joined"]:
        parts.append(f"islands were joined again {times(joins)}")
    return f"{'; '.join(parts)}. The frequency below is that of the island with the most load."


def _regulation(run: ReportedRun) -> str:
    return f"{capitalised(words)}." if (words := regulation(run.summary)) else ""


def _frequency(run: ReportedRun) -> str:
    s, nominal_hz = run.summary, run.summary["nominal_frequency_hz"]
    if None in (s["min_frequency_hz"], s["max_frequency_hz"], s["rms_frequency_deviation_hz"]):
        return ""
    below = milli(nominal_hz - s["min_frequency_hz"])
    above = milli(s["max_frequency_hz"] - nominal_hz)
    if below == above == "0":
        return f"The frequency stayed at {nominal_hz:g} Hz."
    text = (
        f"The frequency went at most {below} mHz below {nominal_hz:g} Hz and {above} mHz above, "
        f"and was {milli(s['rms_frequency_deviation_hz'])} mHz off on average (RMS)."
    )
    together_hz = max(nominal_hz - s["min_frequency_hz"], s["max_frequency_hz"] - nominal_hz)
    if (alone_hz := s["max_frequency_deviation_hz"] or 0) > NOTABLY * together_hz:
        text += f" A single generator swung further, by up to {milli(alone_hz)} mHz."
    return text


def _inverters(run: ReportedRun) -> str:
    if not (share := run.summary.get("max_inverter_share")):
        return ""
    text = f"Inverters supplied up to {percent(share)} of the generation"
    if round(curtailed_mwh := run.summary["curtailed_mwh"], 1):
        text += f", and {rounded(curtailed_mwh)} MWh of sun and wind was curtailed"
    return f"{text}."


def _starts(run: ReportedRun) -> str:
    starts, stops = (run.events.counts[kind] for kind in ("unit_started", "unit_stopped"))
    if not (starts or stops):
        return ""
    text = f"Units made {counted(starts, 'start')} and {counted(stops, 'stop')}"
    if (least_mws := run.summary.get("min_inertia_mws")) is not None:
        text += f", and the inertia was at least {rounded(least_mws)} MW s"
    return f"{text}."


def _gave_up(run: ReportedRun, kind: str) -> str:
    if not (count := run.events.counts[kind]):
        return ""
    first = next(event for event in run.events.listed if event.kind == kind)
    how_often = "once," if count == 1 else f"{count:,} times, first"
    detail = f": {first.detail.rstrip('.')}" if first.detail else ""
    return f"{GIVING_UP[kind]} gave up {how_often} at {run.when(first.time_s)}{detail}."


def _voltages(run: ReportedRun) -> str:
    outside_s, by_pu = (
        run.summary.get(k) for k in ("outside_voltage_limits_s", "max_voltage_violation_pu")
    )
    if not outside_s:
        nearest = "" if run.worst_bus is None else f"; bus {run.worst_bus} came nearest to one"
        return f"Every voltage stayed within its limits{nearest}."
    worst = f"; the worst was bus {run.worst_bus}, by {rounded(by_pu)} pu" if by_pu else ""
    return f"Some voltage was outside its limits for {duration(outside_s)}{worst}."


def _units(run: ReportedRun) -> str:
    s = run.summary
    if not s["outside_unit_limits_s"]:
        return "Every generator stayed within its limits."
    worst = [
        f"generator {number}, by {rounded(s[f'max_{power}_violation_{unit.lower()}'])} {unit}"
        for power, unit in (("p", "MW"), ("q", "Mvar"))
        if (number := s.get(f"max_{power}_violation_generator")) is not None
    ]
    named = f"; the worst was {', and '.join(worst)}" if worst else ""
    return (
        f"Some generator was outside its limits for {duration(s['outside_unit_limits_s'])}{named}."
    )


def _branches(run: ReportedRun) -> str:
    if not (branch := run.summary.get("max_branch_loading_branch")):
        return ""
    loading = run.summary["max_branch_loading_percent"]
    return f"The most loaded branch was {branch}, at up to {loading:.0f}% of its rating."


def _troubles(run: ReportedRun) -> str:
    s, found = run.summary, []
    if s.get("load_shed_mwh"):
        found.append(f"{rounded(s['load_shed_mwh'])} MWh of load was not served")
    if s["dispatch_fallbacks"]:
        found.append(
            f"the dispatch fell back on another method {counted(s['dispatch_fallbacks'], 'time')}"
        )
    if s["messages_lost"]:
        sent = counted(s["messages_sent"], "message")
        found.append(f"the operator's links lost {s['messages_lost']:,} of {sent}")
    if s["missed_deadlines"]:
        found.append(f"{counted(s['missed_deadlines'], 'command')} came late or never")
    return f"{capitalised(joined(found))}." if found else ""
