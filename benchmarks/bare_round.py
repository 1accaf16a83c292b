"""A bare ZeroMQ round: a ROUTER sends 80 bytes to each of some echo processes, and waits for all.

There is no encryption, no encoding and no work.
"""

import subprocess
import sys
import time
from contextlib import contextmanager

import zmq

TIMEOUT_MS = 30_000
PROCESSES = 10


@contextmanager
def echoing():
    """Starts the processes, and gives a function that makes one round."""
    with zmq.Context() as context, context.socket(zmq.ROUTER) as hub:
        hub.rcvtimeo, hub.linger = TIMEOUT_MS, 1000
        address = f"tcp://127.0.0.1:{hub.bind_to_random_port('tcp://127.0.0.1')}"
        echoes = [subprocess.Popen([sys.executable, __file__, address]) for _ in range(PROCESSES)]
        try:
            routes, payload = [hub.recv_multipart()[0] for _ in echoes], bytes(80)

            def one_round():
                for route in routes:
                    hub.send_multipart([route, payload])
                for _ in routes:
                    hub.recv_multipart()

            yield one_round
        finally:
            for echo in echoes:
                echo.kill()
                echo.wait(30)


def round_s(rounds=5000):
    with echoing() as one_round:
        start = time.perf_counter()
        for _ in range(rounds):
            one_round()
        return (time.perf_counter() - start) / rounds


def paced_misses(samples, period_s):
    """A bare pacer: how many rounds, one begun each period, end after the next is due."""
    with echoing() as one_round:
        start, misses = time.monotonic(), 0
        for k in range(samples):
            time.sleep(max(start + k * period_s - time.monotonic(), 0))
            one_round()
            misses += time.monotonic() > start + (k + 1) * period_s
        return misses


if __name__ == "__main__":
    socket = zmq.Context().socket(zmq.DEALER)
    socket.rcvtimeo = TIMEOUT_MS
    socket.connect(sys.argv[1])
    socket.send(b"")
    while True:
        socket.send(socket.recv())
