"""Progress and warnings on standard error, and the closing summary on standard output."""

import shutil
import sys
import textwrap
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, TextColumn, TimeRemainingColumn
from rich.progress import Progress as Bar

from gridloop.base.progress import Progress
from gridloop.cli import EXIT_STATUS
from gridloop.errors import RunError, for_shell
from gridloop.results.result import Result
from gridloop.results.words import duration, headline, highlights

LOG_EVERY_S = 10


def warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)


def print_rows(rows: Mapping[str, str]) -> None:
    width = max(map(len, rows), default=0)
    for name, text in rows.items():
        columns = shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize
        room = max(columns - width - 4, 40)
        options: dict[str, Any] = {"break_long_words": False, "break_on_hyphens": False}
        lines = [
            wrapped
            for line in text.split("\n")
            for wrapped in textwrap.wrap(line, room, subsequent_indent="  ", **options)
        ]
        print(f"  {name:<{width}}  " + ("\n" + " " * (width + 4)).join(lines))


def print_table(header: list[str], rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for cells in header, *rows:
        print(
            "  " + "  ".join(cell.rjust(width) for cell, width in zip(cells, widths, strict=True))
        )


@contextmanager
def showing_progress(in_runs: bool = False) -> Iterator[Progress]:
    """A bar on a terminal, and a line now and then in a log. It counts seconds, or else runs."""
    console = Console(stderr=True)
    text = TextColumn("{task.description}", markup=False)
    # No thread redraws the bar: in a realtime run it would hold up the plant.
    bar = Bar(
        *(text, BarColumn(), TimeRemainingColumn()),
        console=console,
        transient=True,
        auto_refresh=False,
        disable=not console.is_terminal,
    )
    with bar if console.is_terminal else nullcontext():  # rich 13 ends even a disabled bar's line
        task, shown = bar.add_task("", total=None), 0.0

        def advance(done: float, total: float) -> None:
            nonlocal shown
            shown = shown or time.monotonic()
            if time.monotonic() - shown > (0.25 if console.is_terminal else LOG_EVERY_S):
                shown = time.monotonic()
                words = (
                    f"{done} of {total} runs"
                    if in_runs
                    else f"{duration(int(done))} of {duration(total)}"
                )
                bar.update(task, description=words, completed=done, total=total, refresh=True)
                if not console.is_terminal:
                    print(words, file=sys.stderr)

        def status(words: str) -> None:
            bar.update(task, description=words, refresh=True)

        logged = time.monotonic()

        def steps(words: str) -> None:
            nonlocal logged
            status(words)
            if not console.is_terminal and time.monotonic() - logged > LOG_EVERY_S:
                logged = time.monotonic()
                print(words, file=sys.stderr)

        yield Progress(status, lambda words: print(words, file=sys.stderr), warn, advance, steps)


def closing_words(result: Result) -> int:
    """Print the summary, and return the exit status."""
    summary = result.summary
    print(headline(summary))
    report = result.path / "report.html"
    places = {"Results": str(result.path)} | ({"Report": str(report)} if report.exists() else {})
    print_rows(highlights(summary) | places)
    if summary["status"] == "collapsed":
        print(
            f"collapsed at t = {summary['simulated_s']:g} s: {summary['reason']}", file=sys.stderr
        )
        if advice := summary.get("advice"):
            print(advice, file=sys.stderr)
    if summary["status"] == "interrupted":
        print(f"To go on: gridloop resume {for_shell(result.path)}", file=sys.stderr)
    return EXIT_STATUS[summary["status"]]


def close_sweep(rows: list[dict[str, Any]], out: Path, was_stopped: bool) -> int:
    """Print how a sweep's runs ended and where its results are, and return the exit status."""
    counts = Counter(row["status"] for row in rows)
    print(", ".join(f"{count} {status}" for status, count in counts.items()) or "No runs yet")
    print(f"Table:  {out / 'runs.csv'}\nReport: {out / 'report.html'}")
    if was_stopped:
        print("Interrupted. The same command does the rest.", file=sys.stderr)
        return EXIT_STATUS["interrupted"]
    if set(counts) == {"failed"}:
        raise RunError(f"every run failed, the first because: {rows[0]['reason']}")
    return EXIT_STATUS["complete"]
