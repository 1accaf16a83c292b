"""The ways in which a run comes by its nodes: it starts them here, or it waits for them."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from gridloop.emulator.nodes import Nodes, Site
from gridloop.errors import InputError
from gridloop.live.crew import Crew, on_loopback
from gridloop.live.deploy import node_numbers
from gridloop.live.folders import PlantNode, folder_name
from gridloop.live.lockstep import LockStep
from gridloop.live.realtime import RealTime
from gridloop.wire.hub import Hub

START_TIMEOUT_S = 120.0
KINDS = {"zmq": LockStep, "realtime": RealTime}


@contextmanager
def spawned(site: Site) -> Iterator[Nodes]:
    site.watch.status("Starting the nodes")
    with on_loopback(site) as (hub, crew):
        wait_s = START_TIMEOUT_S + len(crew.processes)
        with closing(KINDS[site.mode](site, hub, crew, wait_s)) as nodes:
            yield nodes


@contextmanager
def deployed(folder: Path, node: PlantNode, secret: str, site: Site) -> Iterator[Nodes]:
    names = {folder_name(number): number for number in node_numbers(site.setup)}
    allowed = {key: names[name] for name, key in node.allowed.items() if name in names}
    if sorted(allowed.values()) != sorted(names.values()):
        wanted = ", ".join(names)
        raise InputError(
            f"{folder / 'node.toml'}: allowed: needs a different key for each of {wanted}"
        )
    with closing(Hub(node.address, secret, allowed)) as hub:
        site.watch.tell(f"Waiting for {len(names)} nodes on {hub.address}")
        with closing(KINDS[site.mode](site, hub, Crew(), node.wait_s)) as nodes:
            yield nodes
