import json

import numpy as np
import pandas as pd
import pytest
from helpers import cli, show

from gridloop.analysis.device_slopes import on_stiff_buses, respond
from gridloop.studies.paper.appendix import appendix


@pytest.mark.parametrize("case", ["case9", "case14", "case39"])
@pytest.mark.parametrize("seed", range(3))
def test_appendix_a_is_the_plant_at_any_point(initial, case, seed):
    own = initial({"grid.case": case, "control.kind": "droop", "grid.limits": False})
    random = np.random.default_rng(seed)
    network, m = own.inputs.network, own.unlimited
    p, bus = appendix(network, m), network.generators.bus
    x = random.normal(size=(4, len(m)))
    u = random.normal(size=(2, len(m)))
    q = random.normal(size=(4, network.size))
    v, theta = random.uniform(0.8, 1.2, network.size), random.normal(size=network.size)
    voltage = v * np.exp(1j * theta)
    fleet = on_stiff_buses(own.layout)
    fleet.stage[:], (fleet.ports.e_command, fleet.ports.p_command) = x.T.ravel(), u
    power = voltage[bus] * respond(fleet, voltage[bus]).conj()
    x_a = np.concatenate([power.real, power.imag, v, theta])
    f_d, f_a = p.nonlinearities(x.ravel(), x_a)

    derivative = p.a_d @ x.ravel() + p.g_d @ f_d + p.b_d @ u.ravel()
    assert np.allclose(derivative, fleet.rate.reshape(-1, 4).T.ravel())
    taken = voltage * (network.admittance() @ voltage).conj()
    lacking = taken - network.at_buses(power) - (q[0] + 1j * q[1]) + (q[2] + 1j * q[3])
    at_generators, elsewhere = lacking[bus], np.delete(lacking, bus)
    balance = at_generators.real, at_generators.imag, elsewhere.real, elsewhere.imag
    expected = np.concatenate([np.zeros(2 * len(m)), *balance])
    assert np.allclose(p.a_a @ x_a + p.g_a @ f_a + p.b_a @ q.ravel(), expected)


@pytest.fixture(scope="module")
def reproduced(tmp_path_factory):
    out = tmp_path_factory.mktemp("paper") / "out"
    done = cli("reproduce", "--out", out)
    assert done.returncode == 0, done.stderr
    return out


@pytest.mark.xdist_group("paper")
def test_our_controller_meets_all_ten_rows_of_table_ii(reproduced):
    table = pd.read_csv(reproduced / "table.csv")
    assert list(table) == ["case", "step", "controller", "speed_deviation", "paper"]
    assert table.controller.value_counts().to_dict() == {"ndae": 10, "lqr": 10, "agc": 10}
    ours = table[table.controller == "ndae"]
    assert (ours.speed_deviation <= ours.paper).all()


@pytest.mark.xdist_group("paper")
def test_the_baselines_agree_with_an_independent_prototype(reproduced):
    found = pd.read_csv(reproduced / "table.csv", index_col=[0, 1, 2]).sort_index().speed_deviation
    assert found["case9", 0.04][["lqr", "agc"]].tolist() == pytest.approx([5.6, 5.9], abs=0.05)
    assert found["case39", 0.05][["lqr", "agc"]].isna().all()


@pytest.mark.xdist_group("paper")
def test_the_printed_lmi_has_no_solution(reproduced):
    lmi = json.loads((reproduced / "lmi.json").read_text())
    assert (lmi["rank_of_a_a"], lmi["size_of_a_a"]) == (6, 24)
    assert lmi["least_eigenvalue_whole"] >= lmi["eigenvalue_forced_by_rank"] > 0
    assert lmi["least_eigenvalue_differential"] > 0.5


@pytest.mark.xdist_group("paper")
def test_the_page_of_experiments(reproduced, browser):
    assert len(show(browser, reproduced / "report.html")) == 22
