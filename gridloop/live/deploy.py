"""Keys and folders for the nodes of a scenario."""

import re
import socket
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import msgspec
import tomli_w
import zmq

from gridloop.analysis.initialisation import Initialisation
from gridloop.base.packing import pack
from gridloop.errors import InputError, RunError
from gridloop.inputs.cases.gain_table import gain_rows, gains_csv
from gridloop.inputs.reading import Inputs, read_inputs
from gridloop.inputs.scenario import classes
from gridloop.inputs.scenario.bundle import bundle
from gridloop.inputs.scenario.origin import key_lines
from gridloop.inputs.text import read_text
from gridloop.live.node_settings import (
    ADDRESS_PATTERN,
    AnyNode,
    ControllerNode,
    GainSettings,
    OperatorNode,
    PlantNode,
    folder_name,
)
from gridloop.results.folder import require_empty, write_file
from gridloop.wire.messages import OPERATOR


@dataclass(frozen=True)
class Keys:
    public: str
    secret: str

    @classmethod
    def new(cls) -> "Keys":
        return cls(*(key.decode() for key in zmq.curve_keypair()))


def node_numbers(initial: Initialisation) -> list[int]:
    """The operator, and a controller for each generator unless control is centralized."""
    if initial.inputs.scenario.control.centralized:
        return [OPERATOR]
    return [OPERATOR, *initial.inputs.network.generators.number.tolist()]


def deploy(
    initial: Initialisation, out: Path, address: str | None, listen: str | None, mode: str
) -> list[Path]:
    """Write a folder for every node. Without an address, they meet on a free port of loopback."""
    if not address:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            address = f"tcp://127.0.0.1:{probe.getsockname()[1]}"
    address, listen = (_tcp(text) for text in (address, listen or address))
    if mode not in ("realtime", "zmq"):
        raise InputError(f"--mode: a deployment runs in realtime or zmq, not {mode!r}")
    require_empty(out)
    scenario, numbers = initial.inputs.scenario, initial.inputs.network.generators.number
    plant, keys = Keys.new(), {node: Keys.new() for node in node_numbers(initial)}
    files = bundle(
        scenario, gains_csv(numbers, initial.gains) if scenario.control.has_local_gain else None
    )
    allowed = {folder_name(node): pair.public for node, pair in keys.items()}
    edition = initial.inputs.edition
    node = PlantNode(address=listen, mode=cast(Any, mode), edition=edition, allowed=allowed)
    _write_node(out / "plant", node, plant, files)
    write_peers(initial, out, keys, address=address, plant_key=plant.public)
    return [out / name for name in ("plant", *allowed)]


def deployed_inputs(folder: Path, node: PlantNode) -> Inputs:
    """Read a plant's inputs by the rules that the other nodes' folders were made with."""
    path = folder / "scenario.toml"
    # A deployment's scenario has every key of its release, and the first had no grid.models.
    edition = node.edition or (2 if "grid.models" in key_lines(read_text(path)) else 1)
    return read_inputs(path, None, edition)


def _tcp(address: str) -> str:
    full = address if "://" in address else f"tcp://{address}"
    if not re.match(ADDRESS_PATTERN, full) or not 0 < int(full.rpartition(":")[2]) < 65536:
        raise InputError(f"{address!r} is not an address; write it as HOST:PORT")
    return full


def write_peers(initial: Initialisation, out: Path, keys: dict[int, Keys], **contact: Any) -> None:
    """A folder for the operator and for each controller. `contact` goes into each node.toml."""
    scenario = initial.inputs.scenario
    gains = gain_rows(initial.inputs.network.generators.number, initial.gains)
    for number in node_numbers(initial):
        node: AnyNode
        if number == OPERATOR:
            node = OperatorNode(**contact)
            named = classes.of_operator(scenario.operator, scenario.control.agc)
            named |= classes.of_plugins(scenario.grid.plugins)
            files = classes.module_files(named, scenario.origin)
            files["brief.msgpack"] = pack(initial.operator_model)
        else:
            i = initial.inputs.network.generator_index(number)
            configuration = initial.configuration(i)
            files = classes.module_files(classes.of_controllers(scenario), scenario.origin)
            node = ControllerNode(
                generator=number,
                kind=initial.kinds[i].name,
                sample_s=configuration.sample_s,
                gain=GainSettings(**{k: v for k, v in gains[i].items() if k != "generator"}),
                options=dict(configuration.options),
                peers=configuration.peers,
                peer_period_s=configuration.peer_period_s,
                **contact,
            )
        _write_node(out / folder_name(number), node, keys[number], files)


def _write_node(folder: Path, node: AnyNode, keys: Keys, files: dict[str, bytes]) -> None:
    try:
        folder.mkdir(0o700, parents=True)
    except OSError as error:
        raise RunError(f"cannot create {folder}: {error.strerror}") from None
    settings = tomli_w.dumps(msgspec.to_builtins(node)).encode()
    files = files | {"public.key": keys.public.encode(), "secret.key": keys.secret.encode()}
    for name, data in (files | {"node.toml": settings}).items():
        write_file(folder / name, data)
    (folder / "secret.key").chmod(0o600)
