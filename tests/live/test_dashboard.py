"""`gridloop demo`, in a browser."""

import signal
import socket
from pathlib import Path

import numpy as np
import psutil
import pytest
from helpers import (
    DETAILED,
    ROOT,
    alive,
    branch,
    cli,
    cli_inline,
    pids,
    simulated_s,
    step,
    wait_for,
)

import gridloop
from gridloop.live.dashboard import diagram, view
from gridloop.live.demo import Tail

pytestmark = pytest.mark.xdist_group("live")


def test_the_dashboard_misses_no_event_when_the_rows_are_written_twice_between_two_looks():
    tail = Tail()
    assert tail.news(["a"]) == ["a"]
    tail.keep(["a", "b"])
    tail.keep(["c"])
    assert [tail.news(["d"]), tail.news(["d"])] == [["b", "c", "d"], []]


class Demo:
    """A demo's process, and its page."""

    def __init__(self, process, page):
        self.process, self.page, self.is_served = process, page, True
        page.goto(process.stdout.readline().split()[1])

    def see(self, words):
        self.page.get_by_text(words).first.wait_for()

    def click(self, button, effect):
        self.page.get_by_role("button", name=button, exact=True).click()
        self.see(effect)

    def choose(self, title, option):
        """Bokeh's label holds the options too, so the list is found by its title."""
        self.page.locator(f"label:text-is('{title}') + select").select_option(label=option)

    def sources(self, column):
        models = "[...Bokeh.documents[0].all_models]"
        return self.page.evaluate(
            f"{models}.filter(m => m.data?.{column}).map(m => [...m.data.{column}])"
        )

    def colour(self):
        return self.page.evaluate(
            "Bokeh.documents[0].get_model_by_name('banner').styles.background"
        )

    def kill_dashboard(self):
        children = psutil.Process(self.process.pid).children()
        (dashboard,) = (child for child in children if "gridloop.live.dashboard" in child.cmdline())
        assert self.page.errors == []
        dashboard.kill()
        self.is_served = False
        self.see("or its dashboard has died")

    def end(self, status):
        family = psutil.Process(self.process.pid).children(recursive=True)
        assert self.page.errors == [] or not self.is_served
        self.process.send_signal(signal.SIGINT)
        self.see("The demo has ended")
        self.page.goto("about:blank")
        self.page.errors.clear()  # Bokeh has been trying to connect again
        _, errors = self.process.communicate(timeout=120)
        assert (self.process.returncode, "Traceback" in errors) == (status, False), errors
        assert not any(alive(member.pid) for member in family)
        return errors


@pytest.fixture
def demo(scenario, spawn, browser, tmp_path):
    return lambda keys: Demo(spawn("demo", scenario(keys), "--out", tmp_path / "run"), browser)


