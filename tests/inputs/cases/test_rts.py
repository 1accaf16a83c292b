"""Cases in the RTS-GMLC layout: a made-up folder of three buses, and excerpts of the real one."""

import shutil
from datetime import date, datetime, timedelta

import numpy as np
import pytest
from helpers import public

import gridloop
from gridloop.grid.costs import costs_at
from gridloop.inputs.reading import read_inputs
from gridloop.inputs.scenario.bundle import bundle

HOUR, DAY = 3600, 86400
UNITS = (
    "GEN UID,Bus ID,Unit Type,MW Inj,MVAR Inj,V Setpoint p.u.,PMax MW,PMin MW,QMax MVAR,QMin MVAR,"
    "Min Down Time Hr,Min Up Time Hr,Ramp Rate MW/Min,Start Heat Cold MBTU,Non Fuel Start Cost $,"
    "Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,Output_pct_2,HR_avg_0,HR_incr_1,HR_incr_2,VOM,"
    "Inertia MJ/MW,Base MVA,Storage Roundtrip Efficiency\n"
    "wind,3,WIND,0,0,1,50,0,0,0,0,0,50,0,0,0,0,0,NA,0,0,NA,0,0,50,0\n"
    "coal,1,STEAM,130,0,1.02,200,50,90,-90,4,8,3,100,7,2,0.25,1,NA,12000,9000,NA,1,3,240,0\n"
    "roof,2,RTPV,0,0,1,10,0,0,0,0,0,10,0,0,0,0,0,NA,0,0,NA,0,0,10,0\n"
    "dam,2,HYDRO,20,0,1.01,40,0,20,-20,0,0,40,0,0,0,1,0,NA,3412,0,NA,0,3.5,45,0\n"
    "cell,3,STORAGE,0,0,1,5,0,0,0,0,0,5,0,0,0,0,0,NA,0,0,NA,0,0,5,81\n"
)
TABLES = {
    "gen.csv": UNITS,
    "bus.csv": "Bus ID,Bus Type,MW Load,MVAR Load,V Mag,V Angle,MW Shunt G,MVAR Shunt B,Area\n"
    "1,Ref,25,5,1,0,0,0,1\n2,PV,75,15,1,0,0,0,1\n3,PQ,50,10,1,0,0,0,2\n",
    "branch.csv": "From Bus,To Bus,R,X,B,Cont Rating,Tr Ratio\n"
    "1,2,0.01,0.05,0.02,200,0\n2,3,0.01,0.05,0.02,200,0\n",
    "storage.csv": "GEN UID,Storage,Max Volume GWh,Initial Volume GWh,position\n"
    "cell,upper,0.02,0.005,head\ncell,lower,0.02,0.015,tail\n",
    "simulation_objects.csv": "Simulation_Parameters,DAY_AHEAD,REAL_TIME\n"
    "Period_Resolution,21600,7200\n",
    "timeseries_pointers.csv": "Simulation,Category,Object,Parameter,Data File\n"
    + "".join(
        f"{simulation},{series},../SERIES/{simulation}.csv\n"
        for simulation in ("DAY_AHEAD", "REAL_TIME")
        for series in (
            *(f"Area,{area},MW Load" for area in (1, 2)),
            *(f"Generator,{uid},PMax MW" for uid in ("wind", "roof", "dam")),
        )
    ),
}


def series(days, periods, load):
    """Area 1 takes `load` MW and 1 MW more with each day, and the wind grows through each day."""
    dates = (date(2020, 3, 1) + timedelta(k) for k in range(days))
    rows = (
        f"2020,{day.month},{day.day},{period},{load + k},40,{2 * period},5,30\n"
        for k, day in enumerate(dates)
        for period in range(1, periods + 1)
    )
    return "Year,Month,Day,Period,1,2,wind,roof,dam\n" + "".join(rows)


