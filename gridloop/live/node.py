"""An operator or controller process. A controller imports neither NumPy nor anything heavier."""

import sys
from collections.abc import Callable
from pathlib import Path

import zmq
from msgspec.structs import astuple

from gridloop.controllers.station import Gain, Settings, Station, law_class
from gridloop.errors import InputError, RunError
from gridloop.inputs.text import read_bytes
from gridloop.live.folders import ControllerNode, OperatorNode, Peer, read_node
from gridloop.wire import messages as m
from gridloop.wire.client import Answerer, Client, Contact

Starter = Callable[[m.Welcome], Answerer]


def serve(folder: Path, parent: int | None = None) -> None:
    node, secret = read_node(folder)
    if isinstance(node, OperatorNode):
        number, start = m.OPERATOR, _operator(folder / "brief.msgpack")
    elif isinstance(node, ControllerNode):
        number, start = node.generator, _controller(node, folder)
    else:
        raise InputError(f"{folder}: this is neither the operator nor a controller")
    connect(folder, node, secret, number, parent).serve(start)


def connect(folder: Path, node: Peer, secret: str, number: int, parent: int | None) -> Client:
    waits = node.wait_s, node.patience_s
    try:
        return Client(Contact(number, node.address, node.plant_key, secret, *waits, parent))
    except (zmq.ZMQError, ValueError) as error:
        raise InputError(f"{folder}: its address or a key cannot be used: {error}") from None


def _controller(node: ControllerNode, folder: Path) -> Starter:
    law = law_class(node.kind, folder.absolute())
    settings = Settings(node.generator, node.sample_s, Gain(*astuple(node.gain)), node.options)

    def start(welcome: m.Welcome) -> Answerer:
        if welcome.ramp is None:
            raise RunError("the plant sent no set point to start from")
        station = Station(law, settings, welcome.ramp, welcome.saved)

        def answer(message: m.Message) -> m.Message | None:
            if isinstance(message, m.Measure):
                return m.Command(*station.command(message.time_s, message.state))
            if isinstance(message, m.SetPoint):
                station.receive(message)
                return m.Ack()
            return m.Saved(station.save()) if isinstance(message, m.Save) else None

        return answer

    return start


def _operator(path: Path) -> Starter:
    import numpy as np

    from gridloop.controllers.central import central_law
    from gridloop.operator.operator import Brief, Operator
    from gridloop.wire.packing import unpack

    try:
        brief = unpack(read_bytes(path), Brief)
    except (ValueError, EOFError) as error:
        raise InputError(f"{path}: cannot be used ({error}); deploy again") from None
    count = len(brief.machines)
    commands = np.zeros((count, 2))
    if brief.central.gain.size:  # compiled before any deadline runs
        central_law(Operator(brief).central, 0.0, np.zeros((count, 5)), commands)
    sys.setswitchinterval(0.0005)  # a solve in the background must not keep an answer waiting

    def start(welcome: m.Welcome) -> Answerer:
        operator = Operator(brief, welcome.saved, background=True)

        def answer(message: m.Message) -> m.Message | None:
            if isinstance(message, m.Tick):
                return operator.tick(message)
            if isinstance(message, m.Readings) and np.shape(message.rows) == (count, 5):
                central_law(operator.central, message.time_s, np.array(message.rows), commands)
                return m.Commands([(e_fd, t_r) for e_fd, t_r in commands.tolist()])
            return m.Saved(operator.save()) if isinstance(message, m.Save) else None

        return answer

    return start


if __name__ == "__main__":
    try:
        serve(Path(sys.argv[1]), parent=int(sys.argv[2]))
    except (InputError, RunError) as failure:
        sys.exit(str(failure))
