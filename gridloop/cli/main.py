"""The commands. Each imports what it needs when it runs, so that `--help` is quick."""

import sys
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from gridloop.base.garbage import collect_seldom
from gridloop.cli import EXIT_STATUS
from gridloop.cli.options import (
    KeepTables,
    NewFolder,
    Out,
    Port,
    Scenario,
    Scheduler,
    Sets,
    Workers,
)
from gridloop.errors import InputError, RunError, abridged, for_shell, suggestion
from gridloop.version import __version__

if TYPE_CHECKING:
    from gridloop.analysis.initialisation import Initialisation
    from gridloop.inputs.reading import Inputs
    from gridloop.running.starting import Opener

MOST_OUTAGES = 12  # that `screen` prints

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"gridloop {__version__}")
        raise typer.Exit


@app.callback()
def gridloop(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Emulate a power grid's whole control loop: operator, links, controllers and plant."""


@app.command()
def run(
    scenario: Scenario,
    out: Out = None,
    mode: Annotated[
        str,
        typer.Option("--mode", metavar="MODE", help="How the nodes run: inline, zmq or realtime."),
    ] = "inline",
    sets: Sets = None,
) -> None:
    """Run a scenario, and write its results to a folder."""
    from gridloop.inputs.reading import read_inputs

    _run(read_inputs(scenario, sets), out, mode)


@app.command()
def scenarios(
    name: Annotated[
        str | None,
        typer.Argument(metavar="[NAME]", help="The scenario to print. Without it, all are listed."),
    ] = None,
) -> None:
    """List the shipped scenarios, or print one to start from."""
    from gridloop.inputs.scenario.toml_file import shipped

    texts = {title: path.read_text(encoding="utf-8") for title, path in shipped().items()}
    if name is None:
        for title, text in texts.items():
            print(f"{title:<{max(map(len, texts))}}  {text.splitlines()[0].lstrip('# ')}")
    elif name in texts:
        print(texts[name], end="")
    else:
        raise InputError(f"no shipped scenario is named {name!r}; {suggestion(name, texts)}")


@app.command()
def check(
    scenario: Scenario,
    in_full: Annotated[
        bool, typer.Option("--all", help="List every message, not a few of each kind.")
    ] = False,
    sets: Sets = None,
) -> None:
    """Check a scenario without running it.

    It says what was understood and what was assumed, and solves the first dispatch.
    """
    from gridloop.analysis.initialisation import initialise
    from gridloop.cli.describe import describe
    from gridloop.inputs.reading import read_inputs

    try:
        describe(initialise(read_inputs(scenario, sets)), in_full)
    except InputError as error:
        _refuse(error.problems if in_full else abridged(error.problems))


@app.command()
def design(
    scenario: Scenario,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the findings as one JSON object.")
    ] = False,
    sets: Sets = None,
) -> None:
    """Analyse the control loop's small-signal stability.

    It shows the gain, its certificate, the loop's modes and the delay margin.
    """
    import json

    from gridloop.cli.display import print_rows, print_table
    from gridloop.studies.design import words
    from gridloop.studies.design.analysis import analyse

    found, _ = analyse(_initialised(scenario, sets))
    if as_json:
        print(json.dumps(found, indent=2))
    else:
        print_table(*words.gain_table(found))
        print()
        print_rows(words.verdicts(found))


@app.command()
def reproduce(out: NewFolder) -> None:
    """Run the paper's experiments, and compare with its results."""
    from gridloop.cli.display import print_table, showing_progress
    from gridloop.studies.paper import experiments
    from gridloop.studies.paper import report as paper_report

    with showing_progress(in_runs=True) as progress:
        findings = experiments.reproduce(out, progress)
        paper_report.write_paper_report(findings, out / "report.html")
    print("Table II: speed deviation at the end, in 0.001 rad/s. A dash is no convergence.")
    print_table(paper_report.HEADER, paper_report.table_rows(findings.table))
    print("", *paper_report.lmi_lines(findings.lmi), f"Report: {out / 'report.html'}", sep="\n")


