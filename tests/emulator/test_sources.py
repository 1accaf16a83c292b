"""Inertia, curtailment and the inverters' share, in the system table and in the summary."""

import shutil

import numpy as np
import pytest
from helpers import DATA, by_generator, trip

import gridloop

FIGURES = "min_inertia_mws", "curtailed_mwh", "max_inverter_share"
INVERTERS = [
    {"source": "battery", "bus": 5, "rating_mw": 50, "grid_forming": True, "inertia_s": 3},
    {"source": "battery", "bus": 7, "rating_mw": 50},
    {"source": "wind", "bus": 9, "rating_mw": 60, "shape": "flat", "headroom": 0.25},
]


def test_the_figures_follow_their_definitions(emulate, initial):
    charging = {"at_s": 1, "kind": "step_set_point", "generator": 5, "change_mw": -20}
    changes = {"inverters": INVERTERS, "grid.renewable_share": 0.1, "record.every_s": 0.01}
    changes |= {"events": [charging, trip(4, 4), trip(3, 6)]}
    result = emulate(changes)
    system, summary = result.system.set_index("time_s"), result.summary
    assert summary["generators_by_source"] == {"machine": [1, 2, 3], "battery": [4, 5], "wind": [6]}

    machines_mws = initial().inertia * 2 * np.pi * 60 / 2 * 100  # M = 2 H / ω0, on 100 MVA
    expected = [machines_mws.sum() + 3 * 50, machines_mws.sum(), machines_mws[:2].sum()]
    assert system.inertia_mws[[0, 4, 6]].tolist() == pytest.approx(expected)
    assert summary["min_inertia_mws"] == pytest.approx(expected[-1])

    output = by_generator(result, "p_mw")
    assert system.curtailed_mw[0] == pytest.approx(15)
    assert np.allclose(system.curtailed_mw, (60 - output[6]).clip(lower=0))
    energy_mwh = np.trapezoid(system.curtailed_mw, system.index) / 3600
    assert summary["curtailed_mwh"] == pytest.approx(energy_mwh, rel=0.005)

    given = output.clip(lower=0)
    share = (given[[4, 5, 6]].sum(axis=1) + system.renewables_mw) / (
        given.sum(axis=1) + system.renewables_mw
    )
    assert output[5].min() < -1
    assert summary["max_inverter_share"] == pytest.approx(share.max(), rel=0.01)


def test_a_fault_does_not_count_towards_the_inverters_share(emulate):
    fault = {"at_s": 1, "kind": "fault", "bus": 4, "duration_s": 0.1}
    calm, faulted = (
        emulate({"inverters": INVERTERS[2:], "duration_s": 3, "events": events}).summary
        for events in ([], [fault])
    )
    assert faulted["max_inverter_share"] == pytest.approx(calm["max_inverter_share"])


def test_a_run_that_began_without_the_figures_does_not_guess_them(tmp_path):
    resumed = gridloop.resume(shutil.copytree(DATA / "format-3", tmp_path / "run"))
    assert [resumed.summary[name] for name in FIGURES] == [None] * 3
    assert "inertia_mws" not in resumed.system
    assert gridloop.report(resumed).is_file()
