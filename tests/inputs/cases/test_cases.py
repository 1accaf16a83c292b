"""Users' networks and machines."""

import numpy as np
import pandas as pd
import pytest
from helpers import (
    DATA,
    FAULTS,
    VALIDATION,
    andes,
    cli_inline,
    deviations_hz,
    from_andes,
    public,
    step,
)
from pypower.api import makeYbus

import gridloop
from gridloop.devices.constants import Machine
from gridloop.inputs import limits
from gridloop.inputs.cases.matpower import PYPOWER_CASES
from gridloop.inputs.reading import read_inputs

M, RAW, DYR = (DATA / f"three_bus.{suffix}" for suffix in ("m", "raw", "dyr"))
SMALL_STEP = {"duration_s": 36, "events": [step(0.005)]}


@pytest.fixture
def edited(tmp_path):
    def write(source, *pairs):
        text = source.read_text()
        for old, new in pairs:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / source.name).write_text(text)
        return source.name

    return write


GRIDS = {
    **{n: lambda n=n: {"case": n} for n in ("case24_ieee_rts", "case118", "case300")},
    **{
        n: lambda n=n: {"case": public(f"cases/{n}.m")}
        for n in ("case89pegase", "case_ACTIVSg200", "case2869pegase")
    },
    "kundur": lambda: from_andes("kundur/kundur.raw", "kundur_full.dyr"),
    "ieee14": lambda: from_andes("ieee14/ieee14.raw", "ieee14.dyr"),
    "npcc": lambda: from_andes("npcc/npcc.raw", "npcc_full.dyr"),
    "nordic44": lambda: from_andes("nordic44/N44_BC.raw", "N44_BC.dyr"),
    "three windings": lambda: {"case": andes("wscc9/wscc9_3wxfr.raw")},
    "awkward MATPOWER": lambda: {"case": str(M)},
    "awkward RAW": lambda: {"case": str(RAW), "machines": str(DYR)},
}


@pytest.mark.parametrize("name", GRIDS)
def test_starts_at_rest_and_recovers_from_a_step(emulate, name):
    before, after = deviations_hz(emulate(SMALL_STEP, {"grid": GRIDS[name]()}))
    assert before < 1e-9
    assert after < 1e-4


@pytest.mark.parametrize(
    "path", sorted((DATA / "andes_power_flows").glob("*")), ids=lambda p: p.stem
)
def test_a_raw_files_power_flow_is_andess(initial, path):
    inputs = initial({"grid.case": andes(f"{path.stem.split('_')[0]}/{path.stem}.raw")}).inputs
    expected = pd.read_csv(path).set_index("bus").loc[inputs.network.buses.number]
    assert (
        abs(inputs.case_flow.voltage - expected.v_pu * np.exp(1j * expected.theta_rad)).max() < 1e-5
    )


def test_nordic44_balances_at_the_voltages_that_psse_stored(initial):
    """ANDES leaves out this file's line shunts, and does not converge."""
    network = initial({"grid.case": andes("nordic44/N44_BC.raw")}).inputs.network
    v = network.buses.voltage
    mismatch = v * (network.admittance() @ v).conj() + network.buses.load
    assert abs(np.delete(mismatch, network.generators.bus)).max() < 1e-3
    assert (network.base_mva, network.frequency_hz) == (1000, 50)


def test_three_windings_and_line_shunts_equal_a_star_built_by_hand(initial):
    z12, z23, z31 = 0.002 + 0.2j, 0.003 + 0.25j, 0.004 + 0.3j
    legs = np.array([z12 + z31 - z23, z12 + z23 - z31, z23 + z31 - z12]) / 2
    windings = enumerate(zip(legs, (1.03, 0.98, 1.01), (0, 2, 0), strict=True))
    rows = [[i, 3, z.real, z.imag, 0, 0, 0, 0, tap, shift, 1] for i, (z, tap, shift) in windings]
    bus = np.zeros((4, 13))
    bus[:, 0], bus[0, 4:6], bus[2, 5] = range(4), (0.002, -0.05), 0.03
    y = makeYbus(1, bus, np.array([*rows, [0, 2, 0.01, 0.12, 0.04, 0, 0, 0, 0, 0, 1]]))[0].toarray()
    network = initial({"grid.case": str(RAW)}).inputs.network
    assert np.allclose(
        network.admittance().toarray(), y[:3, :3] - np.outer(y[:3, 3], y[3, :3]) / y[3, 3]
    )
    assert network.buses.load.sum() * 200 == pytest.approx(150 + 30j)


def test_an_awkward_case_keeps_its_numbers(emulate):
    with pytest.warns(
        UserWarning, match="bus 99 is isolated and is left out, with its load of 5 MW"
    ):
        result = emulate({"grid": {"case": str(M), "frequency_hz": 50}})
    first = result.generators.query("time_s == 0")
    assert first[["generator", "bus"]].to_numpy().tolist() == [[1, 305], [3, 12], [4, 305]]
    assert first.p_mw.iloc[[0, 2]].tolist() == pytest.approx([50, 20])
    assert (
        first.q_mvar.iloc[0] * first.q_mvar.iloc[2] > 0
    )  # units on a bus do not work against each other
    assert result.buses.bus.unique().tolist() == [700, 12, 305]
    assert (result.system.frequency_hz.iloc[-1], result.summary["production_cost"]) == (
        pytest.approx(50),
        None,
    )