@app.command()
def report(
    folders: Annotated[
        list[Path], typer.Argument(metavar="DIR...", help="The folder of each run.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The page to write, or a figure if it ends in .pdf, .svg or .png.  "
            "[default: DIR/report.html, or comparison.html for several]",
        ),
    ] = None,
    plots: Annotated[
        list[str] | None,
        typer.Option(
            "--plot", metavar="NAME", help="A panel of the figure. You may repeat this option."
        ),
    ] = None,
) -> None:
    """Write the report of one run, or lay several over each other."""
    from gridloop.results.report.writing import report_path, write_report
    from gridloop.results.result import Result

    path = report_path(folders, out)
    write_report([Result(folder) for folder in folders], path, plots=plots or ())
    print(path)


@app.command()
def resume(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of the run.")],
    mode: Annotated[
        str | None,
        typer.Option(
            "--mode", metavar="MODE", help="How the nodes run: inline or zmq.  [default: as before]"
        ),
    ] = None,
    sets: Sets = None,
) -> None:
    """Continue a run from its last checkpoint.

    To extend a run, give it a longer duration with `--set duration_s=N`.
    """
    from gridloop.cli.display import closing_words, showing_progress
    from gridloop.running.resuming import resume_run

    with showing_progress() as progress:
        result = resume_run(folder, mode, sets, progress)
    raise typer.Exit(closing_words(result))


@app.command()
def sweep(
    scenario: Scenario,
    out: Annotated[
        Path,
        typer.Option(metavar="DIR", help="A new folder, or the folder of a sweep to continue."),
    ],
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B,C",
            help="A dotted key and the values that it takes. You may repeat this option.",
        ),
    ] = None,
    seeds: Annotated[
        int,
        typer.Option(
            metavar="N", min=1, help="The number of seeds, counted from the scenario's own."
        ),
    ] = 1,
    scheduler: Scheduler = None,
    workers: Workers = None,
    keep_tables: KeepTables = False,
    sets: Sets = None,
) -> None:
    """Run every combination of the varied keys and seeds.

    The runs are shared out with Dask. In an existing sweep's folder, only those that are missing or
    failed are run.
    """
    from gridloop.cli.display import close_sweep, showing_progress
    from gridloop.studies.sweep.runs import parse_varied, plan, sweep

    varied = parse_varied(vary or ())
    with showing_progress(in_runs=True) as progress:
        points = plan(scenario, sets, varied, seeds, progress)
        rows = sweep(points, varied, out, scheduler or workers, keep_tables, progress)
    raise typer.Exit(close_sweep(rows, out, progress.stop))


@app.command()
def screen(
    scenario: Scenario,
    out: Annotated[
        Path,
        typer.Option(metavar="DIR", help="A new folder, or the folder of a screening to continue."),
    ],
    at: Annotated[
        float, typer.Option(metavar="SECONDS", help="The time at which each outage begins.")
    ] = 1.0,
    scheduler: Scheduler = None,
    workers: Workers = None,
    keep_tables: KeepTables = False,
    sets: Sets = None,
) -> None:
    """Run an N-1 contingency analysis.

    It runs the outage of each branch and each generator with Dask, and ranks the outages by
    severity.
    """
    from gridloop.cli.display import close_sweep, print_table, showing_progress
    from gridloop.inputs.reading import read_inputs
    from gridloop.studies.screen import outages, report, severity

    inputs = read_inputs(scenario, sets)
    with showing_progress(in_runs=True) as progress:
        rows = outages.screen(inputs, at, out, scheduler or workers, keep_tables, progress)
    if rows:
        print_table(severity.HEADER, [*map(severity.cells, rows[:MOST_OUTAGES])])
        print(report.verdict(rows))
    raise typer.Exit(close_sweep(rows, out, progress.stop))


