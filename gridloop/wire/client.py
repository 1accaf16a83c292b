"""A node's end of the wire."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import zmq

from gridloop.errors import RunError
from gridloop.wire import messages
from gridloop.wire.messages import Hello, Message, Refused, Stop, Wait, Welcome

SILENCE_MS = 500
LINGER_MS = 500

Answerer = Callable[[Message], Message | None]


@dataclass(frozen=True)
class Contact:
    """How a node reaches the plant.

    It waits `wait_s` for the plant to appear, and after that `patience_s` for a sign of it.
    A node that the plant started also leaves as soon as `parent` is no longer its parent.
    """

    node: int
    address: str
    plant_key: str
    secret_key: str
    wait_s: float
    patience_s: float
    parent: int | None = None


class Client:
    def __init__(self, contact: Contact) -> None:
        self.contact, self.context = contact, zmq.Context()
        self.socket = socket = self.context.socket(zmq.DEALER)
        socket.curve_secretkey = secret = contact.secret_key.encode()
        socket.curve_publickey = zmq.curve_public(secret)
        socket.curve_serverkey = contact.plant_key.encode()
        socket.linger, socket.rcvtimeo, socket.sndtimeo = LINGER_MS, SILENCE_MS, 0
        socket.ipv6 = "[" in contact.address
        self.refusals = socket.get_monitor_socket(zmq.EVENT_HANDSHAKE_FAILED_AUTH)
        socket.connect(contact.address)

    def send(self, message: Message) -> None:
        with suppress(zmq.Again):
            self.socket.send(messages.encode(message))

    def serve(self, start: Callable[[Welcome], Answerer]) -> None:
        """Answer the plant until it says stop. Each Welcome starts the node afresh."""
        answer: Answerer | None = None
        try:
            self.send(Hello(self.contact.node, os.getpid()))
            while True:
                message = self._next(welcomed=answer is not None)
                if isinstance(message, Stop):
                    break
                if isinstance(message, Welcome):
                    answer = start(message)
                elif answer and not isinstance(message, Wait):
                    self._reply(message, answer(message))
            if message.error:
                raise RunError(message.error)
        except RunError as error:
            self.send(Stop(str(error)))
            raise
        finally:
            self.context.destroy()

    def _reply(self, request: Message, reply: Message | None) -> None:
        if reply:
            reply.id = request.id
            self.send(reply)

    def _next(self, welcomed: bool) -> Message:
        """The plant's next message. Silence is counted in polls, so a suspended run can go on."""
        contact = self.contact
        limit_s, polls = contact.patience_s if welcomed else contact.wait_s, 0
        while polls * SILENCE_MS < limit_s * 1000:
            try:
                return messages.decode(self.socket.recv(), messages.TO_NODE)
            except Refused:
                continue
            except zmq.Again:
                polls += 1
            if contact.parent not in (None, os.getppid()):
                raise RunError("the plant is gone")
            if self.refusals.poll(0):
                raise RunError(f"the plant at {contact.address} does not list this node's key")
            self.send(Hello(contact.node, os.getpid()))
        state = "is gone: nothing" if welcomed else "is not running, or has other keys: nothing"
        raise RunError(f"the plant at {contact.address} {state} came from it for {limit_s:g} s")
