"""Which code runs when a key names a user's class."""

import os
import sys

import pytest

import gridloop

LAW = """
commands = []
class Law:
    def __init__(self, settings): pass
    def command(self, time_s, state, reference):
        commands.append(time_s)
        return {}
"""
SHORT = {"duration_s": 0.1, "record.report": False, "events": []}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    yield
    sys.modules.pop("edited", None)


def write(tmp_path, answer):
    """Always with one time stamp, like edits within a second."""
    (tmp_path / "edited.py").write_text(LAW.format(answer))
    os.utime(tmp_path / "edited.py", (1e9, 1e9))


def run(source="ieee9-step", kind="edited:Law"):
    return gridloop.run(gridloop.load(source, SHORT | {"control.kind": kind}))


@pytest.mark.parametrize("beside_the_scenario", [False, True])
def test_an_edit_counts_from_the_next_run(tmp_path, scenario, beside_the_scenario):
    source = scenario() if beside_the_scenario else "ieee9-step"
    for t_r in 0.25, 0.75:
        write(tmp_path, f"1.0, {t_r}")
        assert set(run(source).generators.t_r_pu) == {t_r}


def test_an_unchanged_module_that_the_caller_has_imported_stays_the_callers(tmp_path, monkeypatch):
    write(tmp_path, "1.0, 0.5")
    monkeypatch.syspath_prepend(tmp_path)
    import edited

    run()
    assert len(edited.commands) == 3 * 10


@pytest.mark.parametrize("home", [".", "study"])
def test_a_package_comes_before_a_file_of_its_name(tmp_path, scenario, home):
    write(tmp_path, "1.0, 0.25")
    (package := tmp_path / home / "edited").mkdir(parents=True)
    (package / "__init__.py").write_text(LAW.format("1.0, 0.75"))
    result = run(scenario().rename(tmp_path / home / "s.toml"))
    assert set(result.generators.t_r_pu) == {0.75}
    assert not (result.path / "edited.py").exists()


def test_a_module_that_failed_to_load_can_be_mended(tmp_path):
    write(tmp_path, "1.0, 0.5 +")
    with pytest.raises(gridloop.InputError, match=r"SyntaxError.*edited\.py, line 7"):
        run()
    write(tmp_path, "0.5")
    with pytest.raises(gridloop.RunError, match=r"must give the numbers \(e_fd, t_r\), not 0\.5"):
        run()
    write(tmp_path, "1.0, 0.5")
    assert run().summary["status"] == "complete"


def test_a_class_in_the_script_runs_with_a_warning_and_cannot_be_repeated(monkeypatch):
    exec(LAW.format("1.0, 0.5"), names := {})
    with monkeypatch.context() as script, pytest.warns(UserWarning, match="a file of its own"):
        script.setattr(sys.modules["__main__"], "Law", names["Law"], raising=False)
        result = run(kind="__main__:Law")
    with pytest.warns(UserWarning), pytest.raises(gridloop.InputError, match="a file of its own"):
        gridloop.run(result)
