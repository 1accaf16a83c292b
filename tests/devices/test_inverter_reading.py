"""Inverters' records as they are read: older names, gaps, mistakes, and earlier editions."""

import pytest
from inverter_records import VALUES, keys_for, record

from gridloop.inputs.reading import read_inputs

CONVERTER, CONTROLS, PLANT = (record(name) for name in ("REGCA1", "REECB1", "REPCA1"))


@pytest.fixture
def read(scenario, tmp_path):
    return lambda *records, **how: read_inputs(scenario(keys_for(tmp_path, *records)), **how)


def test_older_names_and_user_records_are_the_same_models(read):
    new = read(CONVERTER, record("REECC1"), PLANT).devices[1]
    inputs = read(
        f"2 'USRMDL' 1 'REGCAU1' 101 1 1 14 3 4 {VALUES['REGCA1']} /\n",
        f"2 'REECCU1' 1 {VALUES['REECC1']} /\n",
        f"2 'USRMDL' 1 'REPCTAU1' 107 0 7 27 7 9\n{VALUES['REPCA1']} /\n",
    )
    assert inputs.remarks.warnings == []
    for role in "converter", "electrical", "plant":
        assert getattr(inputs.devices[1], role).values == getattr(new, role).values


@pytest.mark.parametrize("edition", [1, 2])
@pytest.mark.parametrize("records", [(CONVERTER, CONTROLS, PLANT), ("2 'REGCA1' 1 0 /",)])
def test_earlier_editions_keep_the_stand_in(read, edition, records):
    assert read(*records, edition=edition).devices[1].words == "inverter stand-in"


@pytest.mark.parametrize(
    ("records", "words", "warning"),
    [
        ((CONVERTER, "2 'REECD1' 1 0 /\n", PLANT), "REGCA1, typical REECB1, REPCA1", "REECD1"),
        (("2 'REGCB1' 1 0 /\n", CONTROLS), "typical REGCA1, REECB1", "REGCB1 is not in gridloop"),
        ((CONVERTER, CONTROLS, "2 'WTDTA1' 1 0 /\n"), "REGCA1, REECB1", "and is left out"),
        ((record("REGFMA1"), PLANT), "REGFMA1", "REPCA1 is left out beside REGFMA1"),
        (("2 'REGFMB1' 1 0 /\n", PLANT), "typical grid-forming inverter", "1 REGFMB1, 1 REPCA1"),
        ((CONVERTER, record("REECB1", "9")), "REGCA1, REECB1", "has no bus 9"),
        ((CONVERTER, CONTROLS, record("REPCA1", "0 4 3 'C'")), "REPCA1", "4-3, circuit 'C'"),
    ],
)
def test_a_gap_is_filled_with_a_warning(read, records, words, warning):
    inputs = read(*records)
    [said] = inputs.remarks.warnings
    assert inputs.devices[1].words.endswith(words) and warning in said


@pytest.mark.parametrize(
    ("model", "changes", "cause"),
    [
        ("REGCA1", {"rrpwr": 0}, "rrpwr must be positive"),
        ("REGCA1", {"zerox": 1}, "zerox must be at most brkpt, and they are 1 and 0.9"),
        ("REECB1", {"q_flag": 2}, "q_flag must be 0 or 1"),
        ("REECA1", {"where": "x"}, "'x' is not a bus's number"),
        ("REECA1", {"ip2": -1}, "no negative value"),
        ("REECC1", {"soc_ini": 0.1}, "cannot start by discharging"),
        ("REPCA1", {"dbd1": 0.1}, "must include zero"),
        ("REGFMA1", {"m_p": 0}, "m_p must be positive"),
    ],
)
def test_an_impossible_value_names_its_record(problems, tmp_path, model, changes, cause):
    before = {"REEC": [CONVERTER], "REPC": [CONVERTER, CONTROLS]}.get(model[:4], [])
    message = problems(keys_for(tmp_path, *before, record(model, **changes)))
    assert f"line {4 + len(before)}: {model} at bus 2: " in message and cause in message
