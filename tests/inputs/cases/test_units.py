"""A case's generators: their limits, their shares of a bus, and the buses that they hold."""

import pytest
from helpers import FAULTS

from gridloop.emulator.initialisation import initialise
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
