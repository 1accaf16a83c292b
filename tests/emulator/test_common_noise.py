"""The slow noise that all buses share."""

import numpy as np
import pytest
from helpers import BUSY, assert_same, by_generator

import gridloop

WEATHER = {"shape": "flat", "common_noise": 0.05, "common_noise_time_s": 2}


def plant(source, bus):
    return {"source": source, "bus": bus, "rating_mw": 20} | WEATHER


def test_common_noise_has_the_stated_size_and_memory(emulate):
    changes = {"duration_s": 2000, "load": {"common_noise": 0.01, "common_noise_time_s": 1}}
    load = emulate(changes).system.load_mw
    assert load.std() == pytest.approx(0.01 * 315, rel=0.06)
    assert load.autocorr(1) == pytest.approx(np.exp(-1), abs=0.05)


def test_common_noise_moves_all_loads_alike_and_the_renewables_otherwise(emulate, initial):
    noise = {"common_noise": 0.02, "common_noise_time_s": 2}
    result = emulate({"load": noise})
    voltage = (result.buses.v_pu * np.exp(1j * result.buses.theta_rad)).to_numpy().reshape(-1, 9)
    taken = -100 * voltage * (voltage @ initial().inputs.network.admittance().T).conj()
    relative = taken[:, [4, 6, 8]].real / [90, 100, 125]
    assert np.ptp(relative, axis=1).max() < 1e-7 < 0.01 < np.ptp(relative)

    both = emulate({"load": noise, "renewables": noise, "grid.renewable_share": 0.2}).system
    assert both.load_mw.equals(result.system.load_mw)
    assert np.ptp(both.renewables_mw / both.load_mw) > 0.002


def test_plants_of_one_source_share_their_weather(emulate):
    result = emulate({"inverters": [plant("wind", 5), plant("wind", 7), plant("solar", 9)]})
    available = by_generator(result, "available_mw")
    assert available[4].equals(available[5])
    assert np.ptp(available[4] - available[6]) > 0.5


def test_common_noise_resumes_to_the_bit(emulate):
    noise = {"load.common_noise": 0.01, "renewables.common_noise": 0.1}
    changes = BUSY, noise, {"inverters": [plant("wind", 5)], "control.kind": "ndae"}
    out = emulate(*changes, {"duration_s": 5.33}).path
    assert_same(gridloop.resume(out, overrides={"duration_s": 12}), emulate(*changes))
