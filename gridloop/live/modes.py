"""The ways in which a run comes by its nodes: it starts them here, or it waits for them."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from gridloop.emulator.loop.context import RunContext
from gridloop.emulator.loop.loop import Nodes
from gridloop.errors import InputError
from gridloop.live.deploy import node_numbers
from gridloop.live.lockstep import LockStep
from gridloop.live.node_settings import PlantNode, folder_name
from gridloop.live.processes import Processes, on_loopback
from gridloop.live.realtime import RealTime
from gridloop.wire.hub import Hub

START_TIMEOUT_S = 120.0
Kind = Callable[[RunContext, Hub, Processes, float], LockStep]
KINDS: dict[str, Kind] = {"zmq": LockStep, "realtime": RealTime}


@contextmanager
def spawned(context: RunContext) -> Iterator[Nodes]:
    context.progress.status("Starting the nodes")
    with on_loopback(context) as (hub, processes):
        wait_s = START_TIMEOUT_S + len(processes.running)
        with closing(KINDS[context.mode](context, hub, processes, wait_s)) as nodes:
            yield nodes


@contextmanager
def deployed(
    folder: Path, node: PlantNode, secret: str, context: RunContext, kind: Kind | None = None
) -> Iterator[Nodes]:
    """Wait for the nodes of a deployment. `kind` takes the place of its mode's own."""
    kind = kind or KINDS[context.mode]
    names = {folder_name(number): number for number in node_numbers(context.initial)}
    allowed = {key: names[name] for name, key in node.allowed.items() if name in names}
    if sorted(allowed.values()) != sorted(names.values()):
        wanted = ", ".join(names)
        raise InputError(
            f"{folder / 'node.toml'}: allowed: needs a different key for each of {wanted}"
        )
    with Hub(node.address, secret, allowed) as hub:
        context.progress.tell(f"Waiting for {len(names)} nodes on {hub.address}")
        with closing(kind(context, hub, Processes(), node.wait_s)) as nodes:
            yield nodes
