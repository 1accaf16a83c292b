"""Errors and warnings that come in floods."""

import re

import pytest
from helpers import DATA, DETAILED, cli, cli_inline, step, trip

import gridloop
from gridloop.base.progress import Progress
from gridloop.errors import EXAMPLES, MOST_KINDS, MOST_OF_A_KIND, abridged
from gridloop.studies.sweep.runs import plan

LATE = {"duration_s": 1, "events": [step(0.001, 2 + i) for i in range(300)]}


def test_a_flood_is_cut_and_buries_nothing():
    flood = [f"a.dyr, line {i}: the file's unit 'G{chr(65 + i)}' is {-i / 7:g}" for i in range(20)]
    few = [f"bus {', '.join(map(str, range(i + 1)))} is odd" for i in range(MOST_OF_A_KIND)]
    assert abridged([*flood, *few]) == [*flood[:5], "and 15 more like that", *few]
    assert abridged([*few, *few])[-1] == "and 15 more like that"
    unlike = ["x" * length for length in range(MOST_KINDS + 7)]
    assert abridged(unlike) == [*unlike[:MOST_KINDS], "and 7 more of other kinds"]


def test_check_counts_a_flood_unless_asked_for_all(scenario):
    done = cli("check", scenario(LATE))
    assert done.stderr.splitlines()[EXAMPLES:] == ["warning: and 295 more like that"]
    assert "and 295 more like that" in done.stdout
    assert len(cli_inline("check", scenario(LATE), "--all").stderr.splitlines()) == 300


def test_check_says_where_each_generator_is(scenario):
    said = cli_inline("check", scenario({"grid.case": "case14", "grid.out_of_service": [4]})).stdout
    assert re.search(
        r"2 at bus 2, [\d.]+ MW at the start\n +3 at bus 3, .*\n +4 at bus 6, off", said
    )


def test_runs_designs_and_sweeps_count_a_flood(scenario, emulate):
    with pytest.warns(UserWarning) as caught:
        emulate(LATE)
        gridloop.design(scenario(LATE))
    texts = [str(warning.message) for warning in caught]
    plan(scenario(LATE), None, {"seed": [1, 2]}, 1, Progress(warn=texts.append))
    assert len(texts) == 3 * (EXAMPLES + 1)
    assert texts[EXAMPLES :: EXAMPLES + 1] == ["and 295 more like that"] * 3


@pytest.mark.parametrize("keys", [{}, DETAILED], ids=["paper", "detailed"])
def test_records_of_units_that_the_case_lacks_are_counted(emulate, tmp_path, keys):
    strangers = "".join(f"{bus} 'GENCLS' 1 3.0 0.0 /\n" for bus in range(1000, 1300))
    (path := tmp_path / "many.dyr").write_text((DATA / "three_bus.dyr").read_text() + strangers)
    grid = {"case": str(DATA / "three_bus.raw"), "machines": str(path)}
    with pytest.warns(UserWarning) as caught:
        emulate({"duration_s": 0.1, "grid": grid}, keys)
    assert 0 < sum("has no generator" in str(w.message) for w in caught) <= EXAMPLES


def test_errors_are_counted_and_all_kept(scenario):
    path = scenario({"events": [trip(10 + i) for i in range(300)]})
    with pytest.raises(gridloop.InputError) as caught:
        gridloop.load(path)
    assert len(caught.value.problems) == 300
    assert str(caught.value).splitlines()[EXAMPLES:] == ["and 295 more like that"]
    assert cli_inline("run", path).stderr.splitlines()[EXAMPLES:] == [
        "error: and 295 more like that"
    ]


def test_a_warning_that_recurs_during_a_run_stops(scenario, tmp_path):
    with (
        pytest.warns(UserWarning) as caught,
        gridloop.start(scenario(), tmp_path / "run") as emulation,
    ):
        for _ in range(30):
            emulation.apply({"kind": "step", "load": 0.1, "buses": [4]})
    assert len(caught) == MOST_OF_A_KIND
    assert "are not shown" in str(caught[-1].message)
