"""An operator or controller process. A controller imports neither NumPy nor anything heavier."""

import os
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path

import zmq
from msgspec import UNSET
from msgspec.structs import asdict

from gridloop.base.garbage import collect_seldom
from gridloop.base.quantities import Command, LocalGain, Reading
from gridloop.base.user_code import CONTROLLER, find_class
from gridloop.controllers.local import Configuration, LocalController
from gridloop.errors import InputError, RunError
from gridloop.inputs.text import read_bytes
from gridloop.laws.kinds import kind_of
from gridloop.live.node_settings import ControllerNode, OperatorNode, Peer, read_node
from gridloop.wire import messages as m
from gridloop.wire.client import Answerer, Client, Contact

Starter = Callable[[m.Welcome], Answerer]

ORPHAN_S = 2.0  # long enough for a node that is not held up to leave by itself


def serve(folder: Path, parent: int | None = None) -> None:
    node, secret = read_node(folder)
    if isinstance(node, OperatorNode):
        number, start = m.OPERATOR, _operator(folder / "brief.msgpack")
    elif isinstance(node, ControllerNode):
        number, start = node.generator, _controller(node, folder)
    else:
        raise InputError(f"{folder}: this is neither the operator nor a controller")
    _connect(folder, node, secret, number, parent).serve(start)


def _connect(folder: Path, node: Peer, secret: str, number: int, parent: int | None) -> Client:
    waits = node.wait_s, node.patience_s
    try:
        return Client(Contact(number, node.address, node.plant_key, secret, *waits, parent))
    except (zmq.ZMQError, ValueError) as error:
        raise InputError(f"{folder}: its address or a key cannot be used: {error}") from None


def _controller(node: ControllerNode, folder: Path) -> Starter:
    gain = LocalGain(**asdict(node.gain))
    custom = find_class(node.kind, folder.absolute(), CONTROLLER)
    kind = kind_of(node.kind)
    law, peers = (
        (gain, kind.law, custom, node.options),
        (kind.averages, node.peers, node.peer_period_s),
    )
    configuration = Configuration(node.generator, node.sample_s, *law, *peers)

    def start(welcome: m.Welcome) -> Answerer:
        if welcome.ramp is None:
            raise RunError("the plant sent no set point to start from")
        controller = LocalController(configuration, welcome.ramp.ramp, welcome.saved)

        def answer(message: m.Message) -> m.Message | None:
            if isinstance(message, m.Measure):
                said = controller.talk(message.time_s, talk) if (talk := message.talk) else None
                command = controller.command(message.time_s, message.measurement)
                return m.CommandReply(*command, said or UNSET)
            if isinstance(message, m.Delivery):
                controller.receive(message.sequence, message.set_point, message.time_s)
                return m.Ack()
            if isinstance(message, m.Adjust):
                controller.ramp = message.ramp.ramp
            return m.Saved(controller.save()) if isinstance(message, m.Save) else None

        return answer

    return start


def _operator(path: Path) -> Starter:
    from gridloop.base.arrays import from_rows, records
    from gridloop.controllers.central import run_central_law
    from gridloop.inputs.scenario import classes
    from gridloop.inputs.scenario.origin import Origin
    from gridloop.operator.model import unpack_model
    from gridloop.operator.operator import Operator

    origin = Origin(str(path), path.parent.absolute())
    try:
        model = unpack_model(read_bytes(path), origin)
    except (ValueError, EOFError) as error:
        raise InputError(f"{path}: cannot be used ({error}); deploy again") from None
    users_classes = classes.load(classes.of_operator(model.settings, model.agc_keys), origin)
    count = len(model.devices)
    commands = records(Command, count)
    if model.central.gain.size:  # compiled before any deadline runs
        run_central_law(Operator(model, {}).central, 0.0, records(Reading, count), commands)
    sys.setswitchinterval(0.0005)  # a solve in the background must not keep an answer waiting

    def start(welcome: m.Welcome) -> Answerer:
        operator = Operator(model, users_classes, welcome.saved, background=True)

        def answer(message: m.Message) -> m.Message | None:
            if isinstance(message, m.Tick):
                return operator.tick(message)
            if isinstance(message, m.Readings) and len(message.rows) == count:
                readings = from_rows(Reading, message.rows)
                run_central_law(operator.central, message.time_s, readings, commands)
                return m.Commands(commands.tolist())
            return m.Saved(operator.save()) if isinstance(message, m.Save) else None

        return answer

    return start


def _follow(parent: int) -> None:
    """End this process after the plant's, even while a user's class keeps it from listening."""
    while os.getppid() == parent:
        time.sleep(1)
    time.sleep(ORPHAN_S)
    os._exit(1)


if __name__ == "__main__":
    collect_seldom()
    threading.Thread(target=_follow, args=[int(sys.argv[2])], daemon=True).start()
    try:
        serve(Path(sys.argv[1]), parent=int(sys.argv[2]))
    except (InputError, RunError) as failure:
        sys.exit(str(failure))
