"""The plant's end of the wire: one CURVE socket, on which a key speaks only for its own node."""

import itertools
import socket
from collections import Counter
from contextlib import suppress

import zmq
from zmq.auth.thread import ThreadAuthenticator

from gridloop.errors import RunError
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


class Hub:
    """`allowed` maps public keys to nodes. `dropped` counts what was refused, by cause."""

    def __init__(self, address: str, secret_key: str, allowed: dict[str, int]) -> None:
        self.allowed = allowed
        self.dropped = Counter(dict.fromkeys((*HEADINGS, "unlisted_key"), 0))
        self.routes: dict[int, bytes] = {}
        self.asked: dict[int, dict[int, type]] = {node: {} for node in allowed.values()}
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
        self.dropped["unlisted_key"] += not listed
        return listed

    def send(self, node: int, message: Message) -> int:
        """Never waits: what a node cannot take is lost. Returns the message's id."""
        message.id = next(self.ids)
        if answer := ANSWERS.get(type(message)):
            asked = self.asked[node]
            asked[message.id] = answer
            if len(asked) > REMEMBERED:
                del asked[next(iter(asked))]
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
            self.routes[node], self.asked[node] = route, {}
        elif isinstance(message, Stop):
            if self.routes.get(node) != route:
                raise Refused("wrong_sender")
        elif (expected := self.asked[node].get(message.id)) is not type(message):
            raise Refused("malformed" if expected else "replayed")
        else:
            del self.asked[node][message.id]
        return node, message

    def close(self) -> None:
        with suppress(zmq.ZMQError):
            for route in self.routes.values():
                self._send(route, Stop())
        self.socket.close()
        self.guard.stop()
        self.context.term()
