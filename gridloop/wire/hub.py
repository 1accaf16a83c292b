"""The plant's end of the wire: one CURVE socket, on which a key speaks only for its own node."""

import itertools
import socket
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Self

import zmq
from zmq.auth.thread import ThreadAuthenticator

from gridloop.errors import InputError, RunError
from gridloop.wire import messages
from gridloop.wire.messages import ANSWERS, OPERATOR, Hello, Message, Refused, Stop, Wait

LARGEST = 2**20
LARGEST_FROM_OPERATOR = 2**24
LARGEST_READ = 2**25  # beyond this, ZeroMQ drops the connection without reading the message
REMEMBERED = 1000  # unanswered requests for each node
LINGER_MS = 500
HEADINGS = ("malformed", "oversized", "non_finite", "replayed", "wrong_version", "wrong_sender")
MORE, NO_WAIT = int(zmq.SNDMORE | zmq.DONTWAIT), int(zmq.DONTWAIT)


def _numeric(address: str) -> str:
    """ZeroMQ connects to a host's name, but binds only to its number."""
    host, _, port = address.removeprefix("tcp://").rpartition(":")
    return address if host[0] in "*[" else f"tcp://{socket.gethostbyname(host)}:{port}"


@dataclass
class Requests:
    """What one node has been asked. `open` holds the type of answer that is due for each id.

    Ids only grow. Requests up to `forgotten` are no longer open, though they had no answer.
    """

    open: dict[int, type] = field(default_factory=dict)
    forgotten: int = 0
    answered: int = 0

    def add(self, number: int, answer: type) -> None:
        self.open[number] = answer
        if len(self.open) > REMEMBERED:
            self.forgotten = next(iter(self.open))
            del self.open[self.forgotten]

    def forget_all(self) -> None:
        self.forgotten, self.open = max(self.open, default=self.forgotten), {}

    def close(self, answer: Message) -> None:
        """Raises Refused unless this answers an open request."""
        expected = self.open.get(answer.id)
        if expected is None and self.answered < answer.id <= self.forgotten:
            self.answered = answer.id
            raise Refused("too_late")
        if expected is not type(answer):
            raise Refused("malformed" if expected else "replayed")
        self.answered = max(self.answered, answer.id)
        del self.open[answer.id]


class Hub:
    """The socket to which all nodes connect. Leaving it as a context tells them that it is over.

    `allowed` maps public keys to nodes. `dropped` counts what was refused, by cause.
    """

    def __init__(self, address: str, secret_key: str, allowed: dict[str, int]) -> None:
        self.allowed = allowed
        self.dropped = Counter(dict.fromkeys((*HEADINGS, "unlisted_key", "too_late"), 0))
        self.routes: dict[int, bytes] = {}
        self.requests = {node: Requests() for node in allowed.values()}
        self.ids, self.timeout_ms = itertools.count(1), -1
        self.context = zmq.Context()
        self.guard = ThreadAuthenticator(self.context)
        self.guard.start()
        self.guard.configure_curve_callback("*", self)
        self.socket = self.context.socket(zmq.ROUTER)
        self.socket.linger, self.socket.maxmsgsize = LINGER_MS, LARGEST_READ
        self.socket.curve_server, self.socket.curve_secretkey = True, secret_key.encode()
        self.socket.ipv6 = "[" in address
        try:
            self.socket.bind(_numeric(address))
        except (zmq.ZMQError, OSError) as error:
            self.close()
            cause = str(error.strerror).partition(" (addr")[0]
            raise RunError(f"cannot listen on {address}: {cause}") from None
        self.address = self.socket.getsockopt_string(zmq.LAST_ENDPOINT)

    def callback(self, domain: str, key: bytes) -> bool:
        """pyzmq's authenticator asks this of every connection."""
        listed = key.decode() in self.allowed
        if not listed:
            self.dropped["unlisted_key"] += 1
        return listed

    def send(self, node: int, message: Message) -> int:
        """Never waits: what a node cannot take is lost. Returns the message's id."""
        message.id = next(self.ids)
        if answer := ANSWERS.get(type(message)):
            self.requests[node].add(message.id, answer)
        if route := self.routes.get(node):
            self._send(route, message)
        return message.id

    def _send(self, route: bytes, message: Message) -> None:
        self.socket.send(route, MORE)
        self.socket.send(messages.encode(message), NO_WAIT)

    def receive(self, timeout_ms: int) -> tuple[int, Message] | None:
        """A node and its message, or None if there is none in time or it had to be dropped.

        A Hello is passed on only when it opens a connection.
        """
        if timeout_ms != self.timeout_ms:
            self.socket.rcvtimeo = self.timeout_ms = timeout_ms
        try:
            route = self.socket.recv()
        except zmq.Again:
            return None
        frame = self.socket.recv(copy=False)
        try:
            if frame.more:
                self.socket.recv_multipart()
                raise Refused("malformed")
            return self._admit(self.allowed[str(frame.get("User-Id"))], route, frame.bytes)
        except Refused as refusal:
            self.dropped[str(refusal)] += 1
            return None

    def _admit(self, node: int, route: bytes, data: bytes) -> tuple[int, Message] | None:
        if len(data) > (LARGEST_FROM_OPERATOR if node == OPERATOR else LARGEST):
            raise Refused("oversized")
        message = messages.decode(data, messages.TO_PLANT)
        if isinstance(message, Hello):
            if message.generator != node:
                raise Refused("wrong_sender")
            if (before := self.routes.get(node)) == route:
                self._send(route, Wait())
                return None
            if before:
                self._send(before, Stop("another process has taken this node's place"))
            self.routes[node] = route
            self.requests[node].forget_all()
        elif isinstance(message, Stop):
            if self.routes.get(node) != route:
                raise Refused("wrong_sender")
        else:
            self.requests[node].close(message)
        return node, message

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, RunError | InputError):
            self.close(f"the plant failed: {error}")
        else:
            self.close(f"the plant failed: {error!r}" if isinstance(error, Exception) else "")

    def close(self, error: str = "") -> None:
        with suppress(zmq.ZMQError):
            for route in self.routes.values():
                self._send(route, Stop(error))
        self.socket.close()
        self.guard.stop()
        self.context.term()
