"""The manual is complete, its examples run, and the source is laid out as it says."""

import ast
import os
import re
import shutil
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import msgspec
import pytest
from helpers import BUSY, ROOT, TABLES

import gridloop
from gridloop.base import jit
from gridloop.inputs.scenario import events, links, schema, values

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
PACKAGE = ROOT / "gridloop"


def page(name):
    return (ROOT / name).read_text("utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.S)


def undocumented(names, text):
    return [name for name in names if not re.search(rf"[`.\[]{name}[`\].]", text)]


def test_every_key_is_documented():
    found = [value for module in (schema, links, events) for value in vars(module).values()]
    tables = [t for t in found if isinstance(t, type) and issubclass(t, values.Section)]
    keys = {field.name for table in tables for field in msgspec.structs.fields(table)} - {"origin"}
    assert undocumented(keys, page("docs/scenario.md") + page("docs/profiles.md")) == []


def test_every_column_and_figure_is_documented(emulate):
    result = emulate(BUSY, {"duration_s": 3, "realtime.speed": 10}, mode="realtime")
    names = [
        *result.summary,
        *result.summary["areas"]["1"],
        *(
            c
            for table in (*TABLES, "branches", "islands", "close_ups", "changes")
            for c in getattr(result, table)
        ),
    ]
    assert undocumented(names, page("docs/results.md")) == []


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    for target, anchor in re.findall(r'(?:\]\(|src=")(?!http)([^)"#]*)#?([^)"]*)', page(path)):
        found = path.parent / target if target else path
        assert found.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", page(found), re.M)
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]


def test_the_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(blocks("README.md", "python")[0], {})
    assert 0 < float(capsys.readouterr().out.split()[0]) < 0.1
    (tmp_path / "s.toml").write_text(blocks("docs/scenario.md", "toml")[0])
    assert gridloop.load("s.toml").links.operator.of(3).outages == [(600, 1200)]
    exec(blocks("docs/gym.md", "python")[0], {})
    assert -100 < float(capsys.readouterr().out.split()[0]) < 0
    (tmp_path / "gentle.py").write_text(blocks("docs/extending.md", "python")[0])
    result = gridloop.run(gridloop.load("ieee9-step", {"control.kind": "gentle:Gentle"}))
    assert result.summary["status"] == "complete"


def test_the_walk_through_works_as_typed(tmp_path):
    assert blocks("docs/walk-through.md", "toml") == [page("examples/valley/study.toml")]
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "last.py").write_text(*blocks("docs/walk-through.md", "python"))
    script = "".join(blocks("docs/walk-through.md", "sh")) + "python ../last.py"
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    options = {"cwd": tmp_path, "env": os.environ | {"PATH": path}, "text": True, "timeout": 400}
    done = subprocess.run(["sh", "-ec", script], capture_output=True, **options)
    assert (done.returncode, "warning" in done.stderr) == (0, False), done.stderr
    agc, angle = (float(line.split()[1]) for line in done.stdout.splitlines()[-2:])
    assert agc < 59.95 < 59.99 < angle
    for written in re.findall(r"`([\w/]+\.(?:html|csv))`", page("docs/walk-through.md")):
        assert (tmp_path / "my-study" / written).exists()


def test_the_python_page_runs_and_names_the_whole_api(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for block in blocks("docs/python.md", "python"):
        exec(block, {})
    assert [name for name in gridloop.__all__ if f"`{name}" not in page("docs/python.md")] == []
    assert all(getattr(gridloop, name) for name in gridloop.__all__)


def imports():
    """The modules of gridloop that each of its modules imports, anywhere in the file."""
    paths = {".".join(p.relative_to(ROOT).with_suffix("").parts): p for p in PACKAGE.rglob("*.py")}
    paths = {name.removesuffix(".__init__"): path for name, path in paths.items()}
    found = {name: set() for name in paths}
    for name, path in paths.items():
        for node in ast.walk(ast.parse(page(path))):
            if isinstance(node, ast.ImportFrom) and node.module in paths:
                modules = (f"{node.module}.{alias.name}" for alias in node.names)
                found[name] |= {module if module in paths else node.module for module in modules}
    return found


def test_imports_point_down():
    rows = re.findall(r"^\| (`.*?) \|", page("docs/architecture.md").split("\n## ")[0], re.M)
    depth = {name: i for i, row in enumerate(rows) for name in re.findall(r"`(\w+)", row)}
    for name, imported in imports().items():
        assert "gridloop" not in imported, name
        own = depth.get(name.partition(".")[2].partition(".")[0], -1)
        assert all(depth[module.split(".")[1]] >= own for module in imported), name


def test_no_import_goes_in_a_circle():
    assert len(list(TopologicalSorter(imports()).static_order())) == len(imports())


def test_every_file_that_the_architecture_names_exists():
    for name in re.findall(r"`([\w/]+\.py)`", page("docs/architecture.md")):
        assert (PACKAGE / name).exists() or (ROOT / name).exists(), name


def test_the_cache_watches_every_file_with_compiled_code():
    watched = {path for pattern in jit.SOURCES for path in PACKAGE.glob(pattern)}
    compiled = re.compile(r"^@(compiled|equation|entry)$", re.M)
    found = {path for path in PACKAGE.rglob("*.py") if compiled.search(page(path))}
    assert {path for path in found if "devices" not in path.parts} <= watched
    of_kernel = {m for name, modules in imports().items() if ".kernel." in name for m in modules}
    of_devices = {name.rpartition(".")[2] for name in of_kernel if ".devices." in name}
    assert of_devices == {"calls", "port"}  # the others are compiled and cached by themselves


def test_the_citation_is_of_this_release():
    assert f"\nversion: {gridloop.__version__}\n" in page("CITATION.cff")