def test_dyr_records_map_to_machines_and_check_lists_them(initial, scenario):
    grid = {"grid": {"case": str(RAW), "machines": str(DYR)}}
    assert initial(grid).inputs.machines == [
        Machine(300, 6.5, 2, 0.25, 0.25, 0.25),
        Machine(120, 3.3, 0.5, 1.1, 0.7, 0.29, 5.5),
        Machine(90, 4.2, 1, 1.9, 1.8, 0.32, 7.1, droop=0.04, t_ch=0.3),
    ]
    done = cli_inline("check", scenario(grid))
    text = done.stdout
    assert "SEXS ignored, as the model is not supported: bus 2 '2'" in text
    assert "typical droop and lag for generator 1, 2" in done.stderr
    for words in "GENROU taken as", "GENSAL taken as", "GENCLS taken with", "TGOV1 only R", "50 Hz":
        assert words in text


@pytest.mark.parametrize(
    ("source", "old", "new", "cause"),
    [
        (M, "\t305\t2\t-20", "\t12\t2\t-20", "three_bus.m"),
        (M, "0\t0.10\t0", "0\t0\t0", "branch table, row 3: its impedance is zero"),
        (M, "\t180\t40", "\t18000\t40", "own power flow does not converge"),
        (M, "\t180\t40", "\tNaN\t40", "three_bus.m"),
        (M, "mpc.gen = [", "mpc.bus(:, 3) = scale(2);\nmpc.gen = [", "savecase"),
        (M, "mpc.branch", "mpc.twig", "branch"),
        (RAW, RAW.read_text()[-500:], "", "three_bus.raw"),
    ],
    ids=range(7),
)
def test_what_cannot_be_modelled_is_named(problems, edited, source, old, new, cause):
    assert cause in problems({"grid.case": edited(source, (old, new))})


def test_of_several_islands_the_largest_is_taken(initial, edited):
    last = "\t12\t305\t0\t-0.9"
    more = (
        ("\t99\t4", "98 2 7 0 0 0 1 1 0 220 1 1.1 0.9;\n\t99\t1"),
        (last, f"98 99 0 0.1 0 0 0 0 0 0 1 -360 360;\n{last}"),
        ("mpc.gen = [", "mpc.gen = [98 12 0 9 -9 1 100 1 20 0;"),
    )
    inputs = initial({"grid.case": edited(M, *more)}).inputs
    assert inputs.network.buses.number.tolist() == [700, 12, 305]
    assert inputs.network.generators.number.tolist() == [2, 4, 5]
    (warning,) = inputs.remarks.warnings
    assert "2 islands" in warning and "buses 98, 99, with 12 MW of load" in warning


def test_conflicting_voltage_targets_are_named(scenario, edited):
    done = cli_inline("check", scenario({"grid.case": edited(M, ("-Inf\t1.01", "-Inf\t1.03"))}))
    assert "bus 305 is held at 1.01 pu, where its generators ask for 1.01 to 1.03" in done.stdout
    assert "bus 305 ask for different voltages" in done.stderr


@pytest.mark.parametrize("name", ["grid.mat", "grid.nc", "grid.json"])
def test_another_format_is_told_what_is_read(problems, tmp_path, name):
    source = FAULTS / "other-formats" / name
    (tmp_path / name).write_bytes(source.read_bytes() if source.exists() else b"{}")
    message = problems({"grid.case": name})
    assert "a case is a MATPOWER .m file or a PSS/E .raw file" in message
    assert ("to_mpc" in message) == (name == "grid.json")


@pytest.mark.parametrize("name", ["d_text", "d_lostslash"])
def test_a_stray_line_in_a_dyr_file_swallows_no_record(name):
    base, other = (read_inputs(FAULTS / f"dyr-swallowed-record/{n}.toml") for n in ("d_base", name))
    assert (base.machines[0].droop, base.machines[0].t_ch) == (0.04, 0.3)
    assert other.machines == base.machines


@pytest.mark.parametrize("stray", ["governors", "2024 edition", "9 9", "'x", "1 'SEXS' 1 0.1 10"])
@pytest.mark.parametrize("line", [0, 1, 3, 4])
def test_a_stray_line_anywhere_between_records_is_warned_of(initial, tmp_path, stray, line):
    lines = DYR.read_text().split("\n")
    (tmp_path / "stray.dyr").write_text("\n".join([*lines[:line], stray, *lines[line:]]))
    clean, inputs = (
        initial({"grid": {"case": str(RAW), "machines": path}}).inputs
        for path in (str(DYR), "stray.dyr")
    )
    assert inputs.machines == clean.machines
    assert f"line {line + 1}:" in inputs.remarks.warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("6.5 2.0 /", "6.5 /", "line 1: GENCLS at bus 1: 1 values, where there must be 2"),
        ("4.2 1.0", "-4.2 1.0", "line 2: GENROU at bus 2: h must be positive"),
        ("0.04 0.3", "x 0.3", "line 4: TGOV1 at bus 2: 'x' is not a number"),
        ("0 4 /", "0 4", "line 6: this record does not end with a slash"),
    ],
)
def test_a_wrong_dyr_record_is_named(problems, edited, old, new, cause):
    assert cause in problems({"grid": {"case": str(RAW), "machines": edited(DYR, (old, new))}})


