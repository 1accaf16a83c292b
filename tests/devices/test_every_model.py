"""What must hold for each detailed model, whatever its diagram."""

import re

import pytest
from helpers import DATA, ROOT, andes, by_generator, step

from gridloop import Design
from gridloop.analysis.cautions import cautions
from gridloop.analysis.device_slopes import on_stiff_buses, respond
from gridloop.devices.catalogue import Catalogue
from gridloop.inputs.cases import inverters

# The inverters' models have tests and a page of their own.
BY_RECORD = {k: model for k, model in Catalogue().by_record.items() if k not in inverters.RECORDS}
RECORDS = {
    found[1]: found[0]
    for found in re.finditer(r"1 '(\w+)'[^/]*/\n", (DATA / "every_model.dyr").read_text())
}
USUAL = {"machine": "GENROU", "exciter": "SEXS", "governor": "TGOV1"}


@pytest.fixture(params=RECORDS)
def equipped(request, tmp_path):
    """Scenario keys for the nine-bus system, whose first unit has this model."""
    models = USUAL | {BY_RECORD[request.param].role: request.param}
    (path := tmp_path / "unit.dyr").write_text("".join(RECORDS[name] for name in models.values()))
    grid = {"case": andes("wscc9/wscc9.raw"), "machines": str(path), "models": "detailed"}
    return {"grid": grid, "control.kind": "conventional"}


def test_every_model_has_a_record_and_is_in_the_manual():
    assert RECORDS.keys() == BY_RECORD.keys()
    manual = (ROOT / "docs" / "detailed.md").read_text("utf-8")
    assert [name for name in BY_RECORD if not re.search(rf"^\|[^|]*{name}", manual, re.M)] == []


def test_nothing_moves_at_the_start(equipped, initial):
    for start in 3, 11, 18:
        begun = initial(equipped, {"load.shape": "daily", "start": f"2024-01-01T{start:02}:00:00"})
        fleet = on_stiff_buses(begun.layout)
        respond(fleet, begun.first.voltage[begun.inputs.network.generators.bus])
        assert abs(fleet.rate).max() < 1e-8
        assert cautions(begun) == []


def test_a_step_is_shared_as_the_linear_model_says(equipped, emulate, initial):
    keys = {"duration_s": 400, "events": [step(0.002)], "record.every_s": 400}
    output = by_generator(emulate(equipped, keys), "p_mw")
    change = output.iloc[-1] - output.iloc[0]
    shares = Design(initial(equipped))["load_shares"]
    assert (change / change.sum()).tolist() == pytest.approx([s["share"] for s in shares], abs=0.01)
