"""Controllers that talk with their peers: `consensus`, and a user's class."""

import numpy as np
import pytest
from helpers import DETAILED, assert_same, change_mw, step, trip

import gridloop
from gridloop.controllers.peers import groups
from gridloop.laws.peers import PULL, Averaging

CONSENSUS = DETAILED | {"control.kind": "consensus"}
CASE39 = CONSENSUS | {"grid.case": "case39", "grid.renewable_share": 0.3, "control.sample_s": 0.02}
POOR = {"links.peer": {"delay_s": 0.2, "loss": 0.2}, "links.operator.loss": 1.0, "duration_s": 400}
SHARES = np.array([1, 2, 1, 1, 3, 1, 2, 1, 1, 2])
ASKED = {f"control.generators.{n}.share": int(share) for n, share in enumerate(SHARES, 1)}
GOSSIP = """
class Gossip:
    def __init__(self, settings):
        self.number, self.peers, self.heard = settings.generator, settings.peers, 0.0

    def send(self, time_s):
        return {"from": self.number, "peers": list(self.peers), "at": time_s}

    def receive(self, time_s, sender, message):
        if isinstance(message, dict):
            assert (message["from"], self.number in message["peers"]) == (sender, True)
            self.heard = time_s - message["at"]

    def command(self, time_s, state, reference):
        return reference.e_fd_pu, reference.torque_pu + 0.01 * self.heard

    def save(self):
        return self.heard

    def restore(self, saved):
        self.heard = saved
"""


def error_hz(result):
    return abs(result.system.frequency_hz.iloc[-1] - 60)


def test_it_restores_and_shares_with_no_operator_and_no_common_clock(emulate):
    clocks = {f"sensors.generators.{n}.clock_offset_s": n % 3 - 1.0 for n in range(1, 11)}
    result = emulate(CASE39, POOR, ASKED, clocks, {"events": [step(0.02)]})
    assert error_hz(result) < 1e-4
    assert change_mw(result) / change_mw(result).sum() == pytest.approx(SHARES / 15, rel=0.02)


def test_a_neighbour_that_dies_leaves_no_error(emulate):
    cut = {"at_s": 20, "kind": "set_link", "link": "peer", "generator": 2, "loss": 1}
    result = emulate(CASE39, POOR, {"events": [step(0.02), trip(8, 10), cut], "duration_s": 500})
    assert error_hz(result) < 1e-4
    late = result.messages.query("kind == 'peer' and sent_s > 20").dropna()
    assert set(late.generator) == {1, 3, 4, 5, 6, 7, 9, 10}
    assert 2 not in set(late.receiver)


def test_averaging_keeps_the_shares_where_a_sensors_error_would_wind_them_apart(emulate):
    keys = {"sensors.generators.1.clock_drift_ppm": 10, "duration_s": 300}
    talking = change_mw(emulate(CONSENSUS, keys))
    deaf = change_mw(emulate(CONSENSUS, keys, {"links.peer.loss": 1.0}))
    assert abs(talking).max() < 0.1 * abs(deaf).max()


def test_stale_and_odd_values_are_passed_over():
    unit = Averaging([0.0], {}, period_s=1)
    for sent_s, value in (2, 1.0), (1, 9.0), (3, "text"), (4, float("nan")):
        unit.receive(5, 7, sent_s, value)
    assert unit.send(9) == unit.send(10) == PULL


@pytest.mark.parametrize("case", ["case9", "case24_ieee_rts", "case118"])
def test_electrical_neighbours_are_few_and_reach_everyone(initial, case):
    peers = initial(CONSENSUS, {"grid.case": case}).peers
    numbers = list(range(1, len(peers) + 1))
    assert groups(numbers, peers) == [set(numbers)]
    assert np.mean([*map(len, peers)]) < 7


def test_the_other_graphs(initial, emulate, problems):
    assert initial(CASE39, {"control.peers": "ring"}).peers[0] == (2, 10)
    assert initial(CONSENSUS, {"control.peers": "all"}).peers[1] == (1, 3)
    with pytest.warns(UserWarning, match="generator 3 cannot reach the others"):
        emulate(CONSENSUS, {"control.peers": [[1, 2]]})
    assert "generator 7 does not exist" in problems(CONSENSUS, {"control.peers": [[1, 7]]})
    assert "a pair of generators" in problems(CONSENSUS, {"control.peers": [[1, 2, 3]]})
    assert "did you mean 'ring'" in problems(CONSENSUS, {"control.peers": "rign"})


def test_a_generators_table_holds_both_ways_and_an_event_finds_one_link(emulate):
    links = {
        "links.peer.delay_s": 0.1,
        "links.peer.generators.3.delay_s": 0.3,
        "control.peers": "all",
    }
    one = {"kind": "set_link", "link": "peer", "generator": 1, "peer": 2, "direction": "up"}
    result = emulate(CONSENSUS, links, {"events": [one | {"at_s": 1, "delay_s": 0.7}]})
    last = result.messages.query("kind == 'peer'").groupby(["generator", "receiver"]).last()
    assert (last.delivered_s - last.sent_s).tolist() == pytest.approx(
        [0.7, 0.3, 0.1, 0.3, 0.3, 0.3]
    )
    assert result.summary["peer_messages_sent"] == 19 * 6


def test_a_class_hears_its_peers_after_their_delay(emulate, tmp_path):
    (tmp_path / "gossip.py").write_text(GOSSIP)
    keys = {"control.kind": "gossip:Gossip", "links.peer.delay_s": 0.2, "duration_s": 1}
    rows = emulate(keys).generators.query("generator == 1")
    assert rows.t_r_pu.diff().iloc[-1] == pytest.approx(0.01 * 0.2)


@pytest.mark.parametrize("third", ["ndae", "gossip:Gossip"])
def test_all_of_it_resumes_in_zmq_to_the_bit(emulate, tmp_path, third):
    (tmp_path / "gossip.py").write_text(GOSSIP)
    false = {"kind": "tamper", "at_s": 2, "duration_s": 3, "replay_s": 0.7, "bias": 0.01}
    keys = CONSENSUS | {
        "control": {"synthesis": "tuned", "voltage_control": True, "peer_period_s": 0.1},
        "control.generators.3.kind": third,
        "operator.period_s": 0.5,
        "load.noise": 0.01,
        "links.peer": {"delay_s": 0.05, "jitter_s": 0.3, "loss": 0.2, "burst_s": 0.2},
        "events": [false | {"signal": signal} for signal in ("frequency", "set_point")],
    }
    whole, part = (emulate(keys, {"duration_s": end_s}) for end_s in (4, 1.75))
    assert_same(whole, gridloop.resume(part.path, mode="zmq", overrides={"duration_s": 4}))


def test_what_can_have_no_effect_is_warned_of(emulate, tmp_path):
    (tmp_path / "deaf.py").write_text(GOSSIP.replace("def receive", "def recieve"))
    with pytest.warns(UserWarning, match="talks with no peer"):
        emulate({"control.kind": "deaf:Gossip", "duration_s": 1})
    cut = {"kind": "set_link", "at_s": 1, "link": "peer", "generator": 1, "peer": 3, "loss": 1}
    with pytest.warns(UserWarning, match="that generator's peers are 2"):
        emulate(CONSENSUS, {"control.peers": [[1, 2], [2, 3]], "events": [cut]})
