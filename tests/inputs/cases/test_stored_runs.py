"""A stored run goes on with the buses, branches and generators that it began with."""

import shutil

import powerio
import pytest
from helpers import DATA, FAULTS

import gridloop
from gridloop.inputs.cases.loading import read_case
from gridloop.inputs.cases.matpower import read_matpower
from gridloop.inputs.reading import read_inputs
from gridloop.inputs.remarks import Remarks
from gridloop.inputs.scenario.schema import Grid


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("name", "generators"),
    [
        ("format-1-harmless-code", [1]),
        ("format-1-appended-unit", [1, 2]),
        ("format-1-feeder-in-ohms", [1]),
        ("format-2-unit-on-load-bus", [1, 2]),
    ],
)
def test_a_run_of_an_earlier_release_opens_and_resumes(tmp_path, name, generators):
    out = shutil.copytree(DATA / name, tmp_path / "run")
    stored_mw = gridloop.open_run(out).branches.query("time_s == 0").p_mw.tolist()
    resumed = gridloop.resume(out, overrides={"duration_s": 2})
    assert resumed.summary["status"] == "complete"
    assert resumed.generators.generator.unique().tolist() == generators
    assert resumed.branches.query("time_s == 2").p_mw.tolist() == pytest.approx(stored_mw)


def test_a_feeder_of_the_first_release_has_its_converted_units():
    branches = gridloop.open_run(DATA / "format-1-feeder-in-ohms").branches
    assert branches.p_mw[0] == pytest.approx(2.1087, abs=1e-4)


@pytest.mark.parametrize(
    "code",
    [
        "mpc.bus(:, 3) = mpc.bus(:, 3) / 3; mpc.bus(:, 3) = mpc.bus(:, 3) * 1.1;",
        "k = 7; mpc.bus(:, [4, 3]) = mpc.bus(:, [4 3]) .* (1 / k);",
        "[~, ~, r, x] = idx_brch(); z = mpc.bus(1, 10)^2 / mpc.baseMVA;\n"
        "mpc.branch(:, [r x]) = mpc.branch(:, [r x]) / z;",
        "%{\nmpc.bus(:, 3) = mpc.bus(:, 3) / 2;\n%}",
        "mpc.bus = mpc.bus * 2; mpc = scale_load(2, mpc);",
    ],
    ids=range(5),
)
def test_the_first_edition_gives_the_very_numbers_of_its_releases_reader(tmp_path, code):
    (path := tmp_path / "case.m").write_text(
        (FAULTS / "m-block-comment/m_base.m").read_text() + code
    )
    ours, theirs = read_matpower(path, Remarks(), 1), powerio.parse(path).value
    assert ours["bus"][1:, 2:4].tolist() == [[load["p"], load["q"]] for load in theirs.loads]
    assert ours["branch"][:, 2:4].tolist() == [[b["r"], b["x"]] for b in theirs.branches]


def network(path, edition):
    return read_case(Grid(case=str(FAULTS / path)), Remarks(), edition).network


@pytest.mark.parametrize(
    ("path", "generators", "branches"),
    [
        ("m-block-comment/m_blockrow.m", 2, 2),
        ("m-code-not-refused/m_code_scale.m", 2, 1),
        ("m-dispatchable-load/m_dload.m", 2, 1),
        ("raw-3w-winding-out/x3_st2.raw", 1, 5),
    ],
)
def test_the_first_edition_has_the_elements_that_its_release_read(path, generators, branches):
    own = network(path, 1)
    assert (len(own.generators.bus), len(own.branches.start)) == (generators, branches)


def test_the_first_edition_lacks_a_section_that_no_comment_announced():
    shunts = [network("raw-bare-terminators/latebare.raw", e).buses.shunt[1] for e in (1, 2)]
    assert shunts == [0, 0.3j]


def test_the_second_edition_keeps_limits_of_zero_and_a_link_that_loses_all():
    assert network("zero-power-limits/grid.raw", 2).generators.p_max.tolist() == [0, 0]
    assert network("dc-loss-not-named/grid.raw", 2).buses.converters[1] == 0.6


def test_an_earlier_edition_keeps_the_set_point_of_a_unit_that_regulates_another_bus():
    path = FAULTS / "remote-voltage-unsolved" / "scenario.toml"
    voltages = [read_inputs(path, None, e).network.generators.v_set[1] for e in (2, 3)]
    assert voltages == pytest.approx([1.0, 1.0762], abs=1e-4)
