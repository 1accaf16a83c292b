"""The tuned gain."""

import numpy as np
import pytest
from helpers import from_andes, step, trip
from scipy.linalg import solve_discrete_lyapunov

import gridloop
from gridloop.analysis.tuning import search
from gridloop.analysis.tuning.knobs import Knobs
from gridloop.analysis.tuning.lyapunov import Spectrum
from gridloop.analysis.tuning.trials import Law, trial_of
from gridloop.base.arrays import records
from gridloop.base.quantities import LocalGain
from gridloop.inputs import limits

REAL = {"grid.models": "detailed", "control.voltage_control": True, "load.impedance_share": 0.3}
TUNED = REAL | {"control.synthesis": "tuned"}
NOISY = {"load.noise": 0.005, "events": [step(0.01)], "duration_s": 60}
BATTERIES = [
    {"source": "battery", "bus": bus, "rating_mw": 40, "grid_forming": bus == 5} for bus in (5, 7)
]


def test_the_gramians_are_scipys():
    random = np.random.default_rng(0)
    f, b, c = (random.normal(size=shape) for shape in ((130, 130), (130, 2), (3, 130)))
    f /= 1.05 * abs(np.linalg.eigvals(f)).max()
    p, q = Spectrum(f).gramians(b, c, 0.99)
    assert p == pytest.approx(solve_discrete_lyapunov(0.99 * f, b @ b.T))
    assert q == pytest.approx(solve_discrete_lyapunov(0.99 * f.T, c.T @ c))


@pytest.mark.parametrize(("damping", "shift_per_s"), [(0, 0.5), (0.6, search.NEUTRAL_PER_S)])
def test_the_gradient_is_that_of_finite_differences(initial, damping, shift_per_s):
    start = initial(TUNED, {"inverters": BATTERIES})
    trials = [(Law(start.start), trial_of(start, start.start, 0.8, np.full(5, 0.02)))]
    found = search.Search(Knobs(start, records(LocalGain, 5)), trials, damping, lambda _: None)
    x = found.start()
    x = x + 0.1 * np.random.default_rng(1).normal(size=len(x))
    differences = [
        (found.cost(x + d, shift_per_s)[0] - found.cost(x - d, shift_per_s)[0]) / 2e-4
        for d in 1e-4 * np.eye(len(x))
    ]
    assert found.cost(x, shift_per_s)[1] == pytest.approx(differences, rel=1e-3, abs=1e-5)


def test_it_beats_agc_on_real_turbines_and_effort_trades_that_for_mileage(emulate):
    kundur = NOISY | {"grid": from_andes("kundur/kundur.raw", "kundur_full.dyr")}
    agc = emulate(kundur, REAL, {"control.kind": "conventional_agc"}).summary
    keen, lazy = (emulate(kundur, TUNED, {"control.tuning.effort": e}).summary for e in (1, 30))
    error, mileage = "rms_frequency_deviation_hz", "regulation_mileage_mw"
    assert keen[error] < agc[error] / 4
    assert (keen[error] < lazy[error], keen[mileage] > lazy[mileage]) == (True, True)


@pytest.mark.parametrize("models", ["paper", "detailed"])
def test_inverters_are_tuned_too_and_a_trip_is_borne(emulate, models):
    result = emulate(
        TUNED, NOISY, {"grid.models": models, "inverters": BATTERIES, "events": [trip(3)]}
    )
    gains = np.loadtxt(result.path / "gain.csv", delimiter=",", skiprows=1)
    assert (gains[3:, 3] < 0).all()
    assert not gains[3:, [1, 5, 6]].any()
    errors_hz = abs(result.system.frequency_hz - 60)
    assert errors_hz.iloc[-1] < errors_hz.max() / 2


def test_it_repeats_and_its_margin_is_that_of_an_emulation(scenario, emulate, monkeypatch):
    monkeypatch.setattr(search, "MOST", 60)
    keys = TUNED | {"control.tuning.delay_s": 0.1, "events": [step(0.002)], "duration_s": 100}
    design, result = gridloop.design(scenario(keys)), emulate(keys)
    stored = keys | {"control.gain": str(result.path / "gain.csv")}
    assert gridloop.design(scenario(stored)).gain == design.gain
    margin_s = design.local_delay_margin_s
    assert (margin_s >= 0.1, design.operator_delay_margin_s) == (True, None)
    assert design.least_damped_modes[0]["damping_ratio"] >= 0.05
    with pytest.warns(UserWarning, match="predicted to be unstable"):
        beyond = emulate(stored, {"links.local.delay_s": margin_s + 0.02})
    within = emulate(stored, {"links.local.delay_s": margin_s - 0.01})
    errors = (r.summary["max_frequency_deviation_hz"] for r in (within, beyond))
    assert 5 * next(errors) < next(errors)


def test_what_cannot_be_tuned_says_what_to_relax(scenario, monkeypatch):
    monkeypatch.setattr(search, "MOST", 3)
    with pytest.raises(
        gridloop.InputError, match=r"no stable gain; shorten control\.tuning\.delay_s"
    ):
        gridloop.design(scenario(TUNED, {"control.sample_s": 5, "control.tuning.delay_s": 10}))
    monkeypatch.setattr(limits, "TUNED_STATES", 10)
    with pytest.raises(gridloop.InputError, match=r"control\.synthesis: the loop has 15 states"):
        gridloop.design(scenario(TUNED))


def test_an_unstable_gain_of_the_lmi_points_here(scenario):
    notes = gridloop.design(scenario({"links.local.delay_s": 0.2})).notes
    assert any('control.synthesis = "tuned"' in note for note in notes)


def test_an_agcs_margin_is_the_operator_links(scenario):
    design = gridloop.design(
        scenario({"grid.models": "detailed", "control.kind": "conventional_agc"})
    )
    assert design.local_delay_margin_s is None
    assert design.operator_delay_margin_s == design.agc_delay_margin_s > 1


def test_a_battery_makes_the_tuned_loop_no_worse(emulate):
    alone, helped = (emulate(TUNED, NOISY, {"inverters": own}).summary for own in ([], BATTERIES))
    assert helped["rms_frequency_deviation_hz"] < alone["rms_frequency_deviation_hz"]


def test_a_unit_that_is_off_keeps_the_usual_voltage_control(scenario):
    tuned, usual = (
        gridloop.design(scenario(k, {"grid.out_of_service": [3]})) for k in (TUNED, REAL)
    )
    assert tuned.gain[2]["k_accel"] == pytest.approx(usual.gain[2]["k_accel"], rel=1e-4)
