"""Sweeps, on clusters that the tests start on loopback."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import suppress

import pandas as pd
import psutil
import pytest
from helpers import BUSY, DATA, VALIDATION, alive, cli, cli_inline, show, wait_for

import gridloop
from gridloop.base.progress import STOPPING, Progress
from gridloop.studies.sweep.runs import parse_varied, plan
from gridloop.studies.sweep.table import Table

CLOSING = "Interrupted. The same command does the rest."
FAILING = """\
class Law:
    def __init__(self, settings):
        raise ValueError("<b>no</b>")

    def command(self): ...
"""


def table(out):
    return pd.read_csv(out / "runs.csv", engine="pyarrow")  # which reads floats exactly


def test_values_are_toml_or_bare_words():
    texts = ["a=1,2.5", "b=ndae, my.laws:PID", "c=[[1, 2]],[]", 'd="x,y"']
    assert parse_varied(texts) == {
        "a": [1, 2.5],
        "b": ["ndae", "my.laws:PID"],
        "c": [[[1, 2]], []],
        "d": ["x,y"],
    }


def test_text_in_the_table_stays_text(tmp_path):
    Table(tmp_path / "runs.csv", []).add({"a": "=1+1", "b": -1.5, "c": [1]})
    assert (tmp_path / "runs.csv").read_bytes() == b"a,b,c\n'=1+1,-1.5,[1]\n"


def test_the_table_is_always_whole_and_its_work_grows_with_its_rows(tmp_path):
    class Counted(dict):
        def items(self):
            written.append(self)
            return super().items()

    written, growing = [], Table(tmp_path / "runs.csv", [])
    growing.add(Counted(seed=0, reason="failed"))
    for seed in range(1, 500):
        growing.add(Counted(seed=seed, cost=1.5))
    assert table(tmp_path).seed.tolist() == list(range(500))
    assert len(written) == 500 + 1  # the first is written again, under the new column


def test_every_bad_value_is_named_before_anything_runs(scenario, tmp_path):
    done = cli_inline(
        "sweep", scenario(), "--vary", "links.operator.loss=0,2,3", "--out", tmp_path / "out"
    )
    assert (done.returncode, done.stderr.count("must be at most 1")) == (2, 2)
    assert not (tmp_path / "out").exists()


def test_a_local_sweep_has_a_row_for_every_outcome_and_does_only_what_is_missing(
    scenario, tmp_path, browser
):
    (tmp_path / "failing.py").write_text(FAILING)
    path, out = scenario(BUSY), tmp_path / "out"

    def sweep(loads, *more):
        varied = "--vary", f"events.0.load={loads}", "--vary", "control.kind=ndae,failing:Law"
        return cli("sweep", path, *varied, "--seeds", 2, "--out", out, *more)

    assert sweep("0.01,4").returncode == 0
    first = table(out)
    assert first.status.tolist() == [
        *["complete"] * 2,
        *["failed"] * 2,
        *["collapsed"] * 2,
        *["failed"] * 2,
    ]
    assert first.seed.tolist() == [7, 8] * 4
    assert "controller 1 failed" in first.reason[2]
    assert "RMS frequency deviation" in show(browser, out / "report.html")
    assert "<b>no</b>" in browser.inner_text("body")

    assert "8 of 12 runs to do" in sweep("0.01,0.02,4.0", "--keep-tables").stderr
    second = table(out).set_index("folder")
    assert second.wall_s[first.folder].dropna().tolist() == first.wall_s.dropna().tolist()
    assert len(pd.read_parquet(out / second.index[4] / "system")) == 121
    other = sweep("0.01", "--set", "duration_s=5")
    assert (other.returncode, "another scenario" in other.stderr) == (2, True)


def test_a_sweep_from_a_plain_script_and_its_page(scenario, tmp_path, browser):
    vary = {"links.operator.delay_s": [0, 0.5, 3, 60], "events.0.load": [0.01, 4]}
    call = f"gridloop.sweep({str(scenario(BUSY))!r}, {vary}, 'out', workers=1)"
    (tmp_path / "script.py").write_text(f"import gridloop\nprint(*{call}.status)")
    options = {"cwd": tmp_path, "capture_output": True, "text": True, "timeout": 200}
    done = subprocess.run([sys.executable, "script.py"], **options)
    assert done.stdout.split() == ["complete", "collapsed"] * 4, done.stderr
    for folder, words in ("out", "it is a sweep"), ("out/runs/*", "without --keep-tables"):
        with pytest.raises(gridloop.InputError, match=words):
            gridloop.report(next(tmp_path.glob(folder)))

    titles = show(browser, tmp_path / "out" / "report.html")
    assert ("Runs that did not complete" in titles, "Load shed" in titles) == (True, False)
    assert "Load shed (MWh)\t0" in browser.inner_text("body")
    first = "Bokeh.documents[0].roots()[0]"
    assert browser.evaluate(f"{first}.x_range.factors") == ["0", "0.5", "3", "60"]
    for expected in ["0", "0.5", "3", "60"], ["60", "3", "0.5", "0"]:
        browser.get_by_role("columnheader", name="links.operator.delay_s").click()
        assert browser.locator(".sortable td:first-child").all_inner_texts()[::2] == expected


def new_worker(process, known):
    for child in psutil.Process(process.pid).children():
        with suppress(psutil.Error):
            if child not in known and "spawn_main" in " ".join(child.cmdline()):
                return child
    return None


def test_a_sweep_replaces_its_workers_stays_on_loopback_and_stops_quietly(
    scenario, spawn, tmp_path
):
    out = tmp_path / "out"
    path, killed = scenario(BUSY, {"duration_s": 100}), []
    process = spawn("sweep", path, "--seeds", 500, "--workers", 1, "--out", out)
    wait_for((out / "runs.csv").exists, "a row")
    for _ in range(2):  # the second dies as it starts, and Dask itself then starts no third
        killed.append(wait_for(lambda: new_worker(process, killed), "a worker"))
        killed[-1].kill()
    rows = len(table(out))
    wait_for(lambda: len(table(out)) > rows, "a row from a third worker")
    family = [own := psutil.Process(process.pid), *own.children(recursive=True)]
    assert {c.laddr.ip for member in family for c in member.net_connections()} == {"127.0.0.1"}
    os.killpg(process.pid, signal.SIGINT)  # as a terminal does
    errors = process.communicate(timeout=120)[1]
    lines = {line for line in errors.splitlines() if not re.search("500 runs|no worker", line)}
    assert lines - {STOPPING} == {CLOSING}
    assert process.returncode == 130
    assert set(table(out).status) == {"complete"}
    wait_for(lambda: not any(alive(member.pid) for member in family), "the workers to leave", 30)


def test_a_users_cluster_loses_a_worker_and_no_row(scenario, emulate, spawn, tmp_path):
    dask, loopback = [sys.executable, "-m", "dask"], ["--host", "127.0.0.1", "--no-dashboard"]
    loopback += ["--dashboard-address", "127.0.0.1:0"]
    contact, out = tmp_path / "scheduler.json", tmp_path / "out"
    spawn("scheduler", *loopback, "--port", 0, "--scheduler-file", contact, command=dask)
    address = json.loads(
        wait_for(lambda: contact.exists() and contact.read_text(), "the scheduler")
    )["address"]
    workers = [
        spawn("worker", address, *loopback, "--nthreads", 1, "--no-nanny", command=dask)
        for _ in "12"
    ]

    changes = BUSY, {"duration_s": 600, "operator.period_s": 60}
    varied = "--vary", "links.operator.loss=0,0.3,0.6", "--seeds", 4
    process = spawn("sweep", scenario(*changes), *varied, "--out", out, "--scheduler", address)
    wait_for(lambda: len(list(out.glob("runs/*/row.json"))) >= 3, "some rows")
    workers[0].kill()
    assert process.poll() is None
    _, errors = process.communicate(timeout=200)
    assert process.returncode == 0, errors

    rows = table(out).to_dict("records")
    assert len(rows) == 12
    for row in rows:
        alone = emulate(
            *changes, {key: row[key] for key in ("links.operator.loss", "seed")}
        ).summary
        figures = {k: v for k, v in alone.items() if k != "wall_s" and not isinstance(v, dict)}
        filled = {key: row[key] for key in figures if not pd.isna(row[key])}
        assert filled == {k: v for k, v in figures.items() if v not in (None, "")}


def test_a_sweep_of_release_0_1_goes_on_and_says_that_it_mixes_editions(tmp_path):
    """Its profile's stamps are now read as the ends of their intervals."""
    home = shutil.copytree(DATA / "format-1-sweep", tmp_path / "old")
    out, words = home / "sweep", "1 run by edition 1 and 1 run by edition 3"
    (old,) = table(out).to_dict("records")
    with pytest.warns(UserWarning, match=f"{words}.*sweep into a new folder"):
        gridloop.sweep(home, out=out, seeds=2, workers=1)
    rows = table(out)
    assert (rows.edition.tolist(), rows.production_cost[0]) == ([1, 3], old["production_cost"])
    assert rows.production_cost[1] != pytest.approx(old["production_cost"], rel=0.01)
    assert re.search(f'class="alarm">[^<]*{words}', (out / "report.html").read_text("utf-8"))


@pytest.mark.filterwarnings("error:.*mixes")
def test_an_old_sweep_is_known_though_its_start_is_now_worked_out_otherwise(tmp_path):
    home = shutil.copytree(DATA / "format-1-sweep", tmp_path / "old")
    out, before = home / "no-start", table(home / "no-start").wall_s.tolist()
    for source in home / "no-start.toml", out / "base":
        assert gridloop.sweep(source, out=out).wall_s.tolist() == before
    with pytest.raises(gridloop.InputError, match=r"another scenario.*base as the scenario"):
        gridloop.sweep(home / "scenario.toml", out=out)


def test_a_varied_file_that_was_edited_is_another_run(scenario, tmp_path):
    gains = tmp_path / "gain.csv"
    gains.write_text((VALIDATION / "case9-step" / "gain.csv").read_text())

    def names():
        return [
            p.name for p in plan(scenario(), None, {"control.gain": [gains.name]}, 2, Progress())
        ]

    before = names()
    assert names() == before
    gains.write_text(gains.read_text().replace("-28.2", "-20"))
    assert not set(names()) & set(before)
