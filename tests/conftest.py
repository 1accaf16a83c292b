import itertools
import os
import shutil
import subprocess

import numpy as np
import pytest
import tomli_w
from helpers import COMMAND, FAULTS
from playwright.sync_api import sync_playwright

import gridloop
from gridloop.analysis.initialisation import initialise
from gridloop.base.garbage import collect_seldom
from gridloop.inputs.cases.matpower import pypower_case
from gridloop.inputs.reading import read_inputs

PLAIN = {"duration_s": 10, "grid": {"case": "case9"}, "record": {"report": False}}

collect_seldom()


def pytest_collection_modifyitems(items):
    """The readers' many short tests come last, so that the workers finish together."""
    items.sort(key=lambda item: item.nodeid.startswith("tests/inputs/"))


def pytest_runtest_setup(item):
    """The live tests have deadlines, and come first. Whoever runs any other gives way to them."""
    is_live = any(mark.args == ("live",) for mark in item.iter_markers("xdist_group"))
    if hasattr(item.config, "workerinput") and not is_live:
        os.setpriority(os.PRIO_PROCESS, 0, max(os.getpriority(os.PRIO_PROCESS, 0), 15))


@pytest.fixture
def scenario(tmp_path):
    """Writes a scenario: ten quiet seconds of case9, changed by each mapping in turn."""
    numbers = itertools.count()

    def write(*changes):
        values = {}
        for key, value in itertools.chain(*(c.items() for c in (PLAIN, *changes))):
            merge(values, key.split("."), value)
        path = tmp_path / f"scenario-{next(numbers)}.toml"
        path.write_text(tomli_w.dumps(values))
        return path

    return write


def merge(table, path, value):
    if len(path) > 1:
        merge(table.setdefault(path[0], {}), path[1:], value)
    elif isinstance(value, dict):
        for key, item in value.items():
            merge(table.setdefault(path[0], {}), [key], item)
    else:
        table[path[0]] = value


@pytest.fixture
def emulate(scenario):
    def run(*changes, mode="inline"):
        path = scenario(*changes)
        return gridloop.run(path, out=path.with_suffix(""), mode=mode)

    return run


@pytest.fixture
def sample(tmp_path):
    """Runs one of the scenarios under data/faults."""
    numbers = itertools.count()

    def run(path, overrides=None):
        loaded = gridloop.load(FAULTS / path, {"record.report": False} | (overrides or {}))
        return gridloop.run(loaded, out=tmp_path / f"sample-{next(numbers)}")

    return run


@pytest.fixture
def initial(scenario):
    return lambda *changes: initialise(read_inputs(scenario(*changes)))


@pytest.fixture
def problems(scenario):
    """The message with which a scenario is refused."""

    def refused(*changes):
        with pytest.raises(gridloop.InputError) as caught:
            initialise(read_inputs(scenario(*changes)))
        return str(caught.value)

    return refused


@pytest.fixture
def spawn():
    """Starts the command in the background, and kills it after the test."""
    processes = []

    def start(*arguments, command=COMMAND):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        line = [*command, *map(str, arguments)]
        processes.append(subprocess.Popen(line, start_new_session=True, **pipes))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.communicate(timeout=30)


@pytest.fixture
def browser():
    """A page in headless Chromium. A console error or a request to another host fails the test."""
    names = "chromium", "chromium-browser", "google-chrome"
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("needs Chromium")
    quiet = "background-networking", "component-update", "sync", "gpu", "quic"
    errors = []

    def check_request(request):
        if not request.url.startswith(("file:", "data:", "blob:", "http://127.0.0.1:")):
            errors.append(request.url)

    with sync_playwright() as playwright:
        arguments = ["--no-first-run", *(f"--disable-{name}" for name in quiet)]
        chromium = playwright.chromium.launch(executable_path=program, args=arguments)
        page = chromium.new_page(viewport={"width": 1300, "height": 1000})
        page.errors = errors
        page.set_default_timeout(60_000)
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("request", check_request)
        yield page
        chromium.close()
    assert errors == []


@pytest.fixture
def rewritten(tmp_path):
    """Writes one of PYPOWER's cases as a MATPOWER file, after a function has changed its tables."""
    numbers = itertools.count()

    def write(name, change):
        case = {key: np.array(value, float) for key, value in pypower_case(name).items()}
        change(case)
        lines = ["function mpc = c", "mpc.version = '2';", f"mpc.baseMVA = {case['baseMVA']};"]
        for table in "bus", "gen", "branch", "gencost":
            rows = "".join(" ".join(map(repr, row)) + ";\n" for row in case[table].tolist())
            lines.append(f"mpc.{table} = [\n{rows}];")
        (path := tmp_path / f"{name}-{next(numbers)}.m").write_text("\n".join(lines))
        return str(path)

    return write


class Disk:
    """A file system of 1 MB in memory."""

    def __init__(self, path):
        self.path = path

    def mount(self, options):
        line = ["mount", "-t", "tmpfs", "-o", options, "tmpfs", self.path]
        return subprocess.run(line, capture_output=True, timeout=30).returncode == 0

    def remount(self, options):
        assert self.mount(f"remount,{options}")


@pytest.fixture
def disk(tmp_path):
    disk = Disk(tmp_path / "disk")
    disk.path.mkdir()
    if os.geteuid() != 0 or not disk.mount("size=1m"):
        pytest.skip("needs the privilege to mount a small disk")
    yield disk
    subprocess.run(["umount", "--lazy", disk.path], check=True, timeout=30)
