"""DC links: which ends belong together, and what each takes."""

import numpy as np
import pytest
from helpers import FAULTS

from gridloop import InputError
from gridloop.inputs.cases.dc_circuit import GROUND, Resistor, Terminal, terminal_powers
from gridloop.inputs.cases.loading import read_case
from gridloop.inputs.reading import read_inputs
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


def test_the_converter_that_holds_the_voltage_makes_up_the_losses():
    inputs = read_inputs(FAULTS / "raw-multi-terminal-losses")
    assert 100 * inputs.network.buses.converters[2] == pytest.approx(-173.7 + 70j, abs=0.05)
    assert abs(inputs.case_flow.voltage[2]) == pytest.approx(0.9679, abs=5e-5)
    assert ["HVDC is taken" in warning for warning in inputs.remarks.warnings] == [True]


def test_the_losses_need_no_stored_solution(tmp_path):
    text = (FAULTS / "raw-multi-terminal-losses" / "grid.raw").read_text()
    (tmp_path / "flat.raw").write_text(text.replace("-3.12921", "0").replace("-3.38878", "0"))
    taken_mw = 100 * network_of(tmp_path / "flat.raw").buses.converters
    assert taken_mw == pytest.approx([400, -200, -173.7], abs=0.05)


def test_a_bipole_sends_its_unbalanced_current_through_the_ground():
    """The poles carry 1 kA and 0.5 kA over 10 ohms, and the rest returns over 4 ohms."""
    terminals = [
        Terminal(1, 5, ka=1),
        Terminal(5, 2, ka=0.5),
        Terminal(3, GROUND, kv=500),
        Terminal(GROUND, 4, kv=500),
    ]
    resistors = [Resistor(1, 3, 10), Resistor(2, 4, 10), Resistor(5, GROUND, 4)]
    assert terminal_powers(terminals, resistors) == pytest.approx([512, 251.5, -500, -250])


def test_a_circuit_that_cannot_carry_its_schedule_is_named(tmp_path):
    text = (FAULTS / "raw-multi-terminal-losses" / "grid.raw").read_text()
    (tmp_path / "long.raw").write_text(text.replace("2,4,'1',1,20", "2,4,'1',1,2000"))
    remarks = Remarks()
    read_case(Grid(case=str(tmp_path / "long.raw")), remarks)
    assert "link 'STAR' is incomplete or cannot carry its schedule" in remarks.warnings[0]


def test_a_link_whose_loss_exceeds_its_power_is_named():
    words = r"line 19: .* link 'LINK' would lose 2,700 MW .* loss exceeds its power of 60 MW"
    with pytest.raises(InputError, match=words):
        read_inputs(FAULTS / "dc-loss-not-named")


def test_a_link_that_leaves_the_case_without_a_flow_is_named(problems, tmp_path):
    (tmp_path / "grid.m").write_text(TWO_ENDS.replace("100 0 0 0 0 0 0;", "100 0 0 0 0 0 90;"))
    assert "the link at bus 2, 3 takes 9,000.0 MW" in problems({"grid.case": "grid.m"})


@pytest.mark.parametrize(
    ("bus", "taken_mw"), [("2 4 0", 0), ("2 1 0", 0), ("2 1 20", 0), ("2 1 -100", -100)]
)
def test_a_link_from_another_island_needs_a_source_there(tmp_path, bus, taken_mw):
    text = TWO_ENDS.replace("0.02 0 0 0 0 0 0 1", "0.02 0 0 0 0 0 0 0")
    (tmp_path / "grid.m").write_text(text.replace("\n  2 1 0", f"\n  {bus}"))
    remarks = Remarks()
    network = read_case(Grid(case=str(tmp_path / "grid.m")), remarks).network
    assert 100 * network.buses.converters == pytest.approx([0, taken_mw])
    assert ("its bus 2 is dark" in remarks.warnings[0]) == (taken_mw == 0)