def test_a_wrong_machine_table_lists_every_row(problems, edited):
    changes = ("2,100,6.4", "7,100,6.4"), ("3.01,0,1.3125", "0,0,0.1")
    text = problems({"grid.machines": edited(VALIDATION / "case9-step" / "machines.csv", *changes)})
    assert "line 3: the case has no generator at bus 7" in text
    assert "line 4: h must be positive, not 0; xd (0.1) must be at least xd_prime" in text


@pytest.mark.parametrize("form", ["german", "utf-16", "xlsx"])
def test_a_machine_table_from_a_spreadsheet(initial, tmp_path, form):
    table = (
        pd.read_csv(VALIDATION / "case9-step" / "machines.csv").iloc[::-1].rename(columns=str.upper)
    )
    path = tmp_path / "machines"
    if form == "xlsx":
        table.to_excel(path := path.with_suffix(".xlsx"), index=False, startrow=2, startcol=1)
    elif form == "german":
        text = (
            "Maschinen für Fall 9;;\n\n" + table.to_csv(index=False, sep=";", decimal=",") + ";;;\n"
        )
        path.write_text(text, encoding="cp1252", newline="\r\n")
    else:
        table.to_csv(path, index=False, sep="\t", encoding="utf-16")
    assert initial({"grid.machines": str(path)}).inputs.machines == initial().inputs.machines


def test_input_beyond_the_limits_is_refused_at_once(problems, tmp_path, monkeypatch):
    with (tmp_path / "huge.m").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    assert "over the limit of 500 MB" in problems({"grid.case": "huge.m"})
    assert "limit of 1e+11 samples" in problems({"duration_s": 3e7, "control.sample_s": 1e-5})
    monkeypatch.setattr(limits, "BUSES", 8)
    assert "9 buses are over the limit" in problems()


def test_dyr_constants_are_on_a_matpower_cases_own_base(initial, tmp_path):
    (tmp_path / "one.dyr").write_text("12 'GENSAL' 1 5.5 .04 .1 3.3 .5 1.1 .7 .29 .2 .1 0 0 /")
    machines = initial({"grid": {"case": str(M), "machines": "one.dyr"}}).inputs.machines
    assert machines[1] == Machine(100, 3.3, 0.5, 1.1, 0.7, 0.29, 5.5)


def test_an_impossibly_fast_machine_is_named(emulate, edited):
    machines = edited(VALIDATION / "case9-step" / "machines.csv", ("6.4,0", "1e-9,0"))
    with pytest.raises(gridloop.InputError, match="generator 2 has a mode of"):
        emulate({"grid.machines": machines, "control.kind": "droop"})


def test_a_users_model_that_bears_a_known_name_starts_no_record(initial, tmp_path):
    (tmp_path / "user.dyr").write_text(DYR.read_text() + "2 'USRMDL' 1 'TGOV1' 5 0 0 1 0 0 0.05 /")
    plain, inputs = (
        initial({"grid": {"case": str(RAW), "machines": path}}).inputs
        for path in (str(DYR), "user.dyr")
    )
    assert inputs.machines == plain.machines


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("m-dispatchable-load/m_dload.toml", "generator 2: a dispatchable load"),
        ("opf-case-no-flow", "stored outputs have no power flow"),
        ("raw-current-load", "current and impedance loads do not follow voltage"),
        ("raw-negative-unit", "the two are exchanged"),
        ("raw-bare-terminators/bare.toml", "switched shunts at bus 2 stay at their stored"),
    ],
)
def test_what_is_assumed_and_changes_the_result_is_a_warning(path, words):
    assert any(words in warning for warning in read_inputs(FAULTS / path).remarks.warnings)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("2 2 50", "2 3 50", "2 slack buses have a generator; bus 1 serves"),
        ("1 3 50", "1 2 50", "0 slack buses have a generator; bus 1 serves"),
        ("10 0;\n]", "10 0; 2 0 0 3 0 1 0; 2 0 0 3 0 1 0]", "ignores the costs of reactive power"),
        ("mpc.gencost", "mpc.if.lims = [1 0 9];\nmpc.gencost", "ignores the interface limits"),
    ],
)
def test_what_a_matpower_file_asks_in_vain_is_a_warning(initial, edited, old, new, words):
    case = edited(FAULTS / "opf-one-sided-angle" / "grid.m", (old, new))
    inputs = initial({"grid.case": case, "operator.dispatch": "opf"}).inputs
    assert any(words in warning for warning in inputs.remarks.warnings)


@pytest.mark.parametrize("name", PYPOWER_CASES)
def test_a_built_in_case_is_read_without_a_warning(scenario, name):
    assert read_inputs(scenario({"grid.case": name})).remarks.warnings == []
