"""A user's own models, which `grid.plugins` names."""

import os
import re
import shutil

import numpy as np
import pytest
from helpers import ROOT, assert_same, by_generator, change_mw, cli

import gridloop
import gridloop.models

EXAMPLE = ROOT / "examples" / "plugin"


@pytest.fixture
def study(tmp_path):
    return shutil.copytree(EXAMPLE, tmp_path / "study", ignore=shutil.ignore_patterns("__pyc*"))


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def run(study, name, overrides=None, mode="inline"):
    keys = {"record.report": False} | (overrides or {})
    return gridloop.run(gridloop.load(study, keys), study.parent / name, mode=mode)


def test_the_manual_shows_the_example_and_names_the_whole_api():
    manual = (ROOT / "docs" / "plugins.md").read_text("utf-8")
    assert re.search(r"```python\n(.*?)```", manual, re.S)[1] in (EXAMPLE / "steam.py").read_text()
    assert [name for name in gridloop.models.__all__ if not re.search(f"[`@=]{name}", manual)] == []


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_example_settles_on_its_droops_and_an_edit_counts(study):
    result = run(study, "first")
    fall_pu = 1 - result.system.frequency_hz.iloc[-1] / 60
    # GENROU's turbine makes a torque, which adds the unit's own output to its 1 / R.
    p_mw = by_generator(result, "p_mw").iloc[-1]
    expected_mw = [*(fall_pu * (100 / 0.02 + p_mw[[1, 2]])), 0]
    assert list(change_mw(result)) == pytest.approx(expected_mw, abs=0.003)
    converter = result.generators.query("generator == 3")
    q_pu, v_pu = converter.q_mvar.to_numpy() / 100, converter.v_pu.to_numpy()
    assert q_pu[-1] - q_pu[0] == pytest.approx(-20 * (v_pu[-1] - v_pu[0]), rel=1e-3)
    assert converter.frequency_hz.iloc[-1] == pytest.approx(60 - 60 * fall_pu, abs=1e-4)
    shares = [row["share"] for row in gridloop.design(study).load_shares]
    assert shares == pytest.approx(np.array(expected_mw) / sum(expected_mw), abs=0.002)

    edit(study / "steam.py", "u.w_sensed / p.r", "2 * u.w_sensed / p.r")
    stiffer = run(study, "second").system.frequency_hz.iloc[-1]
    assert 1 - stiffer / 60 == pytest.approx(fall_pu / 2, rel=0.03)


def test_a_run_with_plug_ins_is_the_same_in_every_mode_and_needs_only_its_folder(study, tmp_path):
    keys = {"duration_s": 6, "control.kind": "conventional_agc", "operator.period_s": 2}
    keys |= {"load.forecast_bias": 0.05}
    whole, part = run(study, "whole", keys), run(study, "part", keys | {"duration_s": 3}, "zmq")
    shutil.rmtree(study)
    assert whole.summary["dispatches"] == 3
    assert cli("resume", part.path, "--mode", "inline", "--set", "duration_s=6").returncode == 0
    assert_same(gridloop.open_run(part.path), whole)
    edit(part.path / "steam.py", "wanted = ", "wanted = 0 + ")
    with pytest.raises(gridloop.InputError, match="was changed since the checkpoint"):
        gridloop.resume(part, overrides={"duration_s": 9})


def test_opening_a_run_imports_none_of_its_plug_ins(study):
    out = run(study, "run", {"duration_s": 2}).path
    (out / "steam.py").write_text("raise SystemExit")
    assert len(gridloop.open_run(out).branches) == 9 * 21
    assert gridloop.report(out).is_file()


