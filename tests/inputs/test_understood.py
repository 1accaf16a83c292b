"""A run's folder holds its inputs as they were understood, and needs no reader again."""

import pytest
from helpers import DATA, MIXED, assert_same

import gridloop
from gridloop.inputs import readers
from gridloop.results import stored


@pytest.fixture
def keys(tmp_path):
    rows = "".join(f"2024-04-08 08:00:{second:02},{100 + second}\n" for second in range(0, 60, 2))
    (tmp_path / "load.csv").write_text(f"time,load\n{rows}")
    grid = {"case": str(DATA / "three_bus.raw"), "machines": str(DATA / "three_bus.dyr")}
    return MIXED, {"grid": grid, "load.actual": {"file": "load.csv", "column": "load"}}


def test_a_run_is_extended_after_every_reader_has_broken(keys, emulate, monkeypatch):
    part, whole = emulate(*keys, {"duration_s": 3}), emulate(*keys)
    for name in "read_trace", "read_profile", "read_case", "read_devices":
        monkeypatch.delattr(readers, name)
    monkeypatch.delattr(stored, "read_case")
    resumed = gridloop.resume(part, overrides={"duration_s": 12})
    assert resumed.summary["status"] == "complete"
    assert_same(resumed, whole)
    assert resumed.branches.equals(whole.branches)
    with pytest.raises(gridloop.InputError, match="the file covers 2024-04-08 08:00:00 to"):
        gridloop.resume(part, overrides={"duration_s": 100})


def test_damage_is_named_with_its_cure(keys, emulate):
    out = emulate(*keys, {"duration_s": 3}).path
    path = out / "understood.msgpack"
    path.write_bytes(path.read_bytes()[:-9] + bytes(9))
    with pytest.raises(
        gridloop.InputError, match=r"understood\.msgpack: cannot be used: it is dam"
    ):
        gridloop.resume(out, overrides={"duration_s": 12})
    path.unlink()
    assert_same(gridloop.resume(out, overrides={"duration_s": 12}), emulate(*keys))
