"""Delay traces keep their lost probes, whether they are tables or ping's own output."""

import shutil
import tracemalloc

import numpy as np
import pytest
from helpers import FAULTS

from gridloop.inputs import tables
from gridloop.inputs.reading import read_inputs
from gridloop.inputs.remarks import Remarks
from gridloop.inputs.scenario.links import Trace
from gridloop.inputs.traces import read_trace

LOST = -1
LINUX = "PING h (192.0.2.1) 56(84) bytes of data.\n"
ANSWER = "Reply from 192.0.2.1: bytes=32 time=20ms TTL=57"
MACOS = "PING h (192.0.2.1): 56 data bytes\n"


def in_ms(delays_s):
    return np.nan_to_num(1000 * delays_s, nan=LOST).round(6).tolist()


def reply(number, trip_ms, mark=""):
    return f"64 bytes from 192.0.2.1: icmp_seq={number} ttl=57 time={trip_ms} ms{mark}\n"


def windows(line):
    return (
        f"10:00\n\nPinging 192.0.2.1 with 32 bytes of data:\n{line}\n\n"
        "Ping statistics for 192.0.2.1:\n    Packets: Sent = 1\n"
    )


@pytest.fixture
def read(tmp_path):
    def delays(text, column="rtt_ms", **keys):
        (path := tmp_path / "trace.txt").write_text(text, encoding="utf-8")
        remarks = Remarks()
        delays_s = read_trace(Trace(file=str(path), column=column, **keys), remarks, 3)
        return in_ms(delays_s), "\n".join(remarks.warnings)

    return delays


@pytest.mark.parametrize(
    ("folder", "edition", "delays", "warning"),
    [
        ("ping-log", 3, [20, 22, LOST, 30, 24], "1 of 5 probes lost"),
        ("trace-lost-probes", 3, [20, 22, LOST, LOST, LOST, 30, 24], "3 of 7 probes have no row"),
        ("trace-lost-probes", 2, [20, 22, 30, 24], "no loss is added"),
    ],
)
def test_a_sample_gives_its_known_delays(folder, edition, delays, warning):
    inputs = read_inputs(FAULTS / folder, None, edition)
    assert [*map(in_ms, inputs.traces.values())] == [delays]
    assert [warning in text for text in inputs.remarks.warnings] == [True]


@pytest.mark.parametrize(
    ("text", "delays"),
    [
        (f"{LINUX}{reply(2, 20)}\n3 packets transmitted, 1 received\n", [LOST, 20, LOST]),
        (f"{MACOS}Request timeout for icmp_seq 0\n{reply(1, 20)}", [LOST, 20]),
        (f"{LINUX}[1718409600.1] {reply(1, 20)}no answer yet for icmp_seq=2\n", [20, LOST]),
        (
            LINUX + reply(1, 20) + reply(1, 90, " (DUP!)") + reply(3, 30) + reply(2, 1500),
            [20, 1500, 30],
        ),
        (reply(65535, 20) + reply(1, 30), [20, LOST, 30]),
        (LINUX + reply(1, 20) + LINUX + reply(1, 30), [20, 30]),
        (
            "\nPing wird ausgeführt für 192.0.2.1 mit 32 Bytes Daten:\n"
            "Antwort von 192.0.2.1: Bytes=32 Zeit=20ms TTL=57\n"
            "Zeitüberschreitung der Anforderung.\n"
            "Antwort von 192.0.2.1: Bytes=32 Zeit<1ms TTL=57\n\nPing-Statistik für 192.0.2.1:\n"
            "    Minimum = 1ms, Maximum = 20ms, Mittelwert = 10ms\n",
            [20, LOST, 1],
        ),
    ],
    ids=["ends lost", "macOS", "stamped", "twice and late", "wrapped", "two calls", "Windows"],
)
def test_the_output_of_ping(read, text, delays):
    assert read(text, "time")[0] == delays


