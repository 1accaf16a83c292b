"""A node's folder: node.toml, which holds only what that node may know, and its secret key."""

from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, Struct

from gridloop.errors import InputError
from gridloop.inputs.editions import EDITION
from gridloop.inputs.scenario.nesting import parse_toml
from gridloop.inputs.text import read_text
from gridloop.wire.messages import node_name

KEY_PATTERN = r"^[-0-9a-zA-Z.:+=^!/*?&<>()\[\]{}@%$#]{40}$"
ADDRESS_PATTERN = r"^tcp://([\w.*-]+|\[[0-9a-fA-F:]+\]):\d{1,5}$"

Key = Annotated[str, Meta(pattern=KEY_PATTERN)]
Address = Annotated[str, Meta(pattern=ADDRESS_PATTERN)]
Seconds = Annotated[float, Meta(gt=0, le=1e6)]
Finite = Annotated[float, Meta(ge=-1e300, le=1e300)]


class Node(Struct, kw_only=True, forbid_unknown_fields=True, tag_field="role"):
    format: Literal[1] = 1
    address: Address
    wait_s: Seconds = 600.0


class Peer(Node, kw_only=True):
    plant_key: Key
    patience_s: Seconds = 5.0


class GainSettings(Struct, forbid_unknown_fields=True, omit_defaults=True):
    k_e: Finite
    k_delta: Finite
    k_omega: Finite
    k_torque: Finite
    k_voltage: Finite = 0.0
    k_accel: Finite = 0.0


class ControllerNode(Peer, kw_only=True, tag="controller"):
    generator: int
    kind: str
    sample_s: Seconds
    gain: GainSettings
    options: dict[str, Any] = {}
    peers: tuple[int, ...] = ()
    peer_period_s: Seconds = 0.5


class OperatorNode(Peer, kw_only=True, tag="operator"):
    pass


class PlantNode(Node, kw_only=True, tag="plant"):
    """The plant's settings. `allowed` maps the name of each node's folder to its public key.

    `edition` is that of the rules by which the deployment's inputs were read, or 0 in a folder
    from before it was written down.
    """

    mode: Literal["realtime", "zmq"] = "realtime"
    edition: Annotated[int, Meta(ge=0, le=EDITION)] = 0
    allowed: dict[str, Key]


AnyNode = PlantNode | OperatorNode | ControllerNode


def folder_name(node: int) -> str:
    return node_name(node).replace(" ", "-")


def read_node(folder: Path) -> tuple[AnyNode, str]:
    """The node's settings and its secret key."""
    path, key_path = folder / "node.toml", folder / "secret.key"
    text = read_text(path)
    try:
        node: AnyNode = msgspec.convert(parse_toml(text), AnyNode)
    except (ValueError, msgspec.ValidationError) as error:
        cause = str(error).replace("`$.", "`")
        for pattern, what in (
            (KEY_PATTERN, "a 40-character key"),
            (ADDRESS_PATTERN, "tcp://HOST:PORT"),
        ):
            cause = cause.replace(f"`str` matching regex {pattern!r}", what)
        raise InputError(f"{path}: {cause}") from None
    try:
        return node, msgspec.convert(read_text(key_path).strip(), Key)
    except msgspec.ValidationError:
        raise InputError(f"{key_path}: this is not a 40-character key") from None
