"""What the plant's socket lets in, on loopback."""

import math
from contextlib import closing

import msgpack
import pytest
import zmq
from helpers import wait_for
from hypothesis import given, settings
from hypothesis import strategies as st

from gridloop.live.deploy import Keys
from gridloop.wire import messages as m
from gridloop.wire.hub import REMEMBERED, Hub

PLANT, ONE, TWO, STRANGER = (Keys.new() for _ in range(4))


def packed(kind, v=1, **fields):
    return msgpack.packb({"v": v, "type": kind, **fields})


@pytest.fixture
def hub():
    with closing(Hub("tcp://127.0.0.1:0", PLANT.secret, {ONE.public: 1, TWO.public: 2})) as hub:
        yield hub


@pytest.fixture
def connect(hub):
    context, sockets = zmq.Context(), []

    def connected(keys):
        sockets.append(socket := context.socket(zmq.DEALER))
        socket.linger, socket.rcvtimeo = 0, 10_000
        if keys:
            socket.curve_publickey = keys.public.encode()
            socket.curve_secretkey = keys.secret.encode()
            socket.curve_serverkey = PLANT.public.encode()
        socket.connect(hub.address)
        return socket

    yield connected
    context.destroy()


@pytest.fixture
def asked(hub, connect):
    """Controller 1's socket, and a good answer to the measurement that it was sent."""
    socket = connect(ONE)
    socket.send(packed("hello", generator=1))
    assert hub.receive(10_000)[0] == 1
    return socket, {"id": hub.send(1, m.Measure(0.0, (0, 0, 1, 1))), "e_fd": 1.0, "t_r": 2}


def counted(hub):
    return {cause: count for cause, count in hub.dropped.items() if count}


@pytest.mark.parametrize(
    ("cause", "make"),
    [
        ("malformed", lambda good: [b"\xc1"]),
        ("malformed", lambda good: [b""]),
        ("malformed", lambda good: [packed("command", **good), b"more"]),
        ("malformed", lambda good: [packed("command", **good | {"t_r": "2"})]),
        ("malformed", lambda good: [packed("ack", id=good["id"])]),
        ("oversized", lambda good: [packed("command", **good, padding=bytes(2**21))]),
        ("non_finite", lambda good: [packed("command", **good | {"t_r": math.nan})]),
        ("non_finite", lambda good: [packed("command", **good | {"e_fd": math.inf})]),
        ("replayed", lambda good: [packed("command", **good | {"id": 999})]),
        ("wrong_version", lambda good: [packed("command", v=2, **good)]),
        ("wrong_version", lambda good: [packed("novelty", v=2)]),
        ("wrong_sender", lambda good: [packed("hello", generator=2)]),
    ],
)
def test_a_bad_message_is_dropped_and_counted(hub, asked, cause, make):
    socket, good = asked
    socket.send_multipart(make(good))
    socket.send(packed("command", **good))
    assert hub.receive(10_000) is None
    assert hub.receive(10_000) == (1, m.CommandReply(1.0, 2.0, v=1, id=good["id"]))
    assert counted(hub) == {cause: 1}


def test_an_answer_counts_once_and_only_from_its_own_key(hub, connect, asked):
    own, good = asked
    for socket, taken in (connect(TWO), False), (own, True), (own, False):
        socket.send(packed("command", **good))
        assert bool(hub.receive(10_000)) == taken
    assert counted(hub) == {"replayed": 2}


def test_no_key_or_an_unlisted_one_gets_nothing_in(hub, connect):
    for keys in None, STRANGER:
        connect(keys).send(packed("hello", generator=1))
    wait_for(lambda: hub.dropped["unlisted_key"], "the refusal")
    assert hub.receive(300) is None
    assert (hub.routes, set(counted(hub))) == ({}, {"unlisted_key"})


def test_a_second_process_for_a_node_displaces_the_first(hub, connect, asked):
    connect(ONE).send(packed("hello", generator=1))
    assert hub.receive(10_000)[0] == 1
    assert [msgpack.unpackb(asked[0].recv())["type"] for _ in range(2)] == ["measure", "stop"]


@settings(max_examples=300, derandomize=True)
@given(st.integers(0, 40), st.binary(max_size=4))
def test_a_damaged_message_is_decoded_or_refused(at, noise):
    data = packed("command", id=1, e_fd=1.0, t_r=2.0)
    try:
        assert m.decode(data[:at] + noise + data[at + 1 :], m.TO_PLANT).v == 1
    except m.Refused as refusal:
        assert str(refusal) in ("malformed", "non_finite", "wrong_version")


def test_the_answers_of_a_paused_controller_are_late_and_not_replayed(hub, asked):
    socket, good = asked
    for _ in range(REMEMBERED):
        hub.send(1, m.Measure(0.0, (0, 0, 1, 1)))
    for expected in {"too_late": 1}, {"too_late": 1, "replayed": 1}:
        socket.send(packed("command", **good))
        assert hub.receive(10_000) is None
        assert counted(hub) == expected
