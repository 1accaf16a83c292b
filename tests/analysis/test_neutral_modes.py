"""A state that may rest anywhere is no instability, unless it is the frequency."""

import pytest
from helpers import DATA, DETAILED, andes, by_generator, step

from gridloop import Design
from gridloop.studies.design import analysis

INTEGRATING = "'ESST4B' {}  0.02 4 4 1 -0.9 0.02 1 0 1 -0.9 0 6 0 8 0.1 0 0 /\n"


@pytest.fixture
def shared_bus(tmp_path):
    """Both units at bus 2 integrate the error of its voltage."""
    records = (DATA / "three_bus.dyr").read_text().replace("2 'SEXS' 2  0.1 10 100 0.1 0 4 /\n", "")
    records += "".join(f"2 {INTEGRATING.format(name)}" for name in (1, 2))
    (tmp_path / "shared.dyr").write_text(records)
    return DETAILED | {"grid": {"case": str(DATA / "three_bus.raw"), "machines": "shared.dyr"}}


@pytest.mark.filterwarnings("error:.*unstable")
@pytest.mark.parametrize("kind", ["conventional", "conventional_agc"])
def test_two_integrators_on_one_voltage_are_stable(shared_bus, initial, emulate, kind):
    design = Design(initial(shared_bus, {"control.kind": kind}))
    assert design.stable and design.decay_per_s > 1e-3
    assert any("exciter integrator can rest anywhere" in note for note in design.notes)
    result = emulate(shared_bus, {"control.kind": kind, "duration_s": 900, "events": [step(0.01)]})
    assert by_generator(result, "q_mvar").diff().iloc[-1].abs().max() < 1e-5


def test_the_sparse_search_agrees(shared_bus, initial, monkeypatch):
    dense = Design(initial(shared_bus))
    monkeypatch.setattr(analysis, "LARGEST", 1)
    sparse = Design(initial(shared_bus))
    assert sparse.stable and sparse.decay_per_s == pytest.approx(dense.decay_per_s, rel=1e-3)


def test_a_frequency_that_nothing_holds_is_not(initial, tmp_path):
    (tmp_path / "free.dyr").write_text("".join(f"{bus} 'GENCLS' 1 5 0 /\n" for bus in (1, 2, 3)))
    grid = {"case": andes("wscc9/wscc9.raw"), "machines": "free.dyr"}
    assert Design(initial(DETAILED, {"grid": grid})).stable is False
