"""A dispatcher and an AGC law of the user's own."""

import shutil

import numpy as np
import pytest
from helpers import (
    BUSY,
    BUSY_DETAILED,
    DETAILED,
    ROOT,
    assert_same,
    by_generator,
    cli_inline,
    step,
    trip,
)

import gridloop

AGC = {"control.kind": "conventional_agc"}
BOTH = (
    BUSY_DETAILED
    | AGC
    | {
        "control.agc": {
            "period_s": 0.5,
            "law": "smoothed_agc:Smoothed",
            "options": {"smoothing_s": 2},
        },
        "operator.dispatch": "economic:Economic",
        "operator.options": {"move_mw": 1},
        "load.forecast_bias": 0.05,
    }
)


@pytest.fixture(autouse=True)
def examples(tmp_path):
    for name in "economic.py", "smoothed_agc.py":
        shutil.copy(ROOT / "examples" / name, tmp_path)


@pytest.fixture
def own(tmp_path):
    """Writes a class whose method has this body, and returns its name."""

    def write(method, body):
        lines = "class Own:", "    def __init__(self, settings): self.settings = settings"
        lines += (f"    def {method}(self, seen):", f"        {body}")
        (tmp_path / "own.py").write_text("\n".join(lines))
        return "own:Own"

    return write


def test_the_examples_are_the_same_in_every_mode_and_when_resumed(emulate):
    whole = emulate(BOTH)
    moves = by_generator(whole, "p_set_mw").loc[[0, 12]].diff().iloc[-1]
    assert moves[3] == pytest.approx(2, abs=0.3)  # so the dispatcher's memory matters
    assert_same(emulate(BOTH, mode="zmq"), whole)
    # At 7 s a dispatch has been solved, and is yet to be sent.
    for first, then in ("inline", "zmq"), ("zmq", "inline"):
        part = emulate(BOTH, {"duration_s": 7}, mode=first)
        assert_same(gridloop.resume(part.path, then, {"duration_s": 12}), whole)


def test_check_names_them(scenario):
    said = cli_inline("check", scenario(BOTH)).stdout
    assert "AGC every 0.5 s, by smoothed_agc:Smoothed" in said and "economic:Economic every" in said


def test_only_the_operators_folder_gets_their_modules(scenario, tmp_path):
    assert cli_inline("deploy", scenario(BOTH), "--out", tmp_path / "nodes").returncode == 0
    holders = {path.parent.name for path in tmp_path.glob("nodes/*/economic.py")}
    assert holders == {"plant", "operator"}


def test_the_economic_dispatch_equalises_the_incremental_costs(emulate, initial):
    keys = {"operator.dispatch": "economic:Economic", "operator.period_s": 2, "operator.ramp_s": 0}
    p_mw = by_generator(emulate(keys), "p_set_mw").iloc[-1].to_numpy()
    quadratic, linear, _ = initial().inputs.network.generators.cost[:, 4:].T
    prices = 2 * quadratic * p_mw + linear
    assert prices == pytest.approx(prices.mean(), rel=1e-3)


def test_a_dispatcher_is_told_the_forecast_and_what_has_been_reported(emulate, own, tmp_path):
    log = tmp_path / "log"
    words = "seen.time_s, seen.net_load_mw, seen.generators.in_service.sum()"
    keys = {"operator.period_s": 4, "load.forecast_bias": 0.1, "control.voltage_control": True}
    keys |= {"events": [step(0.01, 0.5), trip(3, 3)], "grid.case": "case14"}
    keys["operator.dispatch"] = own("dispatch", f"print({words}, file=open({str(log)!r}, 'a'))")
    result = emulate(keys)
    assert np.loadtxt(log) == pytest.approx(np.array([[0, 259, 5], [4, 284.9, 5], [8, 284.9, 4]]))
    assert_same(result, emulate(keys, {"operator.dispatch": "pf"}))  # None leaves it to that


def test_a_dispatcher_can_set_the_voltages(emulate, own):
    name = own("dispatch", "return seen.generators.assign(p_mw=[0, 100, 90], v_pu=1.02)")
    first = emulate({"operator.dispatch": name}).generators.head(3)
    assert first.v_pu.tolist() == pytest.approx([1.02] * 3)
    assert first.p_mw.tolist()[1:] == pytest.approx([100, 90])


