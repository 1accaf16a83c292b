"""The node processes that a run starts on this machine, and always reaps."""

import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from gridloop.emulator.loop.context import RunContext
from gridloop.errors import RunError
from gridloop.live.deploy import Keys, node_numbers, write_peers
from gridloop.live.node_settings import folder_name
from gridloop.wire.hub import Hub
from gridloop.wire.messages import node_name

GRACE_S = 2.0
PATIENCE_S = 3600.0  # these nodes notice at once when their parent dies, so they can wait long


class Processes:
    """Starts, watches and ends the nodes' processes. In a deployment there are none to manage."""

    def __init__(self, folder: Path = Path(), modules: Path = Path(), paced: bool = True) -> None:
        self.folder, self.modules, self.paced = folder, modules, paced
        self.running: dict[int, subprocess.Popen[bytes]] = {}

    def start(self, node: int) -> None:
        """Start a node in a process group of its own, so that Ctrl-C reaches only the plant."""
        home = self.folder / folder_name(node)
        # A user's module may be anywhere that this process can import from.
        paths = os.pathsep.join(filter(None, [*sys.path[1:], sys.path[0], str(self.modules)]))
        with (home / "errors.txt").open("wb") as errors:
            self.running[node] = subprocess.Popen(
                [sys.executable, "-P", "-m", "gridloop.live.serve", home, str(os.getpid())],
                stdin=subprocess.DEVNULL,
                stderr=errors,
                env=os.environ | {"PYTHONPATH": paths},
                process_group=0,
            )
        if not self.paced and sys.platform == "linux":
            # A woken node then lets the plant finish sending, which saves context switches.
            with suppress(OSError):
                os.sched_setscheduler(self.running[node].pid, os.SCHED_BATCH, os.sched_param(0))

    def kill(self, node: int) -> None:
        self.running[node].kill()
        self.running[node].wait(30)

    def check(self) -> None:
        for node, process in self.running.items():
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
            for process in self.running.values():
                with suppress(subprocess.TimeoutExpired):
                    process.wait(max(deadline - time.monotonic(), 0))
        finally:
            for node in self.running:
                self.kill(node)


@contextmanager
def on_loopback(context: RunContext) -> Iterator[tuple[Hub, Processes]]:
    """A hub on a port that the system chooses, and a process for each node."""
    initial, folder = context.initial, context.out.absolute() / "nodes"
    plant, keys = Keys.new(), {node: Keys.new() for node in node_numbers(initial)}
    processes = Processes(
        folder, initial.inputs.scenario.origin.folder, paced=context.mode == "realtime"
    )
    shutil.rmtree(folder, ignore_errors=True)
    with ExitStack() as stack:
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        stack.callback(processes.reap)
        allowed = {pair.public: node for node, pair in keys.items()}
        hub = stack.enter_context(Hub("tcp://127.0.0.1:0", plant.secret, allowed))
        contact: dict[str, Any] = {
            "address": hub.address,
            "plant_key": plant.public,
            "patience_s": PATIENCE_S,
        }
        write_peers(initial, folder, keys, **contact)
        for node in keys:
            processes.start(node)
        yield hub, processes
