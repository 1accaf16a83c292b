"""A case's generators: their limits, their shares of a bus, and the buses that they hold."""

import numpy as np
import pytest
from helpers import FAULTS

from gridloop.analysis.initialisation import initialise
from gridloop.inputs.reading import read_inputs


@pytest.fixture
def edited(tmp_path):
    """Reads a scenario under data/faults, after these replacements in its RAW file."""

    def read(name, *pairs):
        text = (FAULTS / name / "grid.raw").read_text()
        for old, new in pairs:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "grid.raw").write_text(text)
        return read_inputs(FAULTS / name, {"grid.case": str(tmp_path / "grid.raw")})

    return read


def test_units_without_limits_share_a_bus_by_their_ratings():
    own = initialise(read_inputs(FAULTS / "unequal-units-one-bus"))
    assert 100 * own.first.power == pytest.approx([380 + 95.2j, 20 + 4.8j], abs=0.05)
    assert own.inputs.remarks.warnings == []


@pytest.mark.parametrize(
    ("pairs", "small_mva"),
    [
        ([("'1',380", "'1',170")], 30 + 4.76j),  # the slack's 210 MW, as 500 to 25
        ([("9999,-9999", "999,-999"), ("0,500,", "0,475,")], 20 + 5j),
        ([("95,9999,-9999", "95,225,-225")], 20 + 10j),
        ([("95,9999,-9999", "95,75,-75")], 20 + 25j),
        ([("95,9999,-9999", "95,60,-60")], 20 + 40j),  # the large one is at its limit
    ],
)
def test_a_missing_limit_counts_as_the_units_rating(edited, pairs, small_mva):
    flow = edited("unequal-units-one-bus", *pairs).case_flow
    assert 100 * flow.power[1] == pytest.approx(small_mva, abs=0.05)


def as_solved(flow):
    """The replacements that store this flow in one of the flat three-bus files."""
    ends = "\n2,'LAKE'", "\n3,'TOWN'", "\n0 / END OF BUS"
    return [
        (f"1.0,0.0{end}", f"{abs(v):.5f},{np.angle(v, deg=True):.4f}{end}")
        for v, end in zip(flow.voltage, ends, strict=True)
    ]


def test_a_unit_at_a_load_bus_is_left_out_as_in_psse():
    inputs = read_inputs(FAULTS / "unit-on-load-bus")
    assert abs(inputs.case_flow.voltage[2]) == pytest.approx(0.9886, abs=5e-5)
    assert 100 * inputs.case_flow.power.real == pytest.approx([181.4], abs=0.05)
    (warning,) = inputs.remarks.warnings
    assert "generator 2 (80 MW) is at a bus of type 1, and is left out, as in PSS/E" in warning


@pytest.mark.parametrize(("edition", "numbers"), [(2, [1, 2]), (3, [1])])
def test_the_stored_solution_says_whether_a_unit_at_a_load_bus_injects(edited, edition, numbers):
    flow = read_inputs(FAULTS / "unit-on-load-bus", edition=edition).case_flow
    inputs = edited("unit-on-load-bus", *as_solved(flow))
    assert inputs.network.generators.number.tolist() == numbers
    (warning,) = inputs.remarks.warnings
    assert "as the stored solution shows" in warning


@pytest.mark.parametrize("kind", [1, 2])
def test_a_case_without_a_slack_generator_keeps_its_units_at_load_buses(edited, kind):
    inputs = edited("unit-on-load-bus", ("230.0,3", f"230.0,{kind}"))
    assert inputs.network.generators.number.tolist() == [1, 2]


def test_a_remote_bus_starts_at_its_set_point_in_a_file_that_is_not_solved():
    own = initialise(read_inputs(FAULTS / "remote-voltage-unsolved"))
    assert abs(own.first.voltage) == pytest.approx([1.02, 1.0762, 1.03], abs=5e-5)
    (warning,) = own.inputs.remarks.warnings
    assert "generator 2 regulates another bus" in warning


def test_a_flat_start_is_not_solved_though_its_slack_bus_has_an_angle(edited):
    turned = "1.0,0.0\n2,'LAKE'", "1.0,10.0\n2,'LAKE'"
    inputs = edited("remote-voltage-unsolved", turned)
    assert abs(inputs.case_flow.voltage) == pytest.approx([1.02, 1.0762, 1.03], abs=5e-5)
    (warning,) = edited("unit-on-load-bus", turned).remarks.warnings
    assert "is left out, as in PSS/E" in warning


def test_units_that_regulate_one_bus_move_together(edited):
    flow = edited("remote-voltage-unsolved", ("1.02,0,", "1.03,3,")).case_flow
    one, other, remote = abs(flow.voltage)
    assert (one, remote) == pytest.approx((other, 1.03))


@pytest.mark.parametrize("remote", ["1", "77"])
def test_a_unit_that_cannot_move_its_remote_bus_holds_its_own_at_the_set_point(edited, remote):
    inputs = edited("remote-voltage-unsolved", ("1.03,3,", f"1.03,{remote},"))
    assert abs(inputs.case_flow.voltage[:2]) == pytest.approx([1.02, 1.03])
    assert len(inputs.remarks.warnings) == 1


def test_a_solved_file_keeps_the_stored_voltage_of_a_unit_with_a_remote_bus(edited):
    flow = read_inputs(FAULTS / "remote-voltage-unsolved").case_flow
    inputs = edited("remote-voltage-unsolved", *as_solved(flow), ("1.03,3,", "1.1,3,"))
    assert abs(inputs.case_flow.voltage[1]) == pytest.approx(1.0762, abs=5e-5)


def test_power_limits_of_zero_on_every_unit_are_none():
    own = initialise(read_inputs(FAULTS / "zero-power-limits"))
    assert 100 * own.first.power.real == pytest.approx([100.75, 80], abs=0.005)
    assert own.inputs.network.generators.p_max.tolist() == [np.inf, np.inf]
    (warning,) = own.inputs.remarks.warnings
    assert "generator 1, 2 has active power limits of zero" in warning


@pytest.mark.parametrize(
    ("output", "p_limits", "q_limits"),
    [
        ("80,0", [0, np.inf], [0, 0]),  # a plant at unity power factor
        ("-0.5,30", [0, 0], [-np.inf, np.inf]),  # a condenser
        ("-40,0", [-np.inf, 0], [0, 0]),  # a pump
    ],
)
def test_one_units_zeros_are_limits_unless_its_output_denies_it(edited, output, p_limits, q_limits):
    others = "100,0,0,1,1\n2,'1',80,0,120,-120", f"100,300,0,1,1\n2,'1',{output},0,0"
    g = edited("zero-power-limits", others).network.generators
    assert ([g.p_min[1], g.p_max[1]], [g.q_min[1], g.q_max[1]]) == (p_limits, q_limits)


def test_reactive_and_voltage_limits_of_zero_throughout_are_none(edited):
    inputs = edited("zero-power-limits", ("120,-120", "0,0"), ("1.0,0.0", "1.0,0.0,0,0"))
    assert abs(initialise(inputs).first.voltage[2]) == pytest.approx(1.0040, abs=5e-5)
    assert inputs.network.buses.v_max.tolist() == [1.1] * 3
    assert len(inputs.remarks.warnings) == 3


def test_a_unit_that_is_cut_off_is_named_in_a_warning(edited):
    opened = "0.06,0,0,0,0,0,0,0,0,1", "0.06,0,0,0,0,0,0,0,0,0"
    warnings = edited("remote-voltage-unsolved", opened).remarks.warnings
    assert warnings == ["bus 2 is isolated and is left out, with its generation of 80 MW"]
