"""What a unit gets where its DYR file has nothing that gridloop can run."""

import numpy as np
import pytest
from helpers import DETAILED, by_generator, change_mw, step, trip

from gridloop import Design
from gridloop.inputs.reading import read_inputs

# The least damping ratio of any swing, with the stabiliser on speed of release 0.3.
DAMPING_ON_SPEED = {"case9": 0.0611, "case14": 0.0161, "case39": 0.0288, "case57": 0.1145}


def least_damping(begun):
    return Design(begun)["least_damped_modes"][0]["damping_ratio"]


def test_case39_survives_the_trip_of_any_unit_but_the_neighbouring_system(sample):
    results = [
        sample("typical-stabiliser-sinks-voltage", {"events": [trip(n)]}) for n in range(1, 11)
    ]
    assert [result.summary["status"] for result in results] == [*["complete"] * 9, "collapsed"]
    assert results[0].summary["min_voltage_pu"] == pytest.approx(0.94, abs=0.005)


def test_a_lasting_fall_of_the_frequency_leaves_the_voltage_alone(emulate):
    voltage = by_generator(emulate(DETAILED, {"duration_s": 20, "events": [step(0.02)]}), "v_pu")
    lowest = (voltage / voltage.iloc[0]).min(axis=1)
    assert lowest.min() > 0.97 and lowest.loc[4:].min() > 0.995


@pytest.mark.parametrize("case", DAMPING_ON_SPEED)
def test_it_damps_better_than_the_stabiliser_on_speed(case, initial):
    keys = DETAILED, {"grid.case": case}
    on_speed = initial(*keys, {"grid.typical_stabiliser": "speed"})
    assert least_damping(on_speed) == pytest.approx(DAMPING_ON_SPEED[case], abs=1e-4)
    assert "lower the voltage" in on_speed.inputs.remarks.warnings[0]
    assert least_damping(initial(*keys)) > least_damping(on_speed)


def test_a_unit_that_pumps_is_damped_by_the_reversed_gain(initial, rewritten):
    def pumping(case):
        case["gen"][2, [1, 9]] = -80, -100

    begun = initial(DETAILED, {"grid.case": rewritten("case9", pumping)})
    stabiliser = begun.inputs.devices[2].stabiliser
    assert stabiliser.values["ks"] == -1
    reversed_ = least_damping(begun)
    begun = initial(DETAILED, {"grid.case": rewritten("case9", pumping)})
    begun.inputs.devices[2].stabiliser.values["ks"] = 1.0
    begun = begun.with_scenario(begun.inputs.scenario, begun.gains)
    assert reversed_ > least_damping(begun)


def test_a_static_compensator_has_no_inertia_and_no_active_power(sample):
    with pytest.warns(UserWarning, match="a typical compensator stands in for 1 CSVGN1"):
        result = sample("svc-becomes-machine")
    assert np.abs(by_generator(result, "p_mw")[2]).max() < 1e-9
    # Generator 1's droop, and its power of 0.6 pu, which is more torque at a lower speed.
    per_hz = 300 * (1 / 0.05 + by_generator(result, "torque_pu")[1].iloc[-1] / 3) / 60
    expected_hz = 60 - change_mw(result)[0] / per_hz
    assert result.system.frequency_hz.iloc[-1] == pytest.approx(expected_hz, abs=1e-4)


@pytest.mark.parametrize("load_mvar", [10, 260])
def test_a_static_compensator_holds_its_voltage_up_to_its_limit(sample, load_mvar):
    event = {"at_s": 1, "kind": "step", "load_mvar": load_mvar}
    result = sample("svc-becomes-machine", {"events": [event], "load.impedance_share": 1})
    inputs = read_inputs(result.path)
    rows, rating_mva = result.generators.query("generator == 2"), 100 * inputs.devices[1].rating
    first, last = (rows.q_mvar / rows.v_pu**2).iloc[[0, -1]]
    by_droop = first + rating_mva * (rows.v_pu.iloc[0] - rows.v_pu.iloc[-1]) / 0.03
    most_mvar = 100 * inputs.network.generators.q_max[1]
    assert last == pytest.approx(min(by_droop, most_mvar), rel=1e-4)
    assert (by_droop > most_mvar) == (load_mvar == 260)


@pytest.mark.parametrize(("model", "words"), [("REGFMB1", "forming"), ("WT4G1", "following")])
def test_an_inverter_that_we_lack_is_the_typical_one(model, words, emulate, initial, tmp_path):
    (tmp_path / "unit.dyr").write_text(f"3 '{model}' 1 0 /")
    keys = DETAILED | {"grid.machines": "unit.dyr"}
    assert initial(keys).inputs.devices[2].words == f"typical grid-{words} inverter"
    with pytest.warns(UserWarning) as caught:
        p_mw = by_generator(emulate(keys), "p_mw")
    assert f"a typical inverter stands in for 1 {model}" in str(caught[0].message)
    assert np.ptp(p_mw[3]) < 1e-6


@pytest.mark.parametrize("model", ["CBEST", "CSTCNT", "CSVGN5"])
def test_no_converter_becomes_a_machine(model, initial, tmp_path):
    (tmp_path / "unit.dyr").write_text(f"3 '{model}' 1 0 /")
    begun = initial(DETAILED, {"grid.machines": "unit.dyr"})
    assert (begun.inertia[2], begun.responses[2]) == (0, 0)


def test_a_unit_without_a_record_is_named(sample):
    with pytest.warns(UserWarning, match="grid.dyr: it has no machine for generator 2"):
        sample("unit-without-record", {"duration_s": 2})


def test_the_papers_plant_warns_of_the_records_that_it_leaves_out(sample):
    keys = {"duration_s": 2, "grid.models": "paper", "control.kind": "ndae"}
    with pytest.warns(UserWarning, match="the paper's plant leaves out 3 SEXS"):
        sample("dispatch-beyond-governor", keys | {"events": []})
