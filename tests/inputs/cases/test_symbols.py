"""In a table of machines or of gains, a name that is nearly a symbol is another quantity."""

import numpy as np
import pytest

from gridloop import InputError
from gridloop.inputs.cases.gain_table import REQUIRED, read_gains
from gridloop.inputs.reading import read_inputs

MACHINE = "bus,mva_base,h,d,xd,xq,xd_prime,td0_prime\n1,100,5,2,1.8,1.7,0.3,7\n"


@pytest.mark.parametrize(("name", "title"), [("xq", "Xq'"), ("xd", "Xd''"), ("h", "H_total")])
def test_a_machines_constant_is_not_taken_from_a_similar_column(scenario, tmp_path, name, title):
    (tmp_path / "m.csv").write_text(MACHINE.replace(f",{name},", f",{title},"))
    with pytest.raises(InputError, match=f"no column is named '{name}'"):
        read_inputs(scenario({"grid.machines": "m.csv"}))


def test_a_gain_is_not_taken_from_a_similar_column(tmp_path):
    (path := tmp_path / "gain.csv").write_text(
        f"generator,{','.join(REQUIRED)}'\n1{',2' * len(REQUIRED)}\n"
    )
    with pytest.raises(InputError, match=f"no column is named '{REQUIRED[-1]}'"):
        read_gains(path, np.array([1]), np.zeros(0))
