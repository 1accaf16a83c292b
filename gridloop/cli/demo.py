"""Runs with a dashboard: a deployment's plant, or a demo for as long as the page asks for more."""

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
from gridloop.live.demo import Demo, shown_on
from gridloop.live.deploy import deployed_inputs
from gridloop.live.modes import deployed
from gridloop.live.node_settings import PlantNode
from gridloop.results import folder
from gridloop.results.report.settings import description
from gridloop.results.result import Result
from gridloop.results.words import duration, headline
from gridloop.running.starting import Opener, start_run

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
        choices, opener = list(dict.fromkeys([own_kind, *CHOICES])), partial(shown_on, dashboard)
        status, stopped = _run(dashboard, first, out, choices, opener)
        while not stopped and (restart := _awaited_restart(dashboard)):
            try:
                inputs = first
                if restart.kind != own_kind and restart.kind in CHOICES:
                    changes = CHOICES[restart.kind] | {"control.kind": restart.kind}
                    changes |= {"control.generators": {}, "control.options": {}}
                    inputs = read_inputs(source, parse_overrides(sets) | changes)
                status, stopped = _run(dashboard, inputs, _beside(out), choices, opener)
            except (InputError, RunError) as error:
                print(f"error: {error}", file=sys.stderr)
                dashboard.tell(m.Ended("failed", "The restart failed", str(error)))
                status = EXIT_STATUS["failed"]
    return status


def watch(folder: Path, node: PlantNode, secret: str, out: Path | None, port: int) -> int:
    """Run a deployment's plant with a dashboard. Returns the exit status."""
    if node.mode != "realtime":
        raise InputError(
            f"{folder / 'node.toml'}: mode: --dashboard needs realtime, not {node.mode}"
        )
    inputs = deployed_inputs(folder, node)
    with closing(Dashboard(inputs.network, port)) as dashboard:
        print(f"Dashboard: {dashboard.address}", flush=True)
        opener = partial(deployed, folder, node, secret, kind=partial(Demo, dashboard))
        return _run(dashboard, inputs, out, [], opener)[0]


def _run(
    dashboard: Dashboard, inputs: Inputs, out: Path | None, choices: list[str], opener: Opener
) -> tuple[int, bool]:
    """The run's exit status, and whether a signal stopped it."""
    control, words = inputs.scenario.control, description(inputs.scenario, source_names(inputs))
    dashboard.tell(m.Begun(words, control.kind, control.centralized, choices))
    with showing_progress() as progress:
        result = start_run(inputs, out, "realtime", progress, opener)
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
    """Wait for the dashboard to ask for a restart. Return None after a signal or a timeout."""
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
