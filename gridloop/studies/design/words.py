"""A design in words, for the terminal and a notebook alike."""

from gridloop.laws.kinds import kind_of
from gridloop.results.words import duration
from gridloop.studies.design.analysis import Findings

VERDICTS = {True: "stable", False: "UNSTABLE", None: "not checked"}


def _is_conventional(design: Findings) -> bool:
    kind = kind_of(design["kind"])
    return kind.runs_exciters and not kind.has_feedback and not design["nonzero_entries"]


def gain_table(design: Findings) -> tuple[list[str], list[list[str]]]:
    """The header, and a row for each generator."""
    certificates = {row["generator"]: row for row in design["certificate"]}
    shares = {r["generator"]: r["share"] for r in design["load_shares"] if r["share"] is not None}
    gains = [name for name in design["gain"][0] if name != "generator"]
    if design["central_gain"] is not None or _is_conventional(design):
        gains = []
    header = ["generator", *gains]
    if certificates:
        header += ["bound", "residual"]
    if shares:
        header.append("share of a load step")
    rows = []
    for row in design["gain"]:
        number = row["generator"]
        cells = [str(number), *(f"{row[name]:.4g}" for name in gains)]
        if certificate := certificates.get(number):
            cells += [f"{certificate['bound']:.3g}", f"{certificate['residual']:.0e}"]
        elif certificates:
            cells += ["", ""]
        rows.append(cells + ([f"{shares[number]:.1%}"] if shares else []))
    return header, rows


def verdicts(design: Findings) -> dict[str, str]:
    centralized, conventional = design["central_gain"] is not None, _is_conventional(design)

    def modes(key: str) -> str:
        return "\n".join(
            f"decay {m['decay_per_s']:.3g}/s at {m['frequency_hz']:.2f} Hz, damping "
            f"{m['damping_ratio']:.1%}, mostly generator {m['generator']}'s {m['state']}"
            for m in design[key]
        )

    margins, margin_s, of_agc_s = [], design["delay_margin_s"], design["agc_delay_margin_s"]
    if margin_s is not None and not conventional:
        link = "each way on the operator links" if centralized else "on the local links"
        margins.append(f"{_delay(margin_s)} {link}")
    if of_agc_s is not None:
        margins.append(f"{_delay(of_agc_s)} each way on the operator links, for the AGC")
    entries = f"{design['nonzero_entries']:,} of {design['entries']:,} entries are not zero"
    tuned = ", tuned" if design["synthesis"] == "tuned" else ""
    lines = {
        "Gain": "" if conventional else f"{design['kind']}{tuned}: {entries}",
        "Loop": f"{VERDICTS[design['stable']]}, sampled every {1000 * design['sample_s']:g} ms",
        "Slowest": modes("slowest_modes"),
        "Least damped": modes("least_damped_modes"),
        "Delay margin": "\n".join(margins),
        "Dispatches": _dispatches(design["dispatches"]),
        "Notes": "\n".join(design["notes"]),
    }
    return {name: text for name, text in lines.items() if text}


def _delay(seconds: float) -> str:
    return f"{seconds:g} s" if seconds >= 10 else f"{1000 * seconds:g} ms"


def _dispatches(rows: list[Findings]) -> str:
    """Nothing, where the load is the same throughout."""
    if not any(row["time_s"] for row in rows):
        return ""
    lines = []
    for row in rows:
        line = f"{row['dispatch']}, {row['net_load_mw']:,.0f} MW at {duration(row['time_s'])}: "
        line += VERDICTS[row["stable"]]
        if row["delay_margin_s"] is not None:
            line += f", with a delay margin of {_delay(row['delay_margin_s'])}"
        lines.append(line)
    return "\n".join(lines)
