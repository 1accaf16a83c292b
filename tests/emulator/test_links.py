"""Links as networks have them: two directions, bursts, measured delays and changes."""

from itertools import groupby

import numpy as np
import pytest
from helpers import DETAILED, by_generator, step

from gridloop.emulator.kernel.channel import LOST, arrivals
from gridloop.emulator.plant.links import link_set
from gridloop.inputs.reading import read_inputs

CHATTY = DETAILED | {"control.kind": "conventional_agc", "control.agc.period_s": 1}


def delays(result, kind, generator=1):
    rows = result.messages.query(f"kind == '{kind}' and generator == {generator}")
    return (rows.delivered_s - rows.sent_s).round(9).set_axis(rows.sent_s)


def lost(path, kind, times_s):
    inputs, sent_ns = read_inputs(path), np.rint(times_s * 1e9).astype(np.int64)
    fates = np.empty((len(sent_ns), 3), np.int64)
    arrivals(link_set(inputs.scenario.links.operator, inputs, kind), sent_ns, fates)
    return fates == LOST


def test_each_direction_and_generator_has_its_own_delay(emulate):
    own = {"2": {"delay_s": 0.4}, "3": {"down": {"delay_s": 0.5}}}
    result = emulate(
        CHATTY, {"links.operator": {"delay_s": 0.1, "up": {"delay_s": 0.2}, "generators": own}}
    )
    found = [{*delays(result, k, n)} for n in (1, 2, 3) for k in ("agc_report", "agc_signal")]
    assert found == [{0.2}, {0.1}, {0.4}, {0.4}, {0.2}, {0.5}]


@pytest.mark.parametrize(("loss", "burst_s"), [(0.05, 2), (0.3, 5), (0.9, 10)])
def test_bursts_keep_the_loss_and_have_their_mean_length(scenario, loss, burst_s):
    path = scenario({"links.operator": {"loss": loss, "burst_s": burst_s}})
    times_s = np.arange(0, 40_000, 0.05)
    fates = lost(path, "telemetry", times_s)
    assert fates.mean() == pytest.approx(loss, rel=0.06)
    spells = [len(list(run)) for is_lost, run in groupby(fates.T.ravel().tolist()) if is_lost]
    assert 0.05 * np.mean(spells) == pytest.approx(burst_s, rel=0.08)
    few = times_s[:20_000]
    assert (lost(path, "ack", few) == fates[:20_000]).all()
    assert (lost(path, "setpoint", few) != fates[:20_000]).any()


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("seq,delay_ms\n1,100\n2,\n3,250\n", {"column": "delay_ms"}),
        ("RTT (ms)\n100\n\n250\n", {"column": "rtt"}),
        ("delay_ms,n\n100,1\n# a remark\n#N/A,2\n250,3\n", {"column": "delay_ms"}),
        ("delay_ms\n100\n# a remark\n#N/A\n250\n", {"column": "delay_ms"}),
        ("delay_ms\n100\n\ndelay_ms\n250\n", {"column": "delay_ms"}),
        ("```csv\nn,delay_ms\n1,100\n2,\n3,250\n```\n", {"column": "delay_ms"}),
        ("n,delay (µs)\n1,100000\n2,\n3,250000\n", {"column": "delay"}),
        ("n;lag\n1;0,1\n2;\n3;0,25\n", {"column": "lag", "unit": "s"}),
    ],
)
def test_a_trace_gives_its_delays_in_turn_and_an_empty_cell_is_a_loss(
    emulate, tmp_path, text, keys
):
    (tmp_path / "ping.csv").write_text(text)
    trace = {"file": "ping.csv", **keys}
    result = emulate(CHATTY, {"links.operator": {"delay_s": 0.01, "up": {"trace": trace}}})
    assert delays(result, "agc_report").fillna(-1).tolist()[:5] == [-1, 0.26, 0.11, -1, 0.26]
    assert (result.path / "input.links.operator.up.trace.csv").read_text() == text


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("n,delay\n1,5\n", "'delay' does not end in a unit"),
        ("n,delay (ms)\n1,5\n2,-1\n", "ping.csv, line 3: -0.001 s is no delay"),
        ("n,delay (ms)\n1,5\n2,timeout\n", "ping.csv, line 3: 'timeout'"),
        ("n,delay (ms)\n1,\n2,\n", "has no values"),
        ("n,lag\n1,5\n", "no column is named 'delay'"),
    ],
)
def test_a_trace_that_cannot_be_read_is_refused(problems, tmp_path, text, words):
    (tmp_path / "ping.csv").write_text(text)
    message = problems({"links.local.trace": {"file": "ping.csv", "column": "delay"}})
    assert "links.local.trace" in message and words in message


def test_an_event_changes_one_generators_link(emulate):
    change = {"kind": "set_link", "link": "operator", "generator": 1}
    events = [change | {"at_s": 3, "delay_s": 0.3}, change | {"at_s": 6, "loss": 1}]
    result = emulate(CHATTY, {"events": events})
    assert delays(result, "agc_report").fillna(-1).tolist() == [0, 0, 0.3, 0.3, 0.3, -1, -1, -1, -1]
    assert {*delays(result, "agc_report", 2)} == {0}


def test_an_event_changes_one_direction(emulate, problems):
    cut = {"at_s": 0, "kind": "set_link", "link": "operator", "direction": "up", "loss": 1}
    messages = emulate({"events": [cut], "operator.period_s": 4}).messages
    lost = messages.delivered_s.isna().groupby(messages.kind).mean().to_dict()
    assert lost == {"ack": 1, "setpoint": 0, "telemetry": 1}
    assert "has no directions" in problems({"events": [cut | {"link": "local"}]})


def test_a_local_delay_that_is_set_later_equals_one_that_was_there(emulate):
    keys = DETAILED, {"control.kind": "angle", "record.every_s": 0.1}
    later = {"at_s": 0.5, "kind": "set_link", "link": "local", "delay_s": 3}
    given = emulate(*keys, {"links.local.delay_s": 3, "events": [step(0.05)]})
    changed = emulate(*keys, {"events": [later, step(0.05)]})
    assert np.allclose(*(by_generator(r, "t_r_pu") for r in (given, changed)), rtol=0, atol=1e-12)


def test_keys_without_meaning_are_refused(problems):
    assert "has no directions" in problems({"links.local.up.delay_s": 1})
    assert "needs one of" in problems(
        {"events": [{"at_s": 1, "kind": "set_link", "link": "local"}]}
    )
