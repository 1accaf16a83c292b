"""Reading scenarios, and refusing wrong ones."""

import contextlib
import shutil

import pytest
from helpers import BUSY, ROOT, assert_same, cli, cli_inline
from hypothesis import given, settings
from hypothesis import strategies as st

import gridloop
from gridloop.inputs.scenario.toml_file import read, shipped

WRONG = """\
duration_s = nan
sead = 1

[grid]
case = "case9"
machines = "nowhere.csv"
limits = "yes"

[links.operator]
loss = 1.5
outages = [[9, 3]]

[links.operator.generators.4]
delay_s = 1

[[events]]
at_s = 1
kind = "stepp"

[[events]]
at_s = 1
kind = "trip_generator"
generator = 7
"""


def test_a_wrong_scenario_exits_2_and_lists_every_problem(tmp_path):
    (tmp_path / "wrong.toml").write_text(WRONG)
    done = cli("run", "wrong.toml", "--set", "operator.dispatch=opff", cwd=tmp_path)
    assert done.returncode == 2
    assert sorted(done.stderr.splitlines()) == sorted(
        f"error: wrong.toml{text}"
        for text in [
            ", line 1: duration_s: must be a finite number, not nan",
            ", line 2: sead: unknown key; did you mean 'seed'?",
            f", line 6: grid.machines: {tmp_path}/nowhere.csv: no such file",
            ', line 7: grid.limits: must be true or false, not "yes"',
            ", line 10: links.operator.loss: must be at most 1, not 1.5",
            ", line 11: links.operator.outages: [9, 3] must end after it starts",
            ", line 13: links.operator.generators.4: generator 4 does not exist; "
            "the case has 1, 2, 3",
            ", line 18: events.0.kind: 'stepp' is unknown; did you mean 'step'?",
            ", line 23: events.1.generator: generator 7 does not exist; the case has 1, 2, 3",
            " (override): operator.dispatch: 'opff' is unknown; did you mean 'opf'?",
        ]
    )
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "duration_s: is required"),
        ("duration_s = 1", "grid.case: is required"),
        ("duration_s = 1,5", "the decimal mark is a point"),
        ('duration_s = 1\ngrid.case = "C:\\Users\\a.m"', "between single quotes"),
        ('duration_s = 1\ngrid.case = "case93"', "did you mean 'case9'"),
        ('duration_s = 1e9\ngrid.case = "case9"', "must be at most 31622400"),
    ],
)
def test_the_cause_is_named(tmp_path, text, cause):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(gridloop.InputError, match=cause):
        gridloop.load(tmp_path / "s.toml")


KEYS = st.sampled_from(
    [
        *("duration_s", "seed", "start", "grid", "grid.case", "grid.machines", "control"),
        *("control.kind", "control.options", "load", "load.actual", "load.actual.column"),
        *("links.operator.outages", "links.local.generators", "links.local.generators.1"),
        *("events", "events.0", "events.0.kind", "events.0.at_s", "events.5.load"),
    ]
)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["kind", "1", "file"]), inner)
    ),
    max_leaves=5,
)


@settings(max_examples=400, derandomize=True, deadline=None)
@given(st.dictionaries(KEYS, VALUES, max_size=3))
def test_any_value_is_taken_or_refused_in_words(overrides):
    with contextlib.suppress(gridloop.InputError):
        assert isinstance(gridloop.load("ieee9-step", overrides), gridloop.Scenario)


def test_overrides_take_toml_values_and_bare_words():
    texts = ["control.kind=droop", "links.operator.outages=[[1, 2]]", "events.0.load=0.1"]
    scenario = gridloop.load("ieee9-step", texts)
    assert (scenario.control.kind, scenario.events[0].load) == ("droop", 0.1)
    assert scenario.links.operator.outages == [(1, 2)]
    assert gridloop.load(scenario, {"seed": 3}).events == scenario.events


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_scenario_saved_on_windows_reads_the_same(tmp_path, encoding):
    text = "# Köln\n" + shipped()["ieee39-4h"].read_text()
    (tmp_path / "s.toml").write_text(text, encoding=encoding, newline="\r\n")
    assert read(tmp_path / "s.toml", None) == read("ieee39-4h", None)


def test_the_scenario_in_a_run_repeats_it_anywhere(emulate, tmp_path):
    first = emulate(BUSY)
    shutil.move(first.path, tmp_path / "moved")
    again = gridloop.run(tmp_path / "moved" / "scenario.toml", out=tmp_path / "again")
    assert_same(gridloop.open_run(tmp_path / "moved"), again)


