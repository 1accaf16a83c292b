"""The report's stack of sources, and its starts and stops."""

import json
import shutil

import numpy as np
import pyarrow as pa
import pytest
from helpers import by_generator, trip

import gridloop
from gridloop.results import tables
from gridloop.results.report import settings, source_charts, story
from gridloop.results.report.charts import Charts
from gridloop.results.report.drawing import PlottedRun
from gridloop.results.report.reported_run import ReportedRun
from gridloop.results.report.service import Service
from gridloop.results.report.stack import read_stack
from gridloop.results.report.thinning import Averager
from gridloop.results.report.traces import Reader

BATTERY = {"source": "battery", "bus": 5, "rating_mw": 50}
WIND = {"source": "wind", "bus": 9, "rating_mw": 60, "shape": "flat", "headroom": 0.25}
CHARGING = {"at_s": 1, "kind": "step_set_point", "generator": 4, "change_mw": -20}
MIXED = {
    "inverters": [BATTERY, WIND],
    "grid.renewable_share": 0.1,
    "events": [CHARGING, trip(3, 6)],
}


def reported(result):
    return ReportedRun("", result.path, result.summary)


def rewrite(result, table, rows):
    for path in tables.parts(result.path, table):
        path.unlink()
    rows.to_parquet(tables.part_path(result.path, table, 0), index=False, schema=schema_of(rows))


def schema_of(rows):
    """With text as gridloop writes it, whichever type pandas would choose."""
    fields = pa.Schema.from_pandas(rows, preserve_index=False)
    return pa.schema(
        (f.name, pa.string() if f.type == pa.large_string() else f.type) for f in fields
    )


def test_means_do_not_depend_on_how_the_rows_are_split():
    times, averager = np.arange(101.0), Averager(100, 4, 1)
    for rows in np.split(times, [3, 3, 60]):
        averager.add(rows, 2 * rows[:, None])
    times, (means,) = averager.result()
    assert (times.tolist(), means.tolist()) == ([6, 25, 50, 75, 94], [12, 50, 100, 150, 188])


def test_columns_keep_their_nulls_and_truth_values():
    numbers = pa.chunked_array([pa.array([0.0, 1.5, None])[1:], [], [2.5]])
    flags = pa.chunked_array([pa.array([True] * 9 + [False, True])[8:]])
    assert np.array_equal(tables.to_numpy(numbers), [1.5, np.nan, 2.5], equal_nan=True)
    assert tables.to_numpy(flags).tolist() == [1, 0, 1]


def test_the_stack_adds_up_to_the_tables(emulate):
    result = emulate(MIXED)
    stack, system = read_stack(reported(result)), result.system
    assert {"machine", "wind", "renewables"} <= stack.given.keys()
    assert np.allclose(stack.drawn["battery"], -by_generator(result, "p_mw")[4].clip(upper=0))
    net_mw = sum(stack.given.values()) - sum(stack.drawn.values())
    assert np.allclose(net_mw, system.generation_mw + system.renewables_mw, atol=0.5)
    assert np.allclose(stack.curtailed, system.curtailed_mw)


def test_the_sources_are_drawn_where_there_is_something_to_show(emulate):
    assert "<h2>Sources" not in gridloop.report(emulate()).read_text()
    result = emulate(MIXED)
    hostile = "<img src=x onerror=alert(1)>"
    by_source = result.summary["generators_by_source"] | {"machine": [1, 2], hostile: [3]}
    summary = result.summary | {"generators_by_source": by_source}
    (result.path / "summary.json").write_text(json.dumps(summary))
    page = gridloop.report(result.path).read_text()
    for words in (
        "Power by source",
        "Inertia in service",
        "Curtailed sun and wind",
        "Generator 4's charge",
        "Generator 5 (wind), of 0 to 60 MW",
        "Not drawn: 4 units that ran throughout.",
    ):
        assert words in page
    assert hostile not in page


def test_starts_and_stops_are_routine_and_a_unit_that_is_off_has_not_tripped(emulate):
    result = emulate({"events": [trip(3, 6)]})
    generators, changes, events = result.generators, result.changes[:0], result.events[:0]
    generators["in_service"] = generators.generator == 1
    for i in range(100):
        time_s, starts = (i + 1) / 16, i % 2 == 0
        changes.loc[i] = time_s, "generator", 2, "in_service", float(starts)
        events.loc[i] = time_s, "unit_started" if starts else "unit_stopped", "generator 2"
    events.loc[100] = 7.0, "plan_gave_up", "no reserve"
    for i in range(101, 106):
        events.loc[i] = 8.0, "dispatch_gave_up", ""
    for table, rows in ("generators", generators), ("changes", changes), ("events", events):
        rewrite(result, table, rows)

    run = reported(result)
    assert (run.episodes, run.events.trips, len(run.events.listed)) == ([], [], 10)
    assert run.service[2].spans_s(10) == [((i + 1) / 16, (i + 2) / 16) for i in range(0, 100, 2)]
    left_out = "Not drawn: 1 unit that ran throughout and 1 unit that never ran."
    assert source_charts.units_left_out(run) == left_out
    told = " ".join(story.sentences(run))
    assert "It met" not in told
    assert "Units made 50 starts and 50 stops" in told
    assert "The commitment plan gave up once, at t = 7 s: no reserve." in told
    assert "The dispatch gave up 5 times, first at t = 8 s." in told


def test_many_units_in_service_are_split_over_charts_of_readable_rows(emulate):
    run = reported(emulate())
    charts = Charts([PlottedRun(run, Reader(run, 1000).traces(), None, "")])
    run.sources = dict.fromkeys(range(1, 159), "machine")
    run.service = {number: Service(True, [number / 16]) for number in run.sources}
    parts = source_charts.in_service(charts, run).values()
    rows = [chart.options["y_range"][::-1] for chart in parts]
    assert [len(own) for own in rows] == [40, 40, 39, 39]
    assert np.concatenate(rows).astype(int).tolist() == list(range(158, 0, -1))


@pytest.mark.parametrize("edition", [2, 3])
def test_an_earlier_run_tells_its_sources_and_its_trips(emulate, edition):
    result = emulate(MIXED)
    del result.summary["generators_by_source"]
    result.summary["edition"] = edition
    if edition < 3:
        shutil.rmtree(result.path / "changes")
    run = reported(result)
    assert [*run.sources.values()] == ["machine"] * 3 + ["battery", "wind"]
    assert run.service[3].spans_s(10) == [(0, 6)]


def test_a_comparison_lists_no_inverter_whole(scenario):
    def differences(*fleets):
        return settings.differences([gridloop.load(scenario({"inverters": f})) for f in fleets])

    assert differences([WIND], [WIND | {"headroom": 0.5}]) == {
        "inverters.0.headroom": ["0.25", "0.5"]
    }
    assert differences([], [WIND] * 80) == {"inverters": ["(none)", "80 wind of 4800 MW in all"]}
