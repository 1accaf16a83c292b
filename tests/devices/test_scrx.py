"""SCRX at its limits, by arithmetic."""

import pytest
from bench import exciter

from gridloop.devices.model import Impossible


@pytest.mark.parametrize("te", [0, 0.05])
@pytest.mark.parametrize(("cswitch", "ceiling"), [(0, 5 * 0.4), (1, 5)])
def test_only_a_bus_fed_ceiling_falls_with_the_voltage(te, cswitch, ceiling):
    unit = exciter("SCRX", v=1.05, te=te, cswitch=cswitch)
    assert unit.at_start == pytest.approx(2)
    assert unit.run(1, v=0.4)[-1] == pytest.approx(ceiling)


def test_it_leaves_its_ceiling_at_once():
    unit = exciter("SCRX", tb=0)
    unit.run(5, v=0.4)
    assert unit.run(0.02)[-1] == pytest.approx(5 - 0.01 * (5 - 2) / 0.05)


@pytest.mark.parametrize(("ratio", "e_fd"), [(10, 3), (0, 2)])
def test_a_negative_field_current_passes_through_the_crowbar(ratio, e_fd):
    assert exciter("SCRX", rc_over_rfd=ratio).run(0.01, i_fd=-0.3)[0] == pytest.approx(e_fd)


@pytest.mark.parametrize(
    ("changes", "words"),
    [({"cswitch": 2}, "cswitch must"), ({"e_min": 6}, "e_min must"), ({"e_fd": -1}, "rc_over_rfd")],
)
def test_impossible_values_are_named(changes, words):
    with pytest.raises(Impossible, match=words):
        exciter("SCRX", **changes)
