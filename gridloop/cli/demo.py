"""`gridloop demo`: one run after another, for as long as the dashboard asks for them."""

import sys
import time
from contextlib import closing
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from gridloop.base.progress import Progress
from gridloop.cli import EXIT_STATUS
from gridloop.cli.display import closing_words, showing_progress, warn
from gridloop.emulator.plant.sources import source_names
from gridloop.errors import InputError, RunError
from gridloop.inputs.reading import Inputs, read_inputs
from gridloop.inputs.scenario.overrides import parse_overrides
from gridloop.live.dashboard import messages as m
from gridloop.live.dashboard.process import Dashboard
from gridloop.live.demo import shown_on
from gridloop.results import folder
from gridloop.results.report.settings import description
from gridloop.results.result import Result
from gridloop.results.words import duration, headline
from gridloop.running.starting import start_run

STAYS_UP_S = 3600
# What a restart under another controller changes in the scenario.
CHOICES: dict[str, dict[str, Any]] = {
    "ndae": {"grid.models": "paper", "control.voltage_control": True},
    "angle": {"grid.models": "detailed", "control.voltage_control": False},
    "conventional_agc": {"grid.models": "detailed", "control.voltage_control": False},
}


def demo(source: str, sets: list[str] | None, out: Path | None, port: int) -> int:
    """Returns the exit status, which is that of the last run."""
    first = read_inputs(source, sets)
    own_kind = first.scenario.control.kind
    if out:
        folder.require_empty(out)
    with closing(Dashboard(first.network, port)) as dashboard:
        print(f"Dashboard: {dashboard.address} (Ctrl-C ends the demo)", flush=True)
        status, stopped = _run(dashboard, first, out, own_kind)
        while not stopped and (restart := _awaited_restart(dashboard)):
            try:
                inputs = first
                if restart.kind != own_kind and restart.kind in CHOICES:
                    changes = CHOICES[restart.kind] | {"control.kind": restart.kind}
                    changes |= {"control.generators": {}, "control.options": {}}
                    inputs = read_inputs(source, parse_overrides(sets) | changes)
                status, stopped = _run(dashboard, inputs, _beside(out), own_kind)
            except (InputError, RunError) as error:
                print(f"error: {error}", file=sys.stderr)
                dashboard.tell(m.Ended("failed", "The restart failed", str(error)))
                status = EXIT_STATUS["failed"]
    return status


def _run(dashboard: Dashboard, inputs: Inputs, out: Path | None, own_kind: str) -> tuple[int, bool]:
    """The run's exit status, and whether a signal stopped it."""
    control, choices = inputs.scenario.control, list(dict.fromkeys([own_kind, *CHOICES]))
    dashboard.tell(
        m.Begun(
            description(inputs.scenario, source_names(inputs)),
            control.kind,
            control.centralized,
            choices,
        )
    )
    with showing_progress() as progress:
        result = start_run(inputs, out, "realtime", progress, partial(shown_on, dashboard))
    if not dashboard.restart:
        dashboard.tell(_ending(result))
    status = closing_words(result)
    sys.stdout.flush()
    return status, progress.stop and not dashboard.restart


def _ending(result: Result) -> m.Ended:
    summary = result.summary
    more = f"{summary['advice']} The results are in {result.path}."
    return m.Ended(summary["status"], headline(summary), more.strip())


def _awaited_restart(dashboard: Dashboard) -> m.Restart | None:
    """None after a signal, or if nobody asks in time."""
    waiting, deadline = Progress(), time.monotonic() + STAYS_UP_S
    restart, dashboard.restart = dashboard.restart, None
    if restart or not dashboard.is_alive:
        return restart
    with waiting.stopping_gently():
        print(f"The dashboard stays up for {duration(STAYS_UP_S)}, or until Ctrl-C.", flush=True)
        while not waiting.stop and dashboard.is_alive and time.monotonic() < deadline:
            action = dashboard.next_action()
            if isinstance(action, m.Restart):
                return action
            time.sleep(0 if action else 0.05)
    if not dashboard.is_alive:
        warn("the dashboard has died, so the demo ends")
    return None


def _beside(out: Path | None) -> Path | None:
    """OUT-2, or the next number that is free."""
    if out is None:
        return None
    return next(path for n in count(2) if not (path := Path(f"{out.resolve()}-{n}")).exists())
