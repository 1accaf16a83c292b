"""The commands. Each imports what it needs when it runs, so that `--help` is quick."""

import atexit
import gc
import sys
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from gridloop.cli import EXIT_STATUS
from gridloop.errors import InputError, RunError, abridged, for_shell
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

Scenario = Annotated[
    str,
    typer.Argument(metavar="SCENARIO", help="A TOML file, or a name from `gridloop scenarios`."),
]
Sets = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a dotted key. May be repeated."),
]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="A new folder.  [default: runs/NAME-N]")
]
NewFolder = Annotated[Path, typer.Option(metavar="DIR", help="A new folder.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The dashboard's. 0 takes a free one.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Your Dask scheduler.")]
Workers = Annotated[
    int | None, typer.Option(min=1, help="How many to start here.  [default: one a core]")
]
KeepTables = Annotated[
    bool, typer.Option("--keep-tables", help="Keep each run's tables, not only its summary.")
]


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
    mode: Annotated[str, typer.Option(help="inline, zmq or realtime.")] = "inline",
    sets: Sets = None,
) -> None:
    """Run a scenario, and write its results to a folder."""
    from gridloop.inputs.reading import read_inputs

    _run(read_inputs(scenario, sets), out, mode)


@app.command()
def scenarios(name: Annotated[str | None, typer.Argument(metavar="[NAME]")] = None) -> None:
    """List the shipped scenarios, or print one to start from."""
    from gridloop.errors import suggestion
    from gridloop.inputs.scenario.toml_file import shipped

    texts = {own: path.read_text(encoding="utf-8") for own, path in shipped().items()}
    if name is None:
        for own, text in texts.items():
            print(f"{own:<{max(map(len, texts))}}  {text.splitlines()[0].lstrip('# ')}")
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
    """Say what was understood and assumed. Run nothing."""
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
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    sets: Sets = None,
) -> None:
    """Show the gain, its certificate, the loop's modes and the delay margin."""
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
    """Run the paper's experiments, and compare with its figures."""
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
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Folders of runs.")],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A page, or a .pdf, .svg or .png figure.  "
            "[default: DIR/report.html, or comparison.html for several]",
        ),
    ] = None,
    plots: Annotated[
        list[str] | None,
        typer.Option("--plot", metavar="NAME", help="A figure's panel. May be repeated."),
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
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder.")],
    mode: Annotated[str | None, typer.Option(help="inline or zmq.  [default: as before]")] = None,
    sets: Sets = None,
) -> None:
    """Go on with a run from its last checkpoint. --set duration_s=N extends it."""
    from gridloop.cli.display import closing_words, showing_progress
    from gridloop.running.resuming import resume_run

    with showing_progress() as progress:
        result = resume_run(folder, mode, sets, progress)
    raise typer.Exit(closing_words(result))


@app.command()
def sweep(
    scenario: Scenario,
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder, or this sweep's own.")],
    vary: Annotated[
        list[str] | None, typer.Option(metavar="KEY=A,B,C", help="May be repeated.")
    ] = None,
    seeds: Annotated[int, typer.Option(min=1, help="How many, from the scenario's own.")] = 1,
    scheduler: Scheduler = None,
    workers: Workers = None,
    keep_tables: KeepTables = False,
    sets: Sets = None,
) -> None:
    """Run every combination of the varied keys and seeds on Dask, or those still missing."""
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
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder, or this one's own.")],
    at: Annotated[float, typer.Option(metavar="SECONDS", help="When each outage begins.")] = 1.0,
    scheduler: Scheduler = None,
    workers: Workers = None,
    keep_tables: KeepTables = False,
    sets: Sets = None,
) -> None:
    """Run the outage of each branch and each generator on Dask, and rank them by severity."""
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
    """Run a deployment on this machine in real time, with a dashboard to watch and break it."""
    from gridloop.cli.demo import demo

    raise typer.Exit(demo(scenario, sets, out, port))


@app.command()
def deploy(
    scenario: Scenario,
    out: NewFolder,
    address: Annotated[
        str | None,
        typer.Option(
            metavar="HOST:PORT", help="Where the nodes find the plant.  [default: loopback]"
        ),
    ] = None,
    listen: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Where the plant listens, if not at --address."),
    ] = None,
    mode: Annotated[str, typer.Option(help="realtime, or zmq for lock-step.")] = "realtime",
    sets: Sets = None,
) -> None:
    """Write a folder for each node, with its keys and only what it may know."""
    from gridloop.live.deploy import deploy

    folders = deploy(_initialised(scenario, sets), out, address, listen, mode)
    print("Copy each folder to its host, and start them in any order:")
    print(*(f"  gridloop node {for_shell(folder)}" for folder in folders), sep="\n")


@app.command()
def node(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="From `gridloop deploy`.")],
    out: Out = None,
    dashboard: Annotated[
        bool, typer.Option("--dashboard", help="For the plant: serve a page on loopback.")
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
    # Searching the libraries' million objects for garbage would take a fifth of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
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
