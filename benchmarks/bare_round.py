"""A bare ZeroMQ round: a ROUTER sends 80 bytes to each of some echo processes, and waits for all.

There is no encryption, no encoding and no work.
"""

import subprocess
import sys
import time

import zmq

TIMEOUT_MS = 30_000


def round_s(processes: int = 10, rounds: int = 5000) -> float:
    with zmq.Context() as context, context.socket(zmq.ROUTER) as hub:
        hub.rcvtimeo, hub.linger = TIMEOUT_MS, 1000
        address = f"tcp://127.0.0.1:{hub.bind_to_random_port('tcp://127.0.0.1')}"
        echoes = [subprocess.Popen([sys.executable, __file__, address]) for _ in range(processes)]
        try:
            routes, payload = [hub.recv_multipart()[0] for _ in echoes], bytes(80)
            start = time.perf_counter()
            for _ in range(rounds):
                for route in routes:
                    hub.send_multipart([route, payload])
                for _ in routes:
                    hub.recv_multipart()
            return (time.perf_counter() - start) / rounds
        finally:
            for echo in echoes:
                echo.kill()
                echo.wait(30)


if __name__ == "__main__":
    socket = zmq.Context().socket(zmq.DEALER)
    socket.rcvtimeo = TIMEOUT_MS
    socket.connect(sys.argv[1])
    socket.send(b"")
    while True:
        socket.send(socket.recv())
