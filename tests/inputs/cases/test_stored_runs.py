"""A stored run goes on with the buses, branches and generators that it began with."""

import shutil

import pytest
from helpers import DATA, FAULTS

import gridloop
from gridloop.inputs.cases.loading import read_case
from gridloop.inputs.remarks import Remarks
from gridloop.inputs.scenario.schema import Grid


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("name", "generators"),
    [
        ("format-1-harmless-code", [1]),
        ("format-1-appended-unit", [1, 2]),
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
