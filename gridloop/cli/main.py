"""The commands. Each imports what it needs when it runs, so that `--help` is quick."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from gridloop import __version__
from gridloop.errors import InputError, RunError

FAILURE, BAD_INPUT, INTERRUPTED = 1, 2, 130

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
    from gridloop import runs
    from gridloop.cli.display import closing_words, watching
    from gridloop.inputs.study import open_study

    study = open_study(scenario, sets)
    with watching() as watch:
        result = runs.start(study, out, mode, watch)
    raise typer.Exit(closing_words(result))


@app.command()
def scenarios(name: Annotated[str | None, typer.Argument(metavar="[NAME]")] = None) -> None:
    """List the shipped scenarios, or print one to start from."""
    from gridloop.errors import suggestion
    from gridloop.inputs.scenario import shipped

    texts = {own: path.read_text(encoding="utf-8") for own, path in shipped().items()}
    if name is None:
        for own, text in texts.items():
            print(f"{own:<{max(map(len, texts))}}  {text.splitlines()[0].lstrip('# ')}")
    elif name in texts:
        print(texts[name], end="")
    else:
        raise InputError(f"no shipped scenario is named {name!r}; {suggestion(name, texts)}")


@app.command()
def check(scenario: Scenario, sets: Sets = None) -> None:
    """Say what was understood and assumed. Run nothing."""
    from gridloop.cli.describe import describe
    from gridloop.emulator.setup import prepare
    from gridloop.inputs.study import open_study

    describe(prepare(open_study(scenario, sets)))


def main() -> None:
    try:
        app()
    except InputError as error:
        sys.stderr.writelines(f"error: {problem}\n" for problem in error.problems)
        sys.exit(BAD_INPUT)
    except (RunError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(FAILURE)
    except MemoryError:
        print("error: out of memory", file=sys.stderr)
        sys.exit(FAILURE)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
