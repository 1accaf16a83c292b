"""A screening's page: the outages by rank, and the worst of them by each figure."""

from collections.abc import Callable
from pathlib import Path

from gridloop.emulator.plant.sources import source_names
from gridloop.inputs.reading import Inputs
from gridloop.results.report.page import Chart, Page, colour
from gridloop.results.report.settings import description
from gridloop.results.words import capitalised, counted, joined
from gridloop.studies.screen.severity import HEADER, cells, has_result
from gridloop.studies.sweep.table import Row

MOST_BARS = 10
FIGURES: dict[tuple[str, str], Callable[[Row], float | None]] = {
    ("Load lost", "MW"): lambda row: row["max_load_shed_mw"],
    ("Nadir, below the nominal frequency", "Hz"): (
        lambda row: row["nominal_frequency_hz"] - row["min_island_frequency_hz"]
    ),
    ("Rate of change of frequency (ROCOF)", "Hz/s"): lambda row: row["max_rocof_hz_per_s"],
    ("Voltage beyond its limits", "pu"): lambda row: row["max_voltage_violation_pu"],
    ("Highest branch loading", "% of the rating"): lambda row: row["max_branch_loading_percent"],
}


def write_screen_report(rows: list[Row], planned: int, inputs: Inputs, path: Path) -> None:
    page = Page(f"Outages in {path.absolute().parent.name}")
    page.text(description(inputs.scenario, source_names(inputs)), "aside")
    page.text(verdict(rows), "story")
    if (unknown := planned - sum(map(has_result, rows))) > 0:
        words = f"{counted(unknown, 'outage')} failed to run or did not yet, and may be worse."
        page.text(f"{words} The same command tries those again.", "alarm")
    held = [row for row in rows if row["status"] == "complete"]
    if charts := [c for names, value in FIGURES.items() if (c := _worst(held, *names, value))]:
        page.heading("The worst of the outages that the grid survives")
        page.charts(charts, across=3)
    page.heading("All outages")
    page.text(
        "They are ranked by collapse, and then by each column in turn. Click a heading to sort by "
        "it. `gridloop run FOLDER` repeats a run, with its own report.",
        "aside",
    )
    table = ([*cells(row), _remarks(row), row["folder"]] for row in rows)
    page.table([*HEADER, "Remarks", "Folder"], table, sortable=True)
    page.write(path)


def verdict(rows: list[Row]) -> str:
    held = [row for row in rows if row["status"] == "complete"]
    counts = {
        "a collapse": sum(row["status"] == "collapsed" for row in rows),
        "a loss of load": sum(row["max_load_shed_mw"] > 0 for row in held),
        "a voltage beyond its limits": sum(row["max_voltage_violation_pu"] > 0 for row in held),
        "an overload": sum((row["max_branch_loading_percent"] or 0) > 100 for row in held),
    }
    found = [f"{what} in {count}" for what, count in counts.items() if count]
    if not found:
        return f"The grid withstands {counted(len(held), 'outage')} within its limits."
    return f"Of {counted(len(rows), 'outage')}, there is {joined(found)}."


def _remarks(row: Row) -> str:
    if row["status"] != "complete":
        return capitalised(row["reason"])
    bus, branch = row["max_voltage_violation_bus"], row["max_branch_loading_branch"]
    remarks = [] if bus is None else [f"bus {bus} has the worst voltage"]
    if (row["max_branch_loading_percent"] or 0) > 100:
        remarks.append(f"branch {branch} is overloaded")
    return capitalised("; ".join(remarks))


def _worst(
    rows: list[Row], title: str, unit: str, value: Callable[[Row], float | None]
) -> Chart | None:
    values = {row["outage"]: amount for row in rows if (amount := value(row) or 0) > 1e-6}
    if not (names := sorted(values, key=values.__getitem__)[-MOST_BARS:]):
        return None
    options = {"y_range": names, "x_range": (0, 1.05 * values[names[-1]])}
    chart = Chart(title, unit, "", 110 + 16 * MOST_BARS, options)
    right = [values[name] for name in names]
    chart.draw("hbar", y=names, left=0, right=right, height=0.7, color=colour(0))
    return chart