def test_every_control_acts_for_real(demo, rewritten, tmp_path):
    out = tmp_path / "run"
    case = Path(rewritten("case9", lambda case: None)).rename(tmp_path / "$$x^2$$.m")
    keys = {"duration_s": 600, "operator": {"telemetry_s": 0.2, "period_s": 600}}
    keys["links.operator.generators.1.up.loss"] = 0.2
    keys["grid"] = {
        "case": str(case),
        "machines": str(next((ROOT / "gridloop").rglob("case9.csv"))),
    }
    page = demo(
        keys | {"grid.models": "detailed", "control.kind": "consensus", "control.sample_s": 0.02}
    )
    before = pids(out)
    page.see("all nodes answer")
    page.see(case.name)  # which is not typeset as mathematics
    page.click("Load +2%", "step the load by +2%")
    page.click("Load -2%", "step the load by -2%")

    page.choose("Generator", "2")
    page.click("Kill its controller", "controller 2 has not answered")
    assert not alive(before[2])
    page.click("Restart its controller", "controller 2 connected anew")
    page.page.get_by_label("Clock offset (ms)").fill("1.5")
    page.click("Set clock", "clock 1.5 ms")

    page.page.get_by_label("Delay (ms)").fill("300")
    page.click("Set delay", "In force: 300 ms")
    for typed in "500000", "soon":
        page.page.get_by_label("Delay (ms)").fill(typed)
        page.click("Set delay", f"from 0 to 60000, not '{typed}'")
    assert page.page.get_by_label("Delay (ms)").input_value() == "300"
    page.choose("of generator", "1")
    page.page.wait_for_timeout(2 * view.REFRESH_MS)
    page.click("Cut", "1 of 1 cut")
    page.click("Mend", "generator 1: mended")
    page.page.get_by_label("Loss (%)").fill("1")
    page.click("Set loss", "1% lost")
    page.choose("of generator", "3")
    page.click("Cut", "generator 3: cut")
    page.choose("Link", "peer")
    page.choose("of generator", "2")
    page.click("Cut", "peer link of generator 2: cut")

    page.choose("Branch", "5-6")
    page.click("Trip branch", "Branch 5-6 is open")
    page.click("Trip branch", "is open already")
    inks = {ink for column in page.sources("ink") for ink in column}
    assert {diagram.OPEN, diagram.LINKS["cut or silent"], diagram.VOLTAGES["to 1"]} <= inks
    page.click("Close", "Branch 5-6 is closed")
    page.choose("Generator", "3")
    page.click("Trip unit", "Generator 3 is tripped")
    page.click("Kill the operator", "The operator is silent")
    assert page.colour() == view.TROUBLED
    page.click("Restart the operator", "operator connected anew")
    page.kill_dashboard()
    until = simulated_s(out) + 1
    wait_for(lambda: simulated_s(out) > until, "some telemetry")
    assert page.end(status=130).count("warning: the dashboard has died; the run goes on") == 1

    result = gridloop.open_run(out)
    assert (result.events.kind == "action").sum() == 16
    assert result.system.load_mw.iloc[-1] == pytest.approx(315 * 1.02 * 0.98)
    peers = result.messages.query("kind == 'peer' and receiver == 2").delivered_s
    assert (peers.notna().iloc[0], peers.notna().iloc[-1]) == (True, False)
    last = result.messages.query("kind != 'peer' and generator > 1").groupby("generator").tail(1)
    assert (last.delivered_s - last.sent_s).tolist() == pytest.approx([0.3, np.nan], nan_ok=True)
    # The branch may have been closed again before the next row was recorded.
    assert result.changes.query("element == 'branch'").value.tolist() == [0, 1]
    of_one_way = (e for e in gridloop.load(out).events if getattr(e, "direction", None))
    assert {event.direction: event.loss for event in of_one_way} == {"up": 0.2, "down": 0}
    kinds = {type(event).__name__ for event in gridloop.load(out).events}
    assert kinds == {"Step", "SetClock", "SetLink", "TripBranch", "CloseBranch", "TripGenerator"}


def test_a_collapse_is_told_and_the_run_restarts_and_stays_up_at_its_end(demo, tmp_path):
    # The paper's law loses this grid, and real exciters do not.
    page = demo(
        {
            "duration_s": 6,
            "control.sample_s": 0.1,
            "events": [step(0.01, 0.5)],
            "grid.limits": False,
        }
    )
    page.see("Collapsed at t =")
    page.see(gridloop.open_run(tmp_path / "run").summary["reason"])
    assert page.colour() == view.LOST
    assert len(page.sources("mhz")[0]) > 3
    assert page.page.get_by_role("button", name="Load +2%").is_disabled()

    page.choose("Controller", "conventional_agc")
    page.click("Restart the run", "only the operator's AGC restores it")
    page.see("Complete: 6 s")
    assert (page.colour(), page.process.poll()) == (view.OVER, None)
    assert gridloop.load(tmp_path / "run-2").control.kind == "conventional_agc"
    page.end(status=0)


def test_a_port_in_use_is_said(scenario, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = cli("demo", scenario(), "--port", taken.getsockname()[1], cwd=tmp_path)
    assert (done.returncode, "Address already in use" in done.stderr) == (1, True)


def test_a_deployment_is_watched_as_it_splits(scenario, spawn, browser, tmp_path):
    events = [branch("trip", 0.5, 4, 5), branch("trip", 0.5, 6, 7)]
    path = scenario(DETAILED, {"duration_s": 600, "control.sample_s": 0.05, "events": events})
    nodes = tmp_path / "nodes"
    assert cli_inline("deploy", path, "--out", nodes).returncode == 0
    assert "only the plant's node" in cli("node", nodes / "operator", "--dashboard").stderr
    for name in "operator", "controller-1", "controller-2", "controller-3":
        spawn("node", nodes / name)
    page = Demo(spawn("node", nodes / "plant", "--dashboard", "--out", tmp_path / "run"), browser)
    page.see("island 2: 59.")
    page.click("Load +2%", "step the load by +2%")
    for button in "Kill the operator", "Kill its controller", "Restart the run":
        assert not browser.get_by_role("button", name=button).is_visible()
    page.end(130)