def test_outputs_without_a_power_flow_fall_back(emulate, own):
    keys = {
        "operator.dispatch": own("dispatch", "return {1: 0, 2: 9000, 3: 0}"),
        "grid.limits": False,
    }
    with pytest.warns(UserWarning, match="own:Own: .*falling back to PF"):
        assert emulate(keys).summary["dispatch_fallbacks"] == 1


def test_the_built_in_law_can_be_written_as_ones_own(emulate, own):
    keys = DETAILED, AGC, {"grid.case": "case39", "duration_s": 30, "events": [step(0.005)]}
    body = (
        "return seen.regulation_mw - seen.ace_mw * self.settings.period_s / self.settings.restore_s"
    )
    ours, theirs = emulate(*keys), emulate(*keys, {"control.agc.law": own("regulate", body)})
    assert np.allclose(ours.generators.t_r_pu, theirs.generators.t_r_pu, rtol=0, atol=1e-9)


def test_a_law_can_address_each_unit_within_its_room(emulate, own):
    keys = {"control.agc.law": own("regulate", "return {1: 2.0, 3: -1000.0}"), "duration_s": 4.5}
    last = emulate(DETAILED, AGC, keys).generators.tail(3)
    assert (100 * last.t_r_pu - last.p_set_mw).tolist() == pytest.approx([2, 0, 10 - 85])


@pytest.mark.parametrize(
    ("key", "body", "words"),
    [
        ("operator.dispatch", "return 1 / 0", r"dispatcher failed: Zero.*own.py, line 4"),
        ("operator.dispatch", "return seen.buses['nothing']", r"KeyError.*own.py, line 4"),
        ("operator.dispatch", "return [1, 2, 3]", "by generator number, not a list"),
        ("operator.dispatch", "return {1: 90, 2: 90}", "no output for generator 3"),
        ("operator.dispatch", "return {0: 9, 1: 9, 2: 9}", "named generator 0; there are 1, 2, 3"),
        ("operator.dispatch", "raise SystemExit", r"dispatcher failed: .*exit\(\).*own.py, line 4"),
        ("control.agc.law", "raise SystemExit(3)", r"area 1 failed: .*exit\(3\).*own.py, line 4"),
        ("control.agc.law", "return None", "the area's MW as a number, or a dict.*not None"),
        ("control.agc.law", "return 1 / 0", "copy of own.py, so after mending a class"),
        ("control.agc.law", "return float('nan')", "AGC law of area 1 failed: .*gave nan"),
        ("control.agc.law", "return {1: float('inf')}", "not finite, for generator 1"),
    ],
)
def test_a_failure_names_the_class_and_the_cause(emulate, own, key, body, words):
    method = "dispatch" if key == "operator.dispatch" else "regulate"
    with pytest.raises(gridloop.RunError, match=words):
        emulate(DETAILED, AGC, {key: own(method, body)})


def test_a_dispatcher_that_exits_fails_the_run_from_its_own_process(emulate, own):
    quits = own("dispatch", "if seen.time_s: raise SystemExit")
    with pytest.raises(gridloop.RunError, match=r"dispatcher failed: .*exit.*own.py, line 4"):
        emulate({"operator": {"dispatch": quits, "period_s": 0.1}}, mode="zmq")


def test_a_module_that_exits_as_it_is_imported_is_bad_input(problems, tmp_path):
    (tmp_path / "script.py").write_text("import sys\nsys.exit('usage: script FILE')")
    words = problems({"operator.dispatch": "script:Own"})
    assert "cannot load script:Own: it called sys.exit('usage: script FILE')" in words


def test_keys_that_cannot_work_are_bad_input(problems):
    assert "did you mean 'opf'" in problems({"operator.dispatch": "opff"})
    assert "method dispatch(outlook)" in problems({"operator.dispatch": "smoothed_agc:Smoothed"})
    assert "control.agc.law: cannot load no:Law" in problems(
        DETAILED, AGC, {"control.agc.law": "no:Law"}
    )
    with pytest.raises(gridloop.InputError, match="may hold only"):
        gridloop.load("ieee9-step", {"operator": {"dispatch": "a:B", "options": {"x": None}}})
    assert "takes options" in problems(BUSY, {"operator.options": {"a": 1}})