def test_a_missing_file_is_not_taken_for_the_shipped_scenario(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(gridloop.InputError, match=r"no such file.*did you mean 'ieee39-4h'"):
        gridloop.load("ieee39-4h.toml")


def test_a_run_is_never_overwritten(emulate):
    first = emulate()
    with pytest.raises(gridloop.InputError, match="never overwritten"):
        gridloop.run("ieee9-step", out=first.path)
    assert gridloop.open_run(first.path).summary == first.summary


@pytest.mark.parametrize("name", shipped())
def test_shipped_scenarios_are_listed_printed_and_valid(name):
    assert name in cli_inline("scenarios").stdout
    assert cli_inline("scenarios", name).stdout == shipped()[name].read_text()
    done = cli_inline("check", name)
    assert (done.returncode, done.stderr) == (0, "")
    assert "generators" in done.stdout


def test_the_morning_stays_within_50_mhz_and_its_voltage_limits(tmp_path):
    done = cli("run", "ieee39-morning", cwd=tmp_path)
    summary = gridloop.open_run(tmp_path / "runs" / "ieee39-morning-1").summary
    assert (done.returncode, summary["status"], summary["dispatches"]) == (0, "complete", 16)
    assert summary["max_frequency_deviation_hz"] < 0.05
    assert summary["outside_voltage_limits_s"] < 0.01 * 14400
    assert (summary["dispatch_fallbacks"], "warning" in done.stderr) == (0, False)
    assert "Complete: 4 h" in done.stdout


def test_the_papers_law_alone_stays_within_50_mhz_for_four_hours(tmp_path):
    summary = gridloop.run(gridloop.load("ieee39-4h", {"record.report": False}), tmp_path).summary
    assert (summary["status"], summary["dispatches"]) == ("complete", 16)
    assert summary["max_frequency_deviation_hz"] < 0.05


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("open_branch", "did you mean 'trip_branch'?"),
        ("reclose_line", "did you mean 'close_branch'?"),
        ("trip_genrator", "did you mean 'trip_generator'?"),
        ("close_generator", "did you mean 'start_generator'?"),
        ("start_genrator", "did you mean 'start_generator'?"),
        ("clear_fault", "choose from"),
    ],
)
def test_a_suggestion_is_never_the_opposite_action(problems, kind, words):
    assert words in problems({"events": [{"at_s": 1, "kind": kind}]})


def test_renewables_without_a_host_are_warned_of(initial):
    inputs = initial({"grid": {"renewable_share": 0.2, "renewable_min_load_mw": 300}}).inputs
    assert "finds no host bus, so there are no renewables" in inputs.remarks.warnings[0]


def test_long_runs_of_spaces_are_read_in_one_pass(tmp_path):
    gap = " " * 200_000  # a search that went back over these would never end
    lines = "duration_s = 1", f"{gap}# x", gap, f"{gap}[grid]{gap}", f"{gap}case{gap}= 9"
    (tmp_path / "s.toml").write_text("\n".join(lines))
    with pytest.raises(gridloop.InputError, match=r"line 5: grid\.case: must be text"):
        gridloop.load(tmp_path / "s.toml")


DOTTED = ".".join(["a"] * 3000)
TOO_DEEP = {
    "table": f"[control.options.{DOTTED}]\nx = 1",
    "key": f"control.options.{DOTTED} = 1",
    "inline": f"control.options = {{ {DOTTED} = 1 }}",
    "together": f"[control.options.{DOTTED[:299]}]\n{DOTTED[:299]} = 1",
    "some lists": f"control.options.x = {'[' * 400}{']' * 400}",
    "many lists": f"control.options.x = {'[' * 3000}{']' * 3000}",
}


@pytest.mark.parametrize("kind", TOO_DEEP)
def test_a_scenario_that_is_nested_too_deeply_is_refused_in_one_line(tmp_path, kind):
    (tmp_path / "s.toml").write_text(f'duration_s = 1\ngrid.case = "case9"\n{TOO_DEEP[kind]}')
    with pytest.raises(gridloop.InputError, match=r"^.*s\.toml: .*nested more than 200 deep.*$"):
        gridloop.load(tmp_path / "s.toml")


def test_an_override_that_is_nested_too_deeply_is_refused():
    endless = {}
    endless["a"] = endless["b"] = endless
    texts = [TOO_DEEP[kind] for kind in ("key", "inline", "some lists", "many lists")]
    together = f"control.options.{DOTTED[:299]} = {{ {DOTTED[:299]} = 1 }}"
    for overrides in (*texts, together, {"control.options": endless}):
        with pytest.raises(gridloop.InputError, match="nested more than 200 deep"):
            gridloop.load("ieee9-step", overrides)


def test_options_that_are_nested_up_to_the_limit_run(scenario, tmp_path):
    shutil.copy(ROOT / "examples" / "filtered.py", tmp_path)
    deep = f"control.options.{DOTTED[:389]}=1", f"control.options.x={'[' * 195}{']' * 195}"
    loaded = gridloop.load(scenario({"duration_s": 0.1, "control.kind": "filtered:Filtered"}), deep)
    result = gridloop.run(loaded, tmp_path / "run")
    assert gridloop.load(result).control.options == loaded.control.options


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("seed", "9" * 5000),
        ("seed", "0x" + "f" * 5000),
        (f"links.local.generators.{'9' * 5000}.loss", "0"),
        ("operator.options.x", "9" * 30),
    ],
    ids=["decimal", "hexadecimal", "entry", "option"],
)
def test_a_number_with_too_many_digits_is_refused_in_words(tmp_path, key, value):
    (tmp_path / "s.toml").write_text(f'duration_s = 1\ngrid.case = "case9"\n{key} = {value}')
    with pytest.raises(gridloop.InputError, match=r"digits|too long|whole number"):
        gridloop.load(tmp_path / "s.toml")
