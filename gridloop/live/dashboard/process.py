"""The dashboard as a demo sees it: a process that outlasts its runs, and is never waited for."""

import multiprocessing
import subprocess
import sys
import threading
from contextlib import suppress
from queue import Empty, Queue, SimpleQueue

from gridloop.base.packing import pack
from gridloop.errors import RunError
from gridloop.grid.network import Network
from gridloop.live.dashboard import messages as m

START_TIMEOUT_S, GRACE_S = 120.0, 3.0
BACKLOG = 600  # statuses; more are dropped


class Dashboard:
    """Starts the process, which serves its page at `address` until this is closed."""

    def __init__(self, network: Network, port: int) -> None:
        self.pipe, theirs = multiprocessing.Pipe()
        program = [sys.executable, "-P", "-m", "gridloop.live.dashboard"]
        with theirs:
            self.process = subprocess.Popen(
                [*program, str(theirs.fileno()), str(port)],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                process_group=0,  # so that Ctrl-C reaches only the demo
            )
        self.outbox: Queue[bytes] = Queue()
        self.inbox: SimpleQueue[m.Serving | m.Action] = SimpleQueue()
        self.restart: m.Restart | None = None  # asked for, and yet to be done
        self.outbox.put(pack(network))
        for job in self._send_all, self._receive_all:
            threading.Thread(target=job, daemon=True).start()
        try:
            self.address = self._address()
        except BaseException:
            self.close()
            raise

    def _address(self) -> str:
        try:
            serving = self.inbox.get(timeout=START_TIMEOUT_S)
        except Empty:
            raise RunError(f"the dashboard did not start within {START_TIMEOUT_S:g} s") from None
        assert isinstance(serving, m.Serving)
        if serving.error:
            raise RunError(serving.error)
        return serving.address

    def _send_all(self) -> None:
        """An empty message is the last."""
        with suppress(OSError):
            while data := self.outbox.get():
                self.pipe.send_bytes(data)
            self.pipe.send_bytes(b"")

    def _receive_all(self) -> None:
        with suppress(EOFError, OSError):
            while True:
                self.inbox.put(m.FROM_DASHBOARD.decode(self.pipe.recv_bytes()))
        self.inbox.put(m.Serving("", "the dashboard's process has died"))

    @property
    def is_alive(self) -> bool:
        return self.process.poll() is None

    def tell(self, news: m.News) -> None:
        if self.outbox.qsize() < BACKLOG or not isinstance(news, m.Status):
            self.outbox.put(m.encode(news))

    def next_action(self) -> m.Action | None:
        action = None if self.inbox.empty() else self.inbox.get()
        return None if isinstance(action, m.Serving) else action

    def close(self) -> None:
        self.outbox.put(b"")
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(GRACE_S)
        self.process.kill()
        self.process.wait(30)