@pytest.fixture
def clone(tmp_path):
    files = {f"SourceData/{name}": text for name, text in TABLES.items()}
    files["series/day_ahead.csv"] = series(20, 4, 80)
    files["series/real_time.csv"] = series(19, 12, 90)
    files["FormattedData/other/bus.csv"] = "an export for another program"
    for name, text in files.items():
        (path := tmp_path / "clone" / "RTS_Data" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return tmp_path / "clone"


@pytest.fixture
def read(scenario, clone):
    return lambda *changes: read_inputs(scenario({"grid.case": "clone"}, *changes))


def mw(series, time_s):
    return (100 * series.at(time_s).real).tolist()


def test_each_row_becomes_its_kind_of_unit(read):
    added = {"inverters": [{"source": "solar", "bus": 1, "rating_mw": 8, "shape": "flat"}]}
    inputs = read(added, {"operator.dispatch": "economic", "grid.models": "detailed"})
    g, data = inputs.network.generators, inputs.unit_data
    sources = {i: inverter.source for i, inverter in inputs.inverters.items()}
    assert sources == {0: "wind", 2: "solar", 4: "battery", 5: "solar"}
    assert np.flatnonzero(g.is_inverter).tolist() == list(sources)
    assert [device.is_machine for device in inputs.devices] == (~g.is_inverter).tolist()
    assert (g.q_max[0], g.q_max[2], inputs.inverters[2].droop) == (0.33 * 0.5, 0, 0)
    assert g.v_set[0] == abs(inputs.case_flow.voltage[2])
    battery = inputs.inverters[4]
    assert (battery.energy_mwh, battery.charge, battery.efficiency) == (20, 0.25, 0.81)
    assert (inputs.machines[1].h, inputs.machines[1].mva_base) == (3, 240)
    assert data.must_run.tolist() == [False, False, True, True, False, False]
    assert (data.p_min[1], data.min_up_s[1], data.min_down_s[1]) == (0.5, 8 * HOUR, 4 * HOUR)
    assert (data.start_cost[1], data.ramp[1] * 6000) == pytest.approx((100 * 2 + 7, 3))
    full = 50 * (12 * 2 + 1) + 150 * (9 * 2 + 1)
    assert costs_at(data.cost, 100, data.p_max) == pytest.approx([0, full, 0, 0, 0, 0])
    assert mw(inputs.actual["available"], 0) == pytest.approx([2, 0, 5, 0, 0, 8])


def test_values_stand_at_the_middle_of_their_periods(read):
    inputs = read({"start": datetime(2020, 3, 3), "duration_s": DAY, "control.agc.areas": "one"})
    assert mw(inputs.actual["load"], HOUR) == pytest.approx([23, 69, 40])
    assert mw(inputs.forecast["load"], 0) == pytest.approx([81.5 / 4, 3 * 81.5 / 4, 40])
    assert mw(inputs.actual["available"], 4 * HOUR)[0] == pytest.approx(5)
    assert mw(inputs.forecast["available"], 9 * HOUR)[0] == pytest.approx(4)
    assert mw(inputs.actual["scheduled"], 0) == pytest.approx([0, 0, 0, 30, 0])
    assert inputs.remarks.warnings == []


def test_a_case_without_schedules_has_a_series_of_zeros(scenario):
    assert read_inputs(scenario()).forecast["scheduled"].base.tolist() == [0, 0, 0]


def test_the_day_ahead_series_stand_in_and_their_last_day_repeats(read, clone):
    late = {"start": datetime(2020, 3, 19), "duration_s": DAY, "operator.commitment.gap": 0.01}
    assert read(late).remarks.warnings == []
    inputs = read(late, {"duration_s": 3 * DAY})
    assert mw(inputs.actual["available"], 2 * DAY + 9 * HOUR)[0] == pytest.approx(4)
    assert sum(mw(inputs.forecast["load"], 4 * DAY)) == pytest.approx(99 + 40)
    assert "end at 2020-03-21 00:00, before the run does" in inputs.remarks.warnings[-1]
    (clone / "RTS_Data/series/real_time.csv").unlink()
    inputs = read()
    assert inputs.scenario.start == datetime(2020, 3, 1)
    assert sum(mw(inputs.actual["load"], 0)) == pytest.approx(120)
    assert "REAL_TIME.csv: absent" in inputs.remarks.warnings[0]


def test_a_scenarios_own_keys_win(read, tmp_path):
    assert sum(mw(read({"load.shape": "flat"}).actual["load"], 0)) == pytest.approx(150)
    (tmp_path / "load.csv").write_text("time,load\n2024-03-05 00:00,1\n2024-03-05 01:00,2\n")
    own = {"load.actual": {"file": "load.csv", "column": "load"}, "renewables.shape": "solar"}
    inputs = read(own)
    assert sum(mw(inputs.actual["load"], 0)) == pytest.approx(75)
    assert not inputs.actual["available"].at(0).any()
    assert "those of 2020-03-05 stand for 2024-03-05" in inputs.remarks.warnings[0]
    inputs = read({"load.forecast_bias": 0.5, "renewables": {"forecast_bias": 1, "noise": 0.1}})
    assert sum(mw(inputs.forecast["load"], 0)) == pytest.approx(180)
    assert mw(inputs.forecast["available"], 0)[0] == pytest.approx(4)
    assert (inputs.inverters[0].noise, inputs.remarks.warnings) == (0.1, [])


def test_every_way_to_name_the_folder_packs_to_the_same_few_days(read, clone, tmp_path):
    start = {"start": datetime(2020, 3, 5)}
    files = bundle(read(start).scenario)
    (tmp_path / "packed.zip").write_bytes(files["input.grid.case.zip"])
    shutil.make_archive(tmp_path / "download", "zip", tmp_path, "clone")
    for case in "clone/RTS_Data/SourceData", "download.zip", "packed.zip":
        assert bundle(read(start, {"grid.case": case}).scenario) == files
    with pytest.raises(gridloop.InputError, match="cover 2020-03-04 to 2020-03-13"):
        read({"grid.case": "packed.zip", "start": datetime(2020, 3, 1)})
    with pytest.raises(gridloop.InputError, match="a case is not a scenario"):
        gridloop.load(clone)


def test_a_run_is_extended_without_the_folder(emulate, clone):
    keys = {"grid.case": "clone", "control.kind": "angle", "grid.models": "detailed"}
    keys |= {"start": datetime(2020, 3, 2, 23, 59, 58), "renewables.noise": 0.05}
    whole, part = emulate(keys, {"duration_s": 4}), emulate(keys, {"duration_s": 1})
    shutil.rmtree(clone)
    assert gridloop.resume(part.path, overrides={"duration_s": 4}).generators.equals(
        whole.generators
    )


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("gen.csv", "STEAM", "STEEM", "gen.csv, line 3: Unit Type 'STEEM' is unknown; did you"),
        ("gen.csv", "coal,1", "coal,9", "gen.csv, line 3: its bus does not exist"),
        ("gen.csv", "12000,9000", "12000,NA", "gen.csv, line 3: no value for 'HR_incr_1'"),
        ("bus.csv", "2,PV,75", "2,PV,many", "bus.csv, line 3: 'many' in column 'MW Load'"),
        ("day_ahead.csv", "3,6,2,85,40,4,5,30\n", "3,6,1,1,1,1,1,1\n", "line 23: a second row"),
        ("day_ahead.csv", "2020,3,6,2,85,40,4,5,30\n", "", "line 23: period 2 of 2020-03-06 is"),
        ("real_time.csv", "3,6,2,95", "3,6,2,-95", "real_time.csv, line 63: -95 MW in column"),
        ("real_time.csv", "wind", "gale", "real_time.csv: no column is named 'wind'"),
        ("timeseries_pointers.csv", "../SERIES/DAY", "../../DAY", "line 2: Data File must be"),
    ],
)
def test_bad_input_is_named_with_its_place(problems, clone, file, old, new, words):
    path = next(path for path in clone.rglob(file) if "other" not in path.parts)
    path.write_text(path.read_text().replace(old, new))
    assert words in problems({"grid.case": "clone", "start": datetime(2020, 3, 5)})


def test_the_published_week_of_july(scenario):
    inputs = read_inputs(scenario({"grid.case": public("rts/july"), "duration_s": 7 * DAY}))
    network, g = inputs.network, inputs.network.generators
    assert (network.size, g.on.sum(), g.is_inverter.sum()) == (73, 158, 62)
    gwh = {name: s.mean(0, 7 * DAY).real.sum() * 16.8 for name, s in inputs.forecast.items()}
    # The sums of the day-ahead files' columns, with the CSP plant's inflow cut at its Pmax.
    sums = {"load": 858.5, "renewables": 0, "available": 200.9, "scheduled": 108.5}
    assert gwh == pytest.approx(sums, abs=0.05)
    # The voltages in bus.csv are of another dispatch, but must balance wherever no machine is.
    v = network.buses.voltage
    unbalanced = v * np.conj(network.admittance() @ v) + network.buses.load
    assert abs(np.delete(unbalanced, g.bus[~g.is_inverter])).max() < 0.002