def test_only_the_models_in_use_are_compiled_and_each_only_once(study, tmp_path):
    env, cache = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}, []
    for change in "", "", "0 + ":
        edit(study / "steam.py", "wanted = u", f"wanted = {change}u")
        assert cli("check", study, env=env).returncode == 0
        cache.append({path: path.stat().st_mtime for path in tmp_path.rglob("*group*.nbc")})
    assert len(cache[0]) == len(["rotor", "GENROU", "SEXS", "STEAM", "FASTQ"])
    assert cache[0] == cache[1] and len(cache[2].items() - cache[1].items()) == 1


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("scenario.toml", '"steam"', '"steam.py"', "grid.plugins.0: 'steam.py' must be a module's"),
        ("scenario.toml", '"steam"', '"stem"', "cannot load stem: ModuleNotFoundError"),
        ("steam.py", "MODEL =", "MODLE =", "has no attribute 'MODEL'"),
        ("steam.py", "in_order(Parameters)", '"r t_valve"', "lacks the parameter 't_turbine'"),
        ("steam.py", 'lags="t_turbine"', 'lags="t"', "names 't', which is not among"),
        ("steam.py", "States(u.p_ref, u.p_ref)", "States(u.p, 0)", r"no attribute 'p' .*, line 22"),
        (
            "steam.py",
            "States(u.p_ref, u.p_ref)",
            "States(u.p_ref, 0)",
            "governor turbine changes by",
        ),
        ("steam.py", '"v_max"),', '"vmax"),', "STEAM at bus 1: AttributeError.*vmax"),
        (
            "steam.py",
            "= lag(opening,",
            "= lag(sorted([opening])[0],",
            r"compiled.*steam.py, line 28",
        ),
        ("steam.py", "States(valve, turbine)", "States(valve, 0.0)", "must be a Derivative"),
        ("converter.py", "x.reactive_power), v", "0.0), v", r"rest\(\) and \w+\(\) disagree"),
        (
            "converter.py",
            "_, reactive = lim",
            "reactive = lim",
            "state reactive_power must be given",
        ),
        (
            "converter.py",
            "return current_for(",
            "return 0 / voltage + current_for(",
            "voltage of zero",
        ),
        ("units.dyr", "3 'FASTQ'", "2 'FASTQ'", "FASTQ is a whole device"),
        ("units.dyr", "20 0.1 0.5", "20 0 0.5", "line 7: FASTQ at bus 3: t must be positive"),
    ],
    ids=range(15),
)
def test_a_mistake_is_named_with_its_place(study, file, old, new, cause):
    edit(study / file, old, new)
    with pytest.raises(gridloop.InputError, match=cause):
        run(study, "run")


def test_a_model_that_raises_in_the_run_fails_it(study):
    edit(study / "steam.py", "    wanted =", "    assert u.w > -1e-4\n    wanted =")
    with pytest.raises(gridloop.RunError, match="compiled code has raised an exception"):
        run(study, "run")


def test_a_rate_that_is_no_number_is_not_taken_for_a_collapse(study):
    edit(
        study / "converter.py", "lag(u.p_command,", "lag(u.p_command + 1e-9 * (x.angle + 1) ** 0.5,"
    )
    with pytest.raises(gridloop.RunError, match="converter gave generator 3's active power a rate"):
        run(study, "run")


def test_a_fast_loop_through_the_network_shortens_the_step(study):
    edit(study / "units.dyr", "20 0.1 0.5", "50 0.02 0.5")
    usual, fine = (
        run(study, str(s), {"duration_s": 4, "control.sample_s": s}).generators
        for s in (0.01, 1e-4)
    )
    assert np.allclose(usual.q_mvar, fine.q_mvar, rtol=0, atol=1e-3)


def test_a_store_changes_neither_the_verdict_nor_the_shares(study):
    without = gridloop.design(study)
    path = study / "converter.py"
    edit(path, "    reactive_power: float\n", "    reactive_power: float\n    energy: float\n")
    edit(path, "power.real, power.imag)", "power.real, power.imag, 5.0)")
    edit(path, "    DeviceModel,", "    Derivative,\n    DeviceModel,")
    edit(path, "active, reactive)", "active, reactive, Derivative(_ - u.e_set, 0, 10))")
    design = gridloop.design(study)
    assert design.stable and "generator 3's energy can rest anywhere" in design.notes[0]
    shares = [[row["share"] for row in found.load_shares] for found in (design, without)]
    assert shares[0] == pytest.approx(shares[1], abs=1e-6)
