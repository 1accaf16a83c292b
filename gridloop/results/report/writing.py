"""A report of one run, or of several laid over each other: a page, or else a figure."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Protocol

from gridloop.errors import InputError
from gridloop.grid.network import Network
from gridloop.inputs.text import read_bytes
from gridloop.results.folder import Summary
from gridloop.results.report import panels, settings, source_charts, story
from gridloop.results.report.charts import Charts
from gridloop.results.report.close_ups import close_up
from gridloop.results.report.drawing import PlottedRun
from gridloop.results.report.page import Chart, Page, colour
from gridloop.results.report.reported_run import ReportedRun
from gridloop.results.report.stack import read_stack
from gridloop.results.report.switching import switching_charts
from gridloop.results.report.traces import Reader
from gridloop.results.words import capitalised, counted, duration, headline, highlights, joined

VALUES = 330_000  # at under 6 bytes each, beside 1.5 MB of BokehJS
MOST_SIDE_BY_SIDE, MOST_SERVICE_CHARTS = 12, 4
FIGURES = ".pdf", ".svg", ".png"
COARSE_S = 0.2  # rows further apart than this miss the rotors' swings


class Stored(Protocol):
    """A run's folder with its summary, as a Result has them."""

    path: Path
    summary: Summary


def report_path(folders: list[Path], out: Path | None) -> Path:
    """Where the page or the figure goes. It may replace one of its kind, but no other file."""
    path = out or (folders[0] / "report.html" if len(folders) == 1 else Path("comparison.html"))
    if path.is_dir():
        return path / "comparison.html"
    if path.suffix.lower() in (".jpg", ".jpeg"):
        raise InputError(f"{path}: end its name in .html for a page, or in .pdf, .svg or .png")
    is_its_kind = path.suffix.lower() in (".html", ".htm", *FIGURES)
    if (
        not is_its_kind
        and path.is_file()
        and read_bytes(path)[:15] not in (b"", b"<!doctype html>")
    ):
        raise InputError(f"{path}: already exists, and is not a page; choose another name")
    return path


def write_report(
    results: Sequence[Stored], path: Path, network: Network | None = None, plots: Sequence[str] = ()
) -> None:
    """`network` is that of all the runs, where it is at hand. `plots` names a figure's panels."""
    if path.suffix.lower() in FIGURES:
        from gridloop.results.report.figure import write_figure

        write_figure(figure_panels(results, plots), path)
    elif plots:
        raise InputError(
            f"{path}: a page has all plots; to choose, end its name in .pdf, .svg or .png"
        )
    else:
        _write_page(_plotted(results, network), path)


def figure_panels(results: Sequence[Stored], names: Sequence[str]) -> list[Chart]:
    return panels.chosen(Charts(_plotted(results, None), for_figure=True), names)


