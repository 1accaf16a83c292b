"""What PSS2B adds to PSS2A, by arithmetic."""

import pytest
from bench import Bench

from gridloop.devices.model import Impossible
from gridloop.devices.roles import StabiliserInputs

AT_REST = StabiliserInputs(0.0, 0.9, 0.9, 1j, 377.0)


def test_its_signals_are_limited_as_a_whole_before_the_washouts():
    limited = Bench("PSS2B", AT_REST, t11=0, vs1_max=0.001, vs2_min=0.89).run(2, w=0.05, p=0.2)
    assert limited == pytest.approx(Bench("PSS2A", AT_REST).run(2, w=0.001, p=0.89))


def test_a_step_passes_three_lead_lags_and_the_output_limit():
    first = [Bench("PSS2B", AT_REST, m=0).run(0.01, w=w)[0] for w in (1e-4, 0.01, -0.01)]
    assert first == pytest.approx([1e-4 * 8 * 5 * 5 * 1.2, 0.1, -0.1])


def test_a_limit_that_the_power_starts_beyond_is_widened():
    assert Bench("PSS2B", AT_REST, vs2_max=0.5).widened == {"vs2_max": 0.9}


@pytest.mark.parametrize(
    ("name", "words"), [("vs2_min", "vs2_min must"), ("signal1", "signal1 must"), ("m", "m and n")]
)
def test_impossible_values_are_named(name, words):
    with pytest.raises(Impossible, match=words):
        Bench("PSS2B", AT_REST, **{name: 9})
