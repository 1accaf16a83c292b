"""PSS/E RAW files, as they are written."""

from pathlib import Path

import numpy as np
import powerio
import pytest
from helpers import DATA, FAULTS, andes, public

from gridloop import InputError
from gridloop.analysis.initialisation import initialise
from gridloop.inputs.cases.loading import read_case
from gridloop.inputs.reading import read_inputs
from gridloop.inputs.remarks import Remarks
from gridloop.inputs.scenario.schema import Grid

THREE_BUS = (DATA / "three_bus.raw").read_text()
TWO_BUS = (FAULTS / "raw-impedance-table" / "x2_tab_hand.raw").read_text()
SYSTEMS = "au14 carolina500 kundur11 kundur11_v30 texas2000 two_area wecc240"


def first(path, case=None):
    return initialise(read_inputs(FAULTS / path, {"grid.case": case} if case else None))


@pytest.fixture
def read(tmp_path):
    def from_text(text):
        (tmp_path / "case.raw").write_text(text)
        remarks = Remarks()
        return read_case(Grid(case=str(tmp_path / "case.raw")), remarks).network, remarks

    return from_text


def with_records(text, section, records):
    end = f"0 / END OF {section}"
    assert end in text
    return text.replace(end, f"{records}\n{end}", 1)


def assert_same_network(one, other):
    assert np.allclose(one.admittance().toarray(), other.admittance().toarray(), rtol=1e-9)
    assert np.allclose(one.buses.load, other.buses.load)
    for name in "bus", "power", "v_set", "p_min", "p_max", "q_min", "q_max":
        assert np.allclose(getattr(one.generators, name), getattr(other.generators, name))


@pytest.mark.parametrize(
    ("path", "case", "bus", "v_pu"),
    [
        ("raw-3w-winding-out/x3_st2.toml", None, 2, 0.9635),
        ("raw-3w-winding-out/x3_tert_off.toml", None, 2, 0.9635),
        ("raw-bare-terminators/bare.toml", None, 2, 0.9946),
        ("raw-bare-terminators/latebare.toml", None, 2, 0.9946),
        ("raw-bare-terminators/negJ.toml", None, 2, 0.9635),
        ("raw-impedance-table/x2_tab.toml", None, 2, 0.9096),
        ("raw-old-versions", None, 3, 1.0482),
        ("raw-old-versions", "v31.raw", 3, 1.0482),
        ("raw-v29-shunts-lost", None, 3, 1.0482),
        ("raw-omitted-limits/noq.toml", None, 2, 1.0),
    ],
)
def test_a_small_case_has_its_known_voltage(path, case, bus, v_pu):
    assert abs(first(path, case).first.voltage[bus - 1]) == pytest.approx(v_pu, abs=5e-5)


