"""Keys and folders for the nodes of a scenario."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec
import tomli_w
import zmq

from gridloop.emulator.setup import Setup
from gridloop.errors import RunError
from gridloop.inputs.scenario import module_files
from gridloop.live.folders import AnyNode, ControllerNode, Gains, OperatorNode, folder_name
from gridloop.results.folder import write_file
from gridloop.wire.messages import OPERATOR
from gridloop.wire.packing import pack


@dataclass(frozen=True)
class Keys:
    public: str
    secret: str

    @classmethod
    def new(cls) -> "Keys":
        return cls(*(key.decode() for key in zmq.curve_keypair()))


def node_numbers(setup: Setup) -> list[int]:
    """The operator, and a controller for each generator unless control is centralized."""
    local = not setup.study.scenario.control.centralized
    return [OPERATOR, *setup.study.network.generators.number.tolist() * local]


def write_peers(setup: Setup, out: Path, keys: dict[int, Keys], **contact: Any) -> None:
    """A folder for the operator and for each controller. `contact` goes into each node.toml."""
    scenario = setup.study.scenario
    for i, number in enumerate(node_numbers(setup), -1):
        node: AnyNode
        if number == OPERATOR:
            node, files = OperatorNode(**contact), {"brief.msgpack": pack(setup.brief)}
        else:
            own, files = setup.settings(i), module_files(scenario)
            node = ControllerNode(
                generator=number,
                kind=scenario.control.kind,
                sample_s=own.sample_s,
                gain=Gains(*own.gain),
                options=dict(own.options),
                **contact,
            )
        write_node(out / folder_name(number), node, keys[number], files)


def write_node(folder: Path, node: AnyNode, keys: Keys, files: dict[str, bytes]) -> None:
    try:
        folder.mkdir(0o700, parents=True)
    except OSError as error:
        raise RunError(f"cannot create {folder}: {error.strerror}") from None
    settings = tomli_w.dumps(msgspec.to_builtins(node)).encode()
    for name, data in (files | {"node.toml": settings, "secret.key": keys.secret.encode()}).items():
        write_file(folder / name, data)
    (folder / "secret.key").chmod(0o600)
