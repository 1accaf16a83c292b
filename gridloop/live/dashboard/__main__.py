"""The dashboard's process: a Bokeh server on loopback, fed over a pipe by the demo."""

import os
import sys
import threading
import time
from contextlib import suppress
from multiprocessing.connection import Connection

from bokeh.server.server import Server
from bokeh.settings import settings
from tornado.netutil import bind_sockets

from gridloop.base.packing import unpack
from gridloop.grid.network import Network
from gridloop.live.dashboard import messages as m
from gridloop.live.dashboard.diagram import positions
from gridloop.live.dashboard.feed import Feed
from gridloop.live.dashboard.view import REFRESH_MS, View

HOST = "127.0.0.1"


def serve(pipe: Connection, wanted_port: int) -> None:
    """Serve the page until the demo has no more to say, or is gone."""
    network = unpack(pipe.recv_bytes(), Network)
    feed, places = Feed(lambda action: pipe.send_bytes(m.encode(action))), positions(network)
    try:
        with bind_sockets(wanted_port, HOST)[0] as probe:
            port = probe.getsockname()[1]
        settings.resources = "server"
        server = Server(
            lambda document: View(document, network, places, feed),
            address=HOST,
            port=port,
            allow_websocket_origin=[f"{HOST}:{port}", f"localhost:{port}"],
        )
    except OSError as error:
        cause = f"cannot serve on port {wanted_port}: {error.strerror}"
        pipe.send_bytes(m.encode(m.Serving("", cause)))
        return

    def listen() -> None:
        with suppress(EOFError, OSError):
            while data := pipe.recv_bytes():
                feed.take(m.NEWS.decode(data))
        time.sleep(2 * REFRESH_MS / 1000)  # so that the browsers get the last news
        server.io_loop.add_callback(server.io_loop.stop)

    os.nice(10)  # drawing gives way to control
    server.start()
    threading.Thread(target=listen, daemon=True).start()
    pipe.send_bytes(m.encode(m.Serving(f"http://{HOST}:{port}/")))
    server.io_loop.start()


if __name__ == "__main__":
    with suppress(EOFError, BrokenPipeError):
        serve(Connection(int(sys.argv[1])), int(sys.argv[2]))