def test_small_cases_have_their_known_powers():
    assert 100 * first("raw-omitted-limits/noq.toml").first.power[1] == pytest.approx(
        20 + 33.2j, abs=0.05
    )
    assert first("raw-omitted-limits/shortgen.toml").inputs.network.generators.p_max == np.inf
    assert 100 * first("raw-negative-unit").first.power[1].real == pytest.approx(-10)
    inputs = first("raw-current-load").inputs
    assert 100 * inputs.network.buses.load.sum() == pytest.approx(1590)
    assert any("taken at their stored voltages" in note for note in inputs.remarks.notes)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ((FAULTS / "raw-old-versions" / "v23.raw").read_text(), "revision 23"),
        (TWO_BUS.replace("100.00, 33", "100.00, 26"), "revision 26, and only 29 to 36"),
        (TWO_BUS.replace("100.00, 33", "100.00, 37"), "revision 37"),
        (
            TWO_BUS.replace("0, 100.00", "1, 100.00").replace("2,'1',1,1,1,100.0", "7,'1',1,1,1,9"),
            "changes to another case, and this file has no bus 7",
        ),
        (TWO_BUS.replace("100.0,30.0", "100.0,x"), "line 7: load: QL is 'x', not a number"),
        (
            TWO_BUS.replace("2,'1',1,1,1,100.0", "7,'1',1,1,1,100.0"),
            "line 7: load: there is no bus 7",
        ),
    ],
    ids=range(6),
)
def test_a_file_that_cannot_be_read_is_named(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize("name", SYSTEMS.split())
def test_the_first_dispatch_has_the_stored_voltages_or_a_warning_says_why_not(initial, name):
    own = initial({"grid.case": public(f"systems/{name}.raw"), "control.kind": "droop"})
    off_pu = abs(abs(own.first.voltage) - abs(own.inputs.network.buses.voltage)).max()
    if name in ("au14", "wecc240"):
        assert "solved beyond its units' limits" in own.inputs.remarks.warnings[0]
    else:
        of_the_flow = [w for w in own.inputs.remarks.warnings if "in place of MBASE" not in w]
        assert (off_pu < 1e-3, of_the_flow) == (True, [])


def test_a_misread_that_nobody_has_thought_of_shows_against_the_stored_voltages(initial, tmp_path):
    text = Path(andes("kundur/kundur.raw")).read_text()
    (tmp_path / "other.raw").write_text(text.replace("1159.000", "1239.000"))
    (warning,) = initial({"grid.case": "other.raw"}).inputs.remarks.warnings
    assert "bus 7 is off by -80.0 MW" in warning


@pytest.mark.parametrize("revision", [33, 34, 35])
@pytest.mark.parametrize("name", ["wecc/wecc.raw", "wscc9/wscc9_3wxfr.raw", "ieee14/ieee14.raw"])
def test_every_revision_that_powerio_writes_is_the_same_network(read, name, revision):
    path = andes(name)
    written = powerio.emit(powerio.parse(path), f"psse{revision}").text
    assert f" {revision}," in written.split("\n")[0] or f",{revision}," in written.split("\n")[0]
    assert_same_network(read(written)[0], read(Path(path).read_text())[0])


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda text: "\n".join(line.partition("/")[0] for line in text.split("\n")),
        lambda text: text.replace("BEGIN LOAD", "BEGIN ZONE").replace("BEGIN BRANCH", "BEGIN LOAD"),
        lambda text: text.replace(
            "0 / END OF FIXED SHUNT DATA, BEGIN GENERATOR DATA\n", ""
        ).replace("BEGIN FIXED SHUNT", "BEGIN GENERATOR"),
        lambda text: text.replace(",", " "),
        lambda text: text.replace("'B'", "'O'NEIL, A/B'").replace("'1'", '"1"'),
        lambda text: "@! IC, SBASE\n" + text.replace("\n3,'1'", "\n@! I, ID\n\n3,'1'"),
        lambda text: text.replace("200.00, 33, 0, 1, 50.00", "200.00"),
        lambda text: text.replace("1,2,3,'1'", "1,-2,-3,'1'"),
        lambda text: "@ by hand\n" + text.replace("\n3,'1'", "\n@ the town\n3,'1'"),
        lambda text: text.replace("Two units", "@! Two units"),
        lambda text: text.replace("Two units", "@! TITLE\nTwo units"),
        lambda text: text.replace("BEGIN BRANCH", "BEGIN OUR DATA\n1,2,'x'\n0 / BEGIN BRANCH"),
        lambda text: with_records(text, "FIXED SHUNT", "3,'1',1,0,0,1"),
        lambda text: text.replace("0, 200.00", "1, 200.00"),
    ],
    ids=[
        "bare",
        "wrong comments",
        "no shunts",
        "blanks",
        "quotes",
        "titles",
        "no revision",
        "minus",
        "at signs",
        "odd title",
        "comment before the titles",
        "unknown section",
        "sixth field",
        "marked as changes",
    ],
)
def test_the_way_of_writing_changes_nothing(read, rewrite):
    assert_same_network(read(rewrite(THREE_BUS))[0], read(THREE_BUS)[0])


