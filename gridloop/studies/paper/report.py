"""The page that `gridloop reproduce` writes."""

from pathlib import Path

import numpy as np
import pandas as pd

from gridloop.analysis.stability import sampled_loop
from gridloop.results.report.page import Chart, Page, colour
from gridloop.studies.design.analysis import SIGNIFICANT
from gridloop.studies.paper.experiments import CONTROLLERS, NOISE_RUNS, PUBLISHED, Findings

HEADER = [
    "Case",
    "Step",
    *(f"{c.upper()}{whose}" for c in CONTROLLERS for whose in ("", ", paper")),
]


def table_rows(table: pd.DataFrame) -> list[list[str]]:
    rows = []
    for (case, step), three in table.groupby(["case", "step"], sort=False):
        figures = three[["speed_deviation", "paper"]].to_numpy(float).ravel()
        rows.append(
            [case, f"{100 * step:g}%", *("-" if np.isnan(f) else f"{f:.4g}" for f in figures)]
        )
    return rows


def lmi_lines(lmi: dict[str, float]) -> list[str]:
    return [
        "A solution of the LMI as printed needs its largest eigenvalue below 0. For case9, with "
        f"epsilon = 1, the least that a solver can reach is {lmi['least_eigenvalue_whole']:.4g}.",
        f"A_a has rank {lmi['rank_of_a_a']} of {lmi['size_of_a_a']}, which alone forces an "
        f"eigenvalue of {lmi['eigenvalue_forced_by_rank']:.4g} or more.",
        f"The differential block alone, with the paper's bound of {lmi['bound']:g} I, cannot go "
        f"below {lmi['least_eigenvalue_differential']:.4g}.",
    ]


def write_paper_report(findings: Findings, path: Path) -> None:
    page = Page("Nugroho and Taha's experiments, run in gridloop")
    page.heading("Table II")
    page.text(
        "The norm of the speed deviations in 0.001 rad/s, at 10 s for case9 and 15 s for the "
        "others. A dash is a collapse here, and no convergence in the paper."
    )
    page.table(HEADER, table_rows(findings.table))
    page.heading("Steps (section IV-B)")
    page.text(
        "Generator 1's frequency. A trace that ends early is a collapse, and may leave the plot."
    )
    page.charts([_frequency(findings, case, step) for case, step in PUBLISHED], across=3)
    page.text("Power and voltage on the 14-bus network.")
    power = _traces(findings, "case14", 0.04, "generators", "generator == 5", "p_mw", "MW")
    voltage = _traces(findings, "case14", 0.04, "buses", "bus == 2", "v_pu", "pu")
    power.title, voltage.title = "Generator 5's power, 4%", "Bus 2's voltage, 4%"
    page.charts([power, voltage], across=2)

    page.heading("Noisy renewables (section IV-C)")
    page.text(
        f"case14 at 4%, averaged over {NOISE_RUNS} runs: "
        "the mean and range over generators and buses."
    )
    signals = ("frequency_hz", "Hz"), ("v_pu", "pu")
    page.charts([_noise(findings.noise, c, *s) for s in signals for c in CONTROLLERS], across=3)
    page.heading("The gain's sparsity (section IV-D)")
    page.text(
        "Rows are E_fd, then T_r. Columns are delta, speed, E' and T_M, each for all generators."
    )
    page.charts([_pattern(findings, *key) for key in findings.setups], across=2)
    page.heading("The LMI as printed")
    for line in lmi_lines(findings.lmi):
        page.text(line)
    page.write(path)


def _traces(
    findings: Findings, case: str, step: float, table: str, which: str, signal: str, unit: str
) -> Chart:
    """Scaled to the runs that survive."""
    chart, extremes = Chart(f"{case}, {100 * step:g}%", "time (s)", unit), []
    for i, controller in enumerate(CONTROLLERS):
        result = findings.steps[case, step, controller]
        rows = getattr(result, table).query(which)
        x, y = rows.time_s.to_numpy("f4"), rows[signal].to_numpy()
        chart.draw("line", controller.upper(), x=x, y=y, color=colour(i))
        if result.summary["status"] == "complete":
            extremes += [y.min(), y.max()]
    if extremes:
        margin = 0.05 * np.ptp(extremes)
        chart.options["y_range"] = min(extremes) - margin, max(extremes) + margin
    return chart


def _frequency(findings: Findings, case: str, step: float) -> Chart:
    return _traces(findings, case, step, "generators", "generator == 1", "frequency_hz", "Hz")


def _noise(noise: pd.DataFrame, controller: str, signal: str, unit: str) -> Chart:
    rows, ink = noise[noise.controller == controller], colour(CONTROLLERS.index(controller))
    low, mean, high = (rows[f"{how}_{signal}"].to_numpy() for how in ("min", "mean", "max"))
    scale = {"y_range": (noise[f"min_{signal}"].min(), noise[f"max_{signal}"].max())}
    chart = Chart(controller.upper(), "time (s)", unit, 220, scale)
    times = rows.time_s.to_numpy("f4")
    chart.draw("varea", x=times, y1=low, y2=high, color=ink, alpha=0.25)
    chart.draw("line", x=times, y=mean, color=ink)
    return chart


def _pattern(findings: Findings, case: str, controller: str) -> Chart:
    direct = sampled_loop(findings.setups[case, controller]).feedback.direct
    inputs, states = len(direct), 2 * len(direct)
    rows, columns = np.nonzero(abs(direct) >= SIGNIFICANT)
    title = f"{case}, {controller.upper()}: {len(rows)} of {inputs * states} entries"
    chart = Chart(
        title, "state", "input", 230, {"x_range": (0, states + 1), "y_range": (inputs + 1, 0)}
    )
    chart.draw(
        "scatter", x=columns + 1, y=rows + 1, size=8, color=colour(CONTROLLERS.index(controller))
    )
    return chart
