"""A summary in words, for the terminal and the report alike."""

from gridloop.results.folder import Summary

MOST_AREAS = 8
INVERTER_SOURCES = {"solar", "wind", "battery", "inverter"}


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.4g} s"
    minutes, rest = divmod(round(seconds), 60)
    parts = zip((*divmod(minutes, 60), rest), ("h", "min", "s"), strict=True)
    return " ".join(f"{count} {unit}" for count, unit in parts if count)


def counted(count: int, noun: str, plural: str = "s") -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}{plural}"


def times(count: int) -> str:
    return "once" if count == 1 else f"{count:,} times"


def rounded(value: float) -> str:
    value = round(value, 6)
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value + 0:.3g}"


def milli(value: float) -> str:
    return rounded(1000 * value)


def _outside(what: str, seconds: float, worst: list[str]) -> str:
    if not seconds:
        return f"every {what} within the case's limits"
    how_far = f", by up to {' and '.join(worst)}" if worst else ""
    return f"some {what} outside the case's limits for {duration(seconds)}{how_far}"


def _worst(summary: Summary, quantity: str, unit: str, where: str) -> list[str]:
    """How far a limit was passed, and where. A run in format 1 does not say."""
    key = f"max_{quantity}_violation"
    if (place := summary.get(f"{key}_{where}")) is None:
        return []
    return [f"{rounded(summary[f'{key}_{unit.lower()}'])} {unit} at {where} {place}"]


def _area(figures: Summary) -> str:
    if (error_mw := figures["rms_interchange_error_mw"]) is None:
        return "its schedule is not known"
    text = f"{rounded(error_mw)} MW RMS off its schedule"
    if figures["cps1_percent"] is None:
        return text
    minutes = counted(figures["baal_exceeded_minutes"], "minute")
    return f"{text}, CPS1 {figures['cps1_percent']:.1f}%, {minutes} beyond BAAL"


def percent(share: float) -> str:
    return f"{rounded(100 * share)}%"


def _of_sources(summary: Summary) -> dict[str, str]:
    """The rows of a run with inverters or starts. A run that began before them has no figures."""
    share, starts = summary.get("max_inverter_share"), summary.get("starts")
    sources = summary.get("generators_by_source", {}).keys() & INVERTER_SOURCES
    of_inverters = [f"up to {percent(share)} of the generation"] if share else []
    if sources & {"solar", "wind"} and summary["curtailed_mwh"] is not None:
        of_inverters.append(f"{rounded(summary['curtailed_mwh'])} MWh curtailed")
    rows = {"Inverters": "; ".join(of_inverters)} if of_inverters else {}
    if (sources or share or starts) and summary.get("min_inertia_mws") is not None:
        rows["Inertia"] = f"at least {rounded(summary['min_inertia_mws'])} MW s"
    if starts:
        rows["Starts"] = f"{starts:,}"
    return rows


def regulation(summary: Summary) -> str:
    """Say what the taps and the limiters did, if anything."""
    counts = {
        "taps and shunts moved": summary.get("tap_moves"),
        "an excitation limiter took over": summary.get("limiter_actions"),
    }
    return ", and ".join(f"{what} {times(n)}" for what, n in counts.items() if n)


def headline(summary: Summary) -> str:
    simulated_s, wall_s = summary["simulated_s"], summary["wall_s"]
    if summary["status"] != "complete":
        reason = f": {summary['reason']}" if summary["reason"] else ""
        return f"{summary['status'].capitalize()} at t = {simulated_s:g} s{reason}"
    speed = simulated_s / wall_s
    ratio = f"{speed:,.0f}" if speed >= 10 else f"{speed:.2f}"
    took = duration(round(wall_s, 2 if wall_s >= 0.01 else 4))
    return f"Complete: {duration(simulated_s)} in {took} ({ratio} x real time)"


def highlights(summary: Summary) -> dict[str, str]:
    s: Summary = {key: float("nan") if value is None else value for key, value in summary.items()}
    units = _worst(summary, "p", "MW", "generator") + _worst(summary, "q", "Mvar", "generator")
    rows = {
        "Frequency": f"within {milli(s['max_frequency_deviation_hz'])} mHz of nominal, "
        f"{milli(s['rms_frequency_deviation_hz'])} mHz RMS, "
        f"at most {milli(s['max_rocof_hz_per_s'])} mHz/s",
        "Time error": f"{milli(s['time_error_s'])} ms"
        + ("" if summary["cps1_percent"] is None else f", CPS1 {s['cps1_percent']:.1f}%"),
        "Voltage": f"{s['min_voltage_pu']:.3f} to {s['max_voltage_pu']:.3f} pu; "
        + _outside("bus", s["outside_voltage_limits_s"], _worst(summary, "voltage", "pu", "bus")),
        "Generators": f"{s['regulation_mileage_mw']:,.0f} MW of mileage; "
        + _outside("unit", s["outside_unit_limits_s"], units),
        "Dispatch": f"{counted(s['dispatches'], 'dispatch', 'es')}, "
        f"{counted(s['dispatch_fallbacks'], 'fallback')}"
        + ("" if summary["production_cost"] is None else f", cost {s['production_cost']:,.0f}"),
        "Links": f"{s['messages_lost']:,} of {counted(s['messages_sent'], 'message')} lost; "
        f"set points up to {duration(s['max_setpoint_age_s'])} old",
    }
    if summary.get("rms_setpoint_error_mw") is not None:
        rows["Set points"] = f"outputs are {rounded(s['rms_setpoint_error_mw'])} MW RMS from them"
    if branch := summary.get("max_branch_loading_branch"):
        loading = s["max_branch_loading_percent"]
        rows["Branches"] = f"up to {loading:.0f}% of the rating, on branch {branch}"
    if summary.get("islands", 1) > 1:
        lowest = f"the lowest frequency in any was {s['min_island_frequency_hz']:.3f} Hz"
        rows["Islands"] = f"up to {s['islands']} at once; {lowest}"
    if words := regulation(summary):
        rows["Regulation"] = words
    rows |= _of_sources(summary)
    if len(areas := summary.get("areas", {})) > 1:
        rows |= {f"Area {number}": _area(areas[number]) for number in list(areas)[:MOST_AREAS]}
    if summary.get("load_shed_mwh"):
        rows["Load shed"] = f"{rounded(s['load_shed_mwh'])} MWh"
    if "lateness_median_s" in s:
        lateness = (milli(s[f"lateness_{name}_s"]) for name in ("median", "p99", "max"))
        rows["Deadlines"] = f"{counted(s['missed_deadlines'], 'command')} missed; " + (
            "samples late by {} ms (median), {} ms (99%), {} ms (most)".format(*lateness)
        )
    if dropped := [f"{n} {cause}" for cause, n in s.get("dropped_messages", {}).items() if n]:
        rows["Dropped"] = ", ".join(dropped).replace("_", " ")
    return rows


def joined(parts: list[str]) -> str:
    return parts[0] if len(parts) == 1 else f"{', '.join(parts[:-1])} and {parts[-1]}"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
