"""Stored runs of editions 1 and 2 keep the stand-ins with which they began."""

import pytest
from bench import record, with_records

from gridloop.inputs.reading import read_inputs

STAND_INS = {
    "SCRX": "GENROU, typical SEXS, a constant power",
    "EXAC2": "GENROU, typical SEXS, a constant power",
    "ESAC6A": "GENROU, typical SEXS, a constant power",
    "STAB1": "GENROU, SEXS, a constant power",
    "PSS2B": "GENROU, SEXS, a constant power",
    "GGOV1": "GENROU, typical TGOV1, a constant field",
}


@pytest.mark.parametrize("name", STAND_INS)
def test_a_record_that_is_new_in_edition_3_is_unknown_before(tmp_path, scenario, name):
    exciter = record("SEXS") if name in ("STAB1", "PSS2B") else ""
    path = scenario(with_records(tmp_path, record("GENROU"), exciter, record(name, r=0.03)))
    first, second, third = (read_inputs(path, None, edition).devices[0] for edition in (1, 2, 3))
    assert first.words == second.words == STAND_INS[name]
    assert name in third.words
    assert second.governor is None or second.governor.values["r"] == 0.03