@pytest.mark.parametrize(
    "transformer",
    [
        "1,2,0,'1',2,2,1,0.001,-0.004\n0.005,0.25,250\n231\n215.6",
        "1,2,0,'1',3,1,1,0.001,-0.004\n0.002,0.1\n1.1,210\n0.98",
        f"1,2,0,'1',1,3,2,1e5,{0.4 * abs(0.001 - 0.004j)}\n"
        f"1.25e6,{abs(0.005 + 0.25j)},250\n1.05\n0.98",
    ],
    ids=["kV and own base", "nominal voltage", "losses"],
)
def test_a_transformers_units_change_nothing(read, transformer):
    def network(records):
        head, _, rest = TWO_BUS.partition("BEGIN TRANSFORMER DATA\n")
        return read(f"{head}\n{records}\n{rest[rest.index('0 / END OF TRANS') :]}")[0]

    plain = network("1,2,0,'1',1,1,1,0.001,-0.004\n0.002,0.1\n1.05\n0.98")
    y = 1 / (0.002 + 0.1j)
    expected = [[y / 1.05**2 + 0.001 - 0.004j, -y / 1.05 / 0.98], [-y / 1.05 / 0.98, y / 0.98**2]]
    assert np.allclose(plain.admittance().toarray(), expected)
    assert_same_network(network(transformer), plain)


@pytest.mark.parametrize(("status", "ends"), [(2, [1, 3]), (3, [1, 2]), (4, [2, 3])])
def test_a_three_winding_status_takes_one_winding_out(read, status, ends):
    network, _ = read(THREE_BUS.replace("'T',1,", f"'T',{status},"))
    b = network.branches
    assert (len(b.start), network.buses.number[[b.start[1], b.end[1]]].tolist()) == (2, ends)


@pytest.mark.parametrize(
    ("mode", "q_mvar", "regulates"), [(2, (-37.5, 37.5), True), (3, (-37.5, -37.5), False)]
)
def test_a_wind_mode_sets_the_reactive_power(read, mode, q_mvar, regulates):
    network, _ = read(THREE_BUS.replace("100,100,0,1,1", f"100,100,0,1,1,,,,,,,{mode},-0.8"))
    g = network.generators
    assert (200 * g.q_min[1], 200 * g.q_max[1]) == pytest.approx(q_mvar)
    assert g.regulates[1] == regulates


def test_an_impedance_load_is_inductive_when_negative(read):
    text = TWO_BUS.replace("100.0,30.0,0,0,0,0", "0,0,0,10,50,-20").replace(
        "1,1,1,1,1.0,", "1,1,1,1,0.9,"
    )
    assert 100 * read(text)[0].buses.load[1] == pytest.approx(0.81 * (50 + 20j) + 9j)


@pytest.mark.parametrize(
    ("section", "records", "taken_mw"),
    [
        ("TWO-TERMINAL", "'A',1,10,50,500\n1,2,20\n2,2,20", [50, -49.900398]),  # 99.8008 A
        ("TWO-TERMINAL", "'A',1,10,50,500,0,10\n1,2,20\n2,2,20", [50, -49.9]),
        ("TWO-TERMINAL", "'A',1,10,-50,500\n1,2,20\n2,2,20", [50.1, -50]),
        ("TWO-TERMINAL", "'A',2,10,100,500\n2,2,20\n1,2,20", [-50, 50.1]),
        ("TWO-TERMINAL", "'A',0,10,50,500\n1,2,20\n2,2,20", [0, 0]),
        ("VSC", "'V',1,0.7\n1,1,1,500\n2,2,1,30", [30.00252, -30]),
        # 100 A, with 0.1 MW lost in the line, 0.3 MW in one converter and 0.5 MW in the other.
        ("VSC", "'V',1,10\n1,1,1,500,1,100,2\n2,2,1,49.4,1,100,2,500", [50.3, -49.4]),
        (
            "MULTI-TERMINAL",
            "'M',2,2,1,1,2\n1,,,,,,,,,,,,40\n2,,,,,,,,,,,,500\n1,1\n2,2\n1,2",
            [40, -40],
        ),
    ],
)
def test_hvdc_is_a_pair_of_fixed_injections(read, section, records, taken_mw):
    network, remarks = read(with_records(TWO_BUS, section, records))
    assert 100 * network.buses.converters == pytest.approx(taken_mw)
    assert ["HVDC" in warning for warning in remarks.warnings] == ([True] if any(taken_mw) else [])


