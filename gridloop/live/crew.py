"""The node processes that a run starts on this machine, and always reaps."""

import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from gridloop.emulator.nodes import Site
from gridloop.errors import RunError
from gridloop.live.deploy import Keys, node_numbers, write_node, write_peers
from gridloop.live.folders import DashboardNode, folder_name
from gridloop.wire.hub import Hub
from gridloop.wire.messages import DASHBOARD, node_name
from gridloop.wire.packing import pack

GRACE_S = 2.0
PATIENCE_S = 3600.0  # these nodes notice at once when their parent dies, so they can wait long


class Crew:
    """With no folder there are no processes: the nodes are someone else's to start."""

    def __init__(self, folder: Path = Path(), modules: Path = Path(), paced: bool = True) -> None:
        self.folder, self.modules, self.paced = folder, modules, paced
        self.processes: dict[int, subprocess.Popen[bytes]] = {}

    def start(self, node: int) -> None:
        """In a process group of its own, so that Ctrl-C reaches only the plant, which saves."""
        home = self.folder / folder_name(node)
        program = "gridloop.live.dashboard" if node == DASHBOARD else "gridloop.live.node"
        # A user's module may be anywhere that this process can import from.
        paths = os.pathsep.join(filter(None, [*sys.path[1:], sys.path[0], str(self.modules)]))
        with (home / "errors.txt").open("wb") as errors:
            self.processes[node] = subprocess.Popen(
                [sys.executable, "-P", "-m", program, home, str(os.getpid())],
                stdin=subprocess.DEVNULL,
                stderr=errors,
                env=os.environ | {"PYTHONPATH": paths},
                process_group=0,
            )
        if not self.paced and sys.platform == "linux":
            # A woken node then lets the plant finish sending, which saves context switches.
            with suppress(OSError):
                os.sched_setscheduler(self.processes[node].pid, os.SCHED_BATCH, os.sched_param(0))

    def kill(self, node: int) -> None:
        self.processes[node].kill()
        self.processes[node].wait(30)

    def check(self) -> None:
        for node, process in self.processes.items():
            if (code := process.poll()) is None:
                continue
            if code < 0:
                how = f"killed by {signal.Signals(-code).name}"
            else:
                errors = self.folder / folder_name(node) / "errors.txt"
                last_words = errors.read_text(errors="replace").splitlines()[-1:]
                how = ": ".join([f"exit status {code}", *last_words])
            raise RunError(f"{node_name(node)} (pid {process.pid}) died, {how}")

    def reap(self) -> None:
        deadline = time.monotonic() + GRACE_S
        try:
            for process in self.processes.values():
                with suppress(subprocess.TimeoutExpired):
                    process.wait(max(deadline - time.monotonic(), 0))
        finally:
            for node in self.processes:
                self.kill(node)


@contextmanager
def on_loopback(site: Site, dashboard_port: int | None = None) -> Iterator[tuple[Hub, Crew]]:
    """A hub on a port that the system chooses, and a process for each node."""
    setup, folder = site.setup, site.out.absolute() / "nodes"
    nodes = node_numbers(setup) + [DASHBOARD] * (dashboard_port is not None)
    plant, keys = Keys.new(), {node: Keys.new() for node in nodes}
    crew = Crew(folder, setup.study.scenario.origin.folder, paced=site.mode == "realtime")
    shutil.rmtree(folder, ignore_errors=True)
    with ExitStack() as stack:
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        stack.callback(crew.reap)
        allowed = {own.public: node for node, own in keys.items()}
        hub = stack.enter_context(closing(Hub("tcp://127.0.0.1:0", plant.secret, allowed)))
        contact: dict[str, Any] = {
            "address": hub.address,
            "plant_key": plant.public,
            "patience_s": PATIENCE_S,
        }
        write_peers(setup, folder, keys, **contact)
        if dashboard_port is not None:
            centralized = setup.study.scenario.control.centralized
            dashboard = DashboardNode(port=dashboard_port, centralized=centralized, **contact)
            files = {"network.msgpack": pack(setup.study.network)}
            write_node(folder / folder_name(DASHBOARD), dashboard, keys[DASHBOARD], files)
        for node in keys:
            crew.start(node)
        yield hub, crew