def _plotted(results: Sequence[Stored], network: Network | None) -> list[PlottedRun]:
    names = [result.path.resolve().name for result in results]
    if len(set(names)) < len(names):
        names = [f"{i}: {result.path}" for i, result in enumerate(results, 1)]
    reported = [
        ReportedRun(n, r.path, r.summary, network) for n, r in zip(names, results, strict=True)
    ]
    return [
        PlottedRun(run, Reader(run, VALUES // len(results)).traces(), read_stack(run), colour(i))
        for i, run in enumerate(reported)
    ]


def _write_page(runs: list[PlottedRun], path: Path) -> None:
    reported = [plotted.run for plotted in runs]
    page = Page(" and ".join(run.name for run in reported))
    if len(runs) == 1:
        _add_story(page, reported[0])
    else:
        _add_differences(page, reported)
        _add_figures(page, reported)
    charts = Charts(runs)
    _add_frequency_and_voltage(page, charts)
    if switching := [chart for run in reported for chart in switching_charts(charts, run)]:
        page.heading("Islands, limiters and taps")
        page.charts(switching)
    _add_close_ups(page, runs)
    _add_sources(page, charts)
    _add_details(page, charts)
    if len(runs) == 1:
        _add_figures(page, reported)
    for run in reported:
        _add_events(page, run, "Events" if len(runs) == 1 else f"Events of {run.name}")
    page.write(path)


def _add_story(page: Page, run: ReportedRun) -> None:
    if run.scenario:
        page.text(settings.description(run.scenario, run.sources.values()), "aside")
    if run.summary["status"] in ("collapsed", "failed"):
        page.text(story.outcome(run), "alarm")
        page.text(" ".join(story.sentences(run)), "story")
    else:
        page.text(" ".join([story.outcome(run), *story.sentences(run)]), "story")


def _add_differences(page: Page, runs: list[ReportedRun]) -> None:
    for run in runs:
        if run.scenario:
            words = settings.description(run.scenario, run.sources.values())
            page.text(f"{run.name}: {words}", "aside")
    for run in runs:
        if run.summary["status"] in ("collapsed", "failed"):
            page.text(f"{run.name}: {story.outcome(run)}", "alarm")
    page.heading("Settings that differ")
    scenarios = [run.scenario for run in runs if run.scenario]
    if len(scenarios) < len(runs):
        page.text("They are not known, as a run's scenario.toml cannot be read.")
    elif differing := settings.differences(scenarios):
        rows = ([key, *values] for key, values in differing.items())
        page.table(["", *(run.name for run in runs)], rows)
    else:
        page.text("None: these are runs of one scenario.")


def _add_figures(page: Page, runs: list[ReportedRun]) -> None:
    each = [{"Outcome": headline(run.summary)} | highlights(run.summary) for run in runs]
    rows = dict.fromkeys(row for words in each for row in words)
    page.heading("Figures")
    header = ["", *(run.name for run in runs)] if len(runs) > 1 else []
    page.table(header, ([row, *(words.get(row, "") for words in each)] for row in rows))


def _add_charts(page: Page, charts: Iterable[Chart | None], across: int = 1) -> None:
    page.charts([chart for chart in charts if chart], across)


def _add_frequency_and_voltage(page: Page, charts: Charts) -> None:
    page.heading("Frequency and voltage")
    if any(charts.hides_collapse(plotted.run) for plotted in charts.runs):
        page.text("A collapse runs off these scales. Its close-up below shows it whole.", "aside")
    if not charts.alone:
        _add_charts(page, [charts.frequencies()])
    _add_charts(page, map(charts.frequency_of, charts.runs), across=2)
    _add_charts(page, [charts.voltage()])


def _add_sources(page: Page, charts: Charts) -> None:
    stacks = [source_charts.stack(charts, plotted) for plotted in charts.runs]
    totals = [source_charts.inertia(charts), source_charts.curtailment(charts)]
    batteries = {str(n): chart for n in charts.generators if (chart := charts.charge(n))}
    service = [source_charts.in_service(charts, plotted.run) for plotted in charts.runs]
    if not any([*stacks, *totals, batteries, *service]):
        return
    page.heading("Sources")
    _add_charts(page, stacks)
    _add_charts(page, totals, across=2)
    if len(batteries) > MOST_SIDE_BY_SIDE:
        page.choice("Battery", batteries)
    else:
        _add_charts(page, batteries.values(), across=3)
    for plotted, parts in zip(charts.runs, service, strict=True):
        if len(parts) > MOST_SERVICE_CHARTS:
            page.choice("Units in service, part", parts)
        else:
            _add_charts(page, parts.values(), across=2)
        if parts and (left_out := source_charts.units_left_out(plotted.run)):
            page.text(left_out, "aside")


def _add_close_ups(page: Page, runs: list[PlottedRun]) -> None:
    if not any(plotted.run.episodes for plotted in runs):
        return
    page.heading("Close-ups")
    coarse = (p.run for p in runs if not all(map(p.run.is_finely_recorded, p.run.episodes)))
    scenarios = [run.scenario for run in coarse if run.scenario]
    every_s = max((scenario.record.every_s for scenario in scenarios), default=0)
    if every_s > COARSE_S:
        advice = "A shorter record.every_s shows the swings between them."
        page.text(f"Some rows are {duration(every_s)} apart. {advice}", "aside")
    for plotted in runs:
        run = plotted.run
        for episode, traces in zip(run.episodes, plotted.traces.close_ups, strict=True):
            words = [cause.words for cause in episode.causes[: story.MOST_NAMED]]
            if episode.collapses:
                words.append("the collapse")
            title = f"{capitalised(joined(words))}, at {run.when(episode.at_s)}"
            page.heading(title if len(runs) == 1 else f"{run.name}: {title}", level=3)
            page.charts(close_up(plotted, episode, traces), across=2)
        shown = sum(len(episode.causes) for episode in run.episodes)
        if more := len(run.events.disturbances) - shown:
            page.text(f"Later disturbances have no close-up: {more:,} are listed below.", "aside")


def _add_details(page: Page, charts: Charts) -> None:
    page.heading("Power")
    _add_charts(page, [charts.power("load"), charts.power("renewables")], across=2)
    _add_charts(page, [charts.loading(), charts.reactive()], across=2)
    _add_charts(page, charts.areas(), across=3)
    legend = "Each generator's output, with its set point in short dashes and its limits in red."
    if any(plotted.traces.available for plotted in charts.runs):
        legend += " What the sun or the wind makes available is dotted in orange."
    page.text(legend, "aside")
    first, numbers = charts.runs[0].run, charts.generators
    worst = first.summary.get("max_p_violation_generator")
    if len(numbers) > MOST_SIDE_BY_SIDE:
        numbers = sorted(numbers, key=lambda number: number != worst)
        page.choice("Generator", {first.label(n): c for n in numbers if (c := charts.output(n))})
    else:
        _add_charts(page, map(charts.output, numbers), across=3)
    if any(links := [charts.link_delays(), charts.lost_messages()]):
        page.heading("The operator's links")
        _add_charts(page, links, across=2)


def _add_events(page: Page, run: ReportedRun, heading: str) -> None:
    if not run.events.listed:
        return
    page.heading(heading)
    rows = ((run.when(time_s), kind, detail) for time_s, kind, detail in run.events.listed)
    page.table(["Time", "Kind", "Detail"], rows)
    if left_out := run.events.left_out:
        counts = [f"{counted(count, 'row')} of the kind {kind}" for kind, count in left_out.items()]
        page.text(f"The events table also has {joined(counts)}.", "aside")