def test_a_solved_file_tells_its_converters_reactive_power(initial, tmp_path):
    """The load at bus 2 becomes a rectifier, in a file that stores the solution with that load."""
    (tmp_path / "load.raw").write_text(TWO_BUS)
    flow = initial({"grid.case": "load.raw"}).inputs.case_flow
    v, slack = flow.voltage[1], 100 * flow.power[0]
    text = TWO_BUS.replace("1,1,1,1,1.0,0.0", f"1,1,1,1,{abs(v)},{np.angle(v, deg=True)}")
    text = text.replace("100.0,30.0", "0,0").replace("'1',100.0,0,", f"'1',0,{slack.imag},")
    text = with_records(text, "TWO-TERMINAL", "'A',1,0,100,500\n2,2,20\n1,2,20")
    (tmp_path / "dc.raw").write_text(text)
    inputs = initial({"grid.case": "dc.raw"}).inputs
    assert 100 * inputs.network.buses.converters == pytest.approx([-100, 100 + 30j], abs=1e-6)
    assert len(inputs.remarks.warnings) == 1


@pytest.mark.parametrize(
    ("section", "records", "words"),
    [
        ("FACTS", "'S',2,0,1,0,0,1.0,100", "the FACTS device at bus 2 is left out"),
        ("GNE", "'G','MODEL',1,2\n0,1", "its GNE devices"),
    ],
)
def test_what_is_left_out_is_named(read, section, records, words):
    assert words in read(with_records(TWO_BUS, section, records))[1].warnings[0]


@pytest.mark.parametrize(
    ("name", "warnings"), [("revision-36", []), ("whole-case-marked-change", [True])]
)
def test_an_ordinary_file_has_pypowers_flow(name, warnings):
    inputs = read_inputs(FAULTS / name)
    assert abs(inputs.case_flow.voltage[2]) == pytest.approx(1.0040, abs=5e-5)
    assert 100 * inputs.case_flow.power[0].real == pytest.approx(100.75, abs=0.005)
    assert ["taken as a whole case" in warning for warning in inputs.remarks.warnings] == warnings


@pytest.mark.parametrize("comments", [True, False])
def test_the_sections_and_fields_that_revision_36_adds(read, comments):
    text = (FAULTS / "revision-36" / "grid.raw").read_text().replace("0,1,'',''", "0,1,'D',''", 1)
    for section, records in {
        "FIXED SHUNT": "3,'1',1,0,10,'BANK'",
        "VOLTAGE DROOP": "'D',1,3,0,-50,50,0.99,1.01,0.95,1.05",
        "SWITCHING DEVICE RATING": "'R','BREAKERS',250,300",
        "BRANCH": f"1,2,'1',0,0.1,0,'',{'0,' * 16}1,1,2,0.0",
        "SYSTEM SWITCHING": "1,2,'@1',0.001,'R',0,1,1,2,'TIE'",
        "SWITCHED SHUNT": "3,'1',0,0,1,1.05,0.95,0,0,100,'',15,'STEPS',1,1,15",
        "LOAD TYPE": "'HOMES','RESIDENTIAL'",
        "INTERFACE": "'NORTH',1,1,500",
    }.items():
        text = with_records(text, section, records)
    bare = "\n".join(line.partition("/")[0] for line in text.split("\n"))
    network, remarks = read(text if comments else bare)
    assert 100 * network.buses.shunt[2] == pytest.approx(25j)
    assert (network.branches.closed.tolist(), network.branches.rating[3]) == ([1, 1, 1, 0], 2.5)
    assert "voltage droop control at bus 1 is left out" in remarks.warnings[0]
    assert "branch 1-2 is marked as bypassed" in remarks.warnings[1]


@pytest.mark.parametrize("reactance", ["0.0001", "0", "0.00001"])
def test_a_bus_on_a_jumper_is_not_blamed(initial, tmp_path, reactance):
    text = (FAULTS / "jumper-blamed" / "grid.raw").read_text().replace("0.0001", reactance)
    (tmp_path / "grid.raw").write_text(text)
    (warning,) = initial({"grid.case": "grid.raw"}).inputs.remarks.warnings
    assert "bus 5 is off by 0.0 MW and -15.0 Mvar" in warning


def test_an_empty_correction_table_corrects_nothing(read):
    text = THREE_BUS.replace("33,0,0,0,0", "33,1,0,0,0", 1).replace("\nQ", "\n1,0,0\n0\nQ")
    network, remarks = read(text)
    assert "no impedance correction table 1 with points" in remarks.warnings[0]
    assert_same_network(network, read(THREE_BUS)[0])
