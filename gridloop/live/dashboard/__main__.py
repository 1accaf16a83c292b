"""The dashboard's process: a Bokeh server on loopback, and a node that nothing waits for."""

import os
import sys
import threading
from pathlib import Path

from bokeh.server.server import Server
from bokeh.settings import settings
from tornado.netutil import bind_sockets

from gridloop.errors import RunError
from gridloop.grid.network import Network
from gridloop.inputs.text import read_bytes
from gridloop.live.dashboard.diagram import positions
from gridloop.live.dashboard.feed import Feed
from gridloop.live.dashboard.view import View
from gridloop.live.node_settings import DashboardNode, read_node
from gridloop.live.serve import connect
from gridloop.wire.messages import DASHBOARD
from gridloop.wire.packing import unpack

HOST = "127.0.0.1"


def serve(folder: Path, parent: int) -> None:
    node, secret = read_node(folder)
    assert isinstance(node, DashboardNode)
    network = unpack(read_bytes(folder / "network.msgpack"), Network)
    feed, places = Feed(), positions(network)
    try:
        with bind_sockets(node.port, HOST)[0] as probe:
            port = probe.getsockname()[1]
        settings.resources = "server"
        server = Server(
            lambda document: View(document, network, places, feed, node.centralized),
            address=HOST,
            port=port,
            allow_websocket_origin=[f"{HOST}:{port}", f"localhost:{port}"],
        )
    except OSError as error:
        raise RunError(f"cannot serve on port {node.port}: {error.strerror}") from None

    def listen() -> None:
        try:
            connect(folder, node, secret, DASHBOARD, parent).serve(lambda welcome: feed.answer)
        except RunError as error:
            print(error, file=sys.stderr)
        finally:
            server.io_loop.add_callback(server.io_loop.stop)

    os.nice(10)  # drawing gives way to control
    server.start()
    threading.Thread(target=listen, daemon=True).start()
    print(f"Dashboard: http://{HOST}:{port}/ (Ctrl-C ends the run)", flush=True)
    server.io_loop.start()


if __name__ == "__main__":
    try:
        serve(Path(sys.argv[1]), parent=int(sys.argv[2]))
    except RunError as failure:
        sys.exit(str(failure))
