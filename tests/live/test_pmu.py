"""The stream of phasors, against Wireshark's reading of it and against the run's tables."""

import re
import socket
import struct
from binascii import crc_hqx
from contextlib import closing, suppress

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, wait_for

import gridloop
from gridloop.errors import RunError
from gridloop.live.pmu import server as served
from gridloop.live.pmu.frames import Phasor, Stream

PHASORS = DATA / "phasors"
FIRST_S = 1712556000  # the scenario's start
STOP, START, HEADER, CONFIGURATION_2 = 1, 2, 3, 5


def command(code, idcode=7):
    frame = struct.pack(">BBHHIIH", 0xAA, 0x41, 18, idcode, 0, 0, code)
    return frame + struct.pack(">H", crc_hqx(frame, 0xFFFF))


def frames_in(data):
    while len(data) >= 4 and len(data) >= (size := int.from_bytes(data[2:4])):
        yield data[:size]
        data = data[size:]


def listen(port):
    """Ask as a phasor data concentrator does, and give all frames until the server closes."""
    data = b""
    with socket.create_connection(("127.0.0.1", port), 60) as client:
        client.sendall(b"".join(map(command, (STOP, HEADER, CONFIGURATION_2, START))))
        with suppress(ConnectionError):
            while more := client.recv(2**16):
                data += more
    return list(frames_in(data))


def wiresharks_reading():
    """A row for each data frame and bus."""
    text, rows = (PHASORS / "tshark.txt").read_text("utf-8"), []
    assert re.findall(r"Checksum Status: (\w+)", text) == ["Good"] * 66
    for frame in text.split("Data Frame")[1:]:
        second, micro = re.search(r"06:00:(\d+).*?raw\): (\d+)", frame, re.S).groups()
        values = r"BUS (\d+).*?([\d.]+)V ∠ *([-\d.]+)°.*?frequency value: ([\d.]+)"
        time_s = int(second) + int(micro) / 1e6
        rows += [(time_s, *map(float, own)) for own in re.findall(values, frame, re.S)]
    return pd.DataFrame(rows, columns=["time_s", "bus", "v_pu", "angle_deg", "frequency_hz"])


def test_wiresharks_reading_of_the_stored_capture_equals_the_tables(tmp_path):
    reading, result = (
        wiresharks_reading(),
        gridloop.run(PHASORS / "scenario.toml", tmp_path / "run"),
    )
    assert reading.bus.value_counts().to_dict() == {5: 60, 9: 60}
    for bus, own in reading.groupby("bus"):
        rows = result.buses[result.buses.bus == bus]
        for read, recorded, half_a_digit in (
            (own.v_pu, rows.v_pu, 5e-4),
            (own.angle_deg, np.degrees(rows.theta_rad), 5e-4),
            (own.frequency_hz, result.system.frequency_hz, 5e-5),
        ):
            then = np.interp(own.time_s, rows.time_s, recorded)
            assert read.to_numpy() == pytest.approx(then, abs=1.2 * half_a_digit)
            assert np.ptp(read) > 0.02


@pytest.mark.xdist_group("live")
def test_a_run_sends_the_frames_of_that_capture(spawn, tmp_path):
    options = "--mode", "realtime", "--set", "realtime.pmu.port=0", "--out", tmp_path / "run"
    process = spawn("run", PHASORS / "scenario.toml", *options)
    header, configuration, *data = listen(int(process.stderr.readline().rpartition(":")[2]))
    assert process.wait(60) == 0

    capture, buses = (
        (PHASORS / "capture.pcap").read_bytes(),
        gridloop.open_run(tmp_path / "run").buses,
    )
    assert header[14:-2] in capture and configuration[14:-2] in capture and len(data) > 30
    for frame in data:
        assert int.from_bytes(frame[-2:]) == crc_hqx(frame[:-2], 0xFFFF)
        stored = capture[capture.index(frame[:14]) :][: len(frame)]
        values, stored_values = (struct.unpack(">H4fH4f", f[14:-2]) for f in (frame, stored))
        assert values == pytest.approx(stored_values, abs=1e-5)
        second, micro = struct.unpack(">II", frame[6:14])
        row = buses[(buses.bus == 5) & np.isclose(buses.time_s, second - FIRST_S + micro / 1e6)]
        if len(row):
            assert values[1:3] == tuple(np.float32([row.v_pu.item(), row.theta_rad.item()]))


def test_bad_clients_are_dropped_and_a_good_one_gets_every_frame(monkeypatch):
    monkeypatch.setattr(served, "SILENCE_S", 0.3)
    stream = Stream(7, list(range(500)), 30, 60.0, 0)
    frame = stream.data(0, [Phasor(1, 0, 60, 0)] * 500)
    with closing(served.Server(stream, "127.0.0.1", 0)) as server:
        said = {
            "good": command(START),
            "slow": command(START),
            "silent": b"",
            "for another stream": command(START, idcode=8),
            "nonsense": b"GET / HTTP/1.1\r\n\r\n",
            "bad checksum": command(START)[:-1] + b"\0",
            "flood": command(HEADER) * 100,
        }
        clients = {name: socket.create_connection(("127.0.0.1", server.port), 30) for name in said}
        for name, client in clients.items():
            client.sendall(said[name])
        wait_for(lambda: len(server.listening) == 2, "the two that start the stream")
        with clients["good"].makefile("rb") as good:
            for number in range(2000):
                server.send(number, frame)
                assert good.read(len(frame)) == frame
        wait_for(lambda: len(server.clients) == 1, "the others to be dropped")
        assert server.dropped == {"slow": 1, "silent": 2, "nonsense": 3, "too_many": 0}
        with pytest.raises(RunError, match=f"cannot listen on 127.0.0.1:{server.port}"):
            served.Server(stream, "127.0.0.1", server.port)
    for client in clients.values():
        client.close()


def test_a_stream_needs_buses_of_the_case(problems):
    assert "realtime.pmu.buses: the case has no bus 10" in problems({"realtime.pmu.buses": [10]})