@pytest.mark.parametrize(
    ("text", "delays", "warns"),
    [
        (reply(1, 20) + reply(1, 220) + reply(1, 30), [20, 220, 30], True),
        (reply(1, 20) + reply(2, 21) + reply(2, 22) + reply(3, 23), [20, 21, LOST, 22, 23], True),
        (reply(2, 20) + reply(3, 21) + reply(1, 19), [20, 21, 19], True),
        (
            f"10:00 {LINUX}10:00 {reply(1, 20)}10:01 {LINUX}10:02 {LINUX}{reply(1, 30)}",
            [20, LOST, 30],
            False,
        ),
        (
            f"{reply(1, 20)}2 packets transmitted\n{reply(2, 30)}2 packets transmitted",
            [20, LOST, LOST, 30],
            False,
        ),
        (reply(900, 20) + "900 packets transmitted", [20], False),
        (
            windows(ANSWER) + windows("Zeit\u00fcberschreitung.") + windows(ANSWER),
            [20, LOST, 20],
            False,
        ),
        (f"{ANSWER}\n\nRequest timed out.\n\n{ANSWER}", [20, LOST, 20], False),
    ],
    ids=range(8),
)
def test_each_of_several_calls_keeps_its_probes(read, text, delays, warns):
    found, warnings = read(text)
    assert (found, "are not counted" in warnings) == (delays, warns)


@pytest.mark.parametrize(
    ("name", "numbers", "delays"),
    [
        ("SequenceNumber", (1, 2, 4), [1, 2, LOST, 3]),
        ("Probe #", (65534, 65535, 1), [1, 2, LOST, 3]),
        ("seq", (7, 9, 1, 2, 3), [1, LOST, 2, 3, 4, 5]),
        ("icmp_seq", (5, 4, 2, 1), [4, 3, LOST, 2, 1]),
        ("seq", ("", 1, 2, "", 5, ""), [1, 2, 3, 4, LOST, 5, 6]),
        ("seq", (1, "", 3), [1, 2, 3]),
        ("seq", (10, 20, 30), [1, 2, 3]),
        ("packet size", (64, 65, 128), [1, 2, 3]),
    ],
)
def test_a_number_that_is_skipped_is_a_loss(read, name, numbers, delays):
    found, warnings = read(
        f"{name},rtt_ms\n" + "".join(f"{n},{k}\n" for k, n in enumerate(numbers, 1))
    )
    assert (found, bool(warnings)) == (delays, LOST in delays)


@pytest.mark.parametrize(
    ("name", "numbers", "warns"),
    [
        ("probe_id", (6001, 6012, 6031, 6090), False),
        ("Packet", (2, 4, 6, 9), False),
        ("Packet", (1, 2, 3, 9), True),
        ("Seq", (1, 1449, 2897, 3500), True),
    ],
)
def test_other_numbers_add_no_losses(read, name, numbers, warns):
    found, warnings = read(f"{name},rtt_ms\n" + "".join(f"{n},5\n" for n in numbers))
    assert (found, "no loss is added" in warnings) == ([5] * 4, warns)


def test_rows_of_units_and_of_totals_are_no_probes(read):
    delays, warnings = read("n,rtt_ms\ncount,ms\n1,5\n2,6\nTotal,11\n")
    assert delays == [5, 6] and "left out (line 2, 5)" in warnings
    assert read("status,rtt_ms\ntimeout,\nok,5\n") == ([LOST, 5], "")


def test_times_that_do_not_fit_the_rows_are_a_warning(read):
    assert "skips after line 3" in read("time_s,rtt_ms\n0,5\n1,5\n5,5\n6,5")[1]
    assert "are 10 s apart" in read("time_s,rtt_ms\n0,5\n10,5\n20,5")[1]
    assert read("time_s,rtt_ms\n0,5\n10,5\n20,5", every_s=10)[1] == ""


@pytest.mark.parametrize("name", ["latencyMs", "RTT (msec)", "Delay in milliseconds", "rtt_millis"])
def test_a_unit_may_be_spelled_out(read, name):
    assert read(f"{name}\n20\n", name) == ([20], "")


def test_a_long_trace_takes_little_memory_for_each_row(tmp_path, monkeypatch):
    """The sample's ten million rows would take too long here, so this has fewer."""
    monkeypatch.setattr(tables, "BLOCK_ROWS", 256)  # so that one block's objects hardly count
    count = 20_000
    shutil.copy(FAULTS / "big-trace-out-of-memory/scenario.toml", tmp_path)
    (tmp_path / "t.csv").write_text("delay_ms\n" + "12.5\n20.1\n" * (count // 2))
    assert in_ms(*read_inputs(tmp_path).traces.values()) == [12.5, 20.1] * (count // 2)
    tracemalloc.start()
    try:
        read_trace(Trace(file=str(tmp_path / "t.csv"), column="delay_ms"), Remarks(), 3)
        assert tracemalloc.get_traced_memory()[1] < 100 * count
    finally:
        tracemalloc.stop()
