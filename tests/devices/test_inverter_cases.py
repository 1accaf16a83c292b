"""The inverters' models against PSS/E's and ANDES's trajectories, to docs/wecc.md's figures."""

from pathlib import Path

import pytest
from helpers import ROOT, by_generator, public
from test_models import assert_matches

from gridloop.inputs.cases import inverters

ERRORS = {
    "ieee14_battery": 0.002,
    "ieee14_battery_empty": 0.002,
    "ieee14_solar_fault": 0.003,
    "ieee14_solar_load_step": 0.003,
    "kundur_reecb1_load_step": 0.005,
    "kundur_regfma1_load_step": 0.001,
    "multigen_inverter_trip": 0.029,
    "reecb1_constant_q": 0.056,
    "reecb1_power_loop": 0.055,
    "repca1_voltage": 0.03,
    "repca1_voltage_qflag": 0.03,
}


@pytest.mark.parametrize("case", ERRORS)
def test_matches_the_other_program(case, tmp_path):
    assert_matches(Path(public(f"dynamics/inverters/{case}")), tmp_path / "run", ERRORS[case])


def test_a_plant_brings_its_voltage_back(sample):
    voltage = by_generator(sample("inverter-holds-no-voltage"), "v_pu")[2]
    assert voltage.min() < 1.005
    assert voltage.iloc[-1] == pytest.approx(1.02, abs=1e-4)


def test_the_manual_names_every_record():
    manual = (ROOT / "docs" / "wecc.md").read_text("utf-8")
    assert [name for name in inverters.RECORDS if name not in manual] == []
