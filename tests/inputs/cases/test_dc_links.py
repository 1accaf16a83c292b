"""DC links: which ends belong together, and what each takes."""

import numpy as np
import pytest
from helpers import FAULTS

from gridloop.inputs.cases.loading import read_case
from gridloop.inputs.remarks import Remarks
from gridloop.inputs.scenario.schema import Grid

TWO_ENDS = (FAULTS / "dc-link-from-dark-bus" / "grid.m").read_text()


def network_of(path):
    return read_case(Grid(case=str(path)), Remarks()).network


def test_links_that_share_a_bus_keep_their_own_ends(tmp_path):
    second = "mpc.dcline = [1 3 1 40 0 -5 0 1 1 0 100 0 0 0 0 1 0;"
    (tmp_path / "grid.m").write_text(TWO_ENDS.replace("mpc.dcline = [", second))
    network = network_of(tmp_path / "grid.m")
    ends = network.dc_ends
    assert (ends.link.tolist(), ends.bus.tolist()) == ([0, 0, 1, 1], [0, 2, 1, 2])
    assert 100 * ends.power == pytest.approx([40 + 5j, -39, 100, -100])
    assert 100 * network.buses.converters == pytest.approx([40 + 5j, 100, -139])
    assert ends.running(np.array([True, False, True])).tolist() == [True, True, False, False]


def test_a_multi_terminal_link_is_one_link():
    network = network_of(FAULTS / "raw-multi-terminal-losses" / "grid.raw")
    ends = network.dc_ends
    assert (ends.link.tolist(), ends.bus.tolist()) == ([0, 0, 0], [0, 1, 2])
    assert ends.power == pytest.approx(network.buses.converters)


def test_a_case_without_links_has_no_ends():
    assert network_of("case9").dc_ends.running(np.ones(9, bool)).size == 0