@app.command()
def demo(
    scenario: Scenario = "ieee39-live",
    port: Port = 0,
    out: Out = None,
    sets: Sets = None,
) -> None:
    """Run a scenario in real time, with a dashboard.

    All nodes run on this machine. The dashboard lets you watch the grid and disturb it.
    """
    from gridloop.cli.demo import demo

    raise typer.Exit(demo(scenario, sets, out, port))


@app.command()
def deploy(
    scenario: Scenario,
    out: NewFolder,
    address: Annotated[
        str | None,
        typer.Option(
            metavar="HOST:PORT",
            help="The address at which the nodes find the plant.  [default: loopback]",
        ),
    ] = None,
    listen: Annotated[
        str | None,
        typer.Option(
            metavar="HOST:PORT",
            help="The address on which the plant listens, if it is not `--address`.",
        ),
    ] = None,
    mode: Annotated[
        str,
        typer.Option(
            "--mode", metavar="MODE", help="How the nodes run: realtime, or zmq for lock-step."
        ),
    ] = "realtime",
    sets: Sets = None,
) -> None:
    """Write a folder for each node, to run on several hosts.

    Each folder holds that node's keys, and only what the node may know.
    """
    from gridloop.live.deploy import deploy

    folders = deploy(_initialised(scenario, sets), out, address, listen, mode)
    print("Copy each folder to its host, and start them in any order:")
    print(*(f"  gridloop node {for_shell(folder)}" for folder in folders), sep="\n")


@app.command()
def node(
    folder: Annotated[
        Path,
        typer.Argument(metavar="FOLDER", help="A node's folder, as `gridloop deploy` wrote it."),
    ],
    out: Out = None,
    dashboard: Annotated[
        bool,
        typer.Option(
            "--dashboard", help="Serve the dashboard on loopback. Only the plant's node can."
        ),
    ] = False,
    port: Port = 0,
) -> None:
    """Start one node of a deployment. The plant writes the results."""
    from gridloop.live.node_settings import PlantNode, read_node

    settings, secret = read_node(folder)
    if dashboard:
        from gridloop.cli.demo import watch

        if not isinstance(settings, PlantNode):
            raise InputError(f"{folder}: only the plant's node has a dashboard")
        raise typer.Exit(watch(folder, settings, secret, out, port))
    if isinstance(settings, PlantNode):
        from gridloop.live.deploy import deployed_inputs
        from gridloop.live.modes import deployed

        opener = partial(deployed, folder, settings, secret)
        _run(deployed_inputs(folder, settings), out, settings.mode, opener=opener)
    else:
        from gridloop.live.serve import serve

        serve(folder)


def _run(inputs: "Inputs", out: Path | None, mode: str, opener: "Opener | None" = None) -> None:
    from gridloop.cli.display import closing_words, showing_progress
    from gridloop.running.starting import start_run

    with showing_progress() as progress:
        result = start_run(inputs, out, mode, progress, opener)
    raise typer.Exit(closing_words(result))


def _initialised(scenario: str, sets: list[str] | None) -> "Initialisation":
    """Read a scenario, print its warnings, solve its first dispatch, and tune any gain."""
    from gridloop.analysis.initialisation import initialise
    from gridloop.analysis.tuning.tuned import with_tuned_gains
    from gridloop.cli.display import showing_progress, warn
    from gridloop.inputs.reading import read_inputs

    inputs = read_inputs(scenario, sets)
    for warning in abridged(inputs.remarks.warnings):
        warn(warning)
    with showing_progress() as progress:
        return with_tuned_gains(initialise(inputs), progress)


def _refuse(problems: Iterable[str]) -> NoReturn:
    sys.stderr.writelines(f"error: {problem}\n" for problem in problems)
    sys.exit(EXIT_STATUS["bad input"])


def main() -> None:
    collect_seldom()
    try:
        app()
    except InputError as error:
        _refuse(abridged(error.problems))
    except (RunError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(EXIT_STATUS["failed"])
    except MemoryError:
        print("error: out of memory", file=sys.stderr)
        sys.exit(EXIT_STATUS["failed"])
    except KeyboardInterrupt:
        sys.exit(EXIT_STATUS["interrupted"])
