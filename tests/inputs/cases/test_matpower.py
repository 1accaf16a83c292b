"""MATPOWER files: their comments are comments, and their code is understood or refused."""

import numpy as np
import powerio
import pytest
from helpers import DATA, FAULTS, by_generator, imbalance_mw, public

from gridloop import InputError
from gridloop.analysis.initialisation import initialise
from gridloop.inputs.cases.loading import read_case
from gridloop.inputs.cases.matlab import read_script
from gridloop.inputs.cases.matpower import read_matpower
from gridloop.inputs.reading import read_inputs
from gridloop.inputs.remarks import Remarks
from gridloop.inputs.scenario.schema import Grid

BASE = (FAULTS / "m-block-comment" / "m_base.m").read_text()


@pytest.fixture
def tables(tmp_path):
    def read(text):
        (tmp_path / "case.m").write_text(text)
        return read_matpower(tmp_path / "case.m", Remarks())

    return read


@pytest.mark.parametrize("name", ["case89pegase", "case_ACTIVSg200", "RTS_GMLC"])
def test_a_plain_file_is_read_as_powerio_reads_it(name):
    path = public(f"cases/{name}.m")
    ours, theirs = read_inputs("ieee9-step", {"grid.case": path}).network, powerio.parse(path).value
    assert np.allclose(ours.admittance().toarray(), theirs.calc_admittance_matrix().toarray())
    assert 100 * ours.buses.load.real.sum() == pytest.approx(
        sum(load["p"] for load in theirs.loads)
    )


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("[1 -2, 3 - 4; 5 +6 -(7)]", [[1, -2, -1], [5, 6, -7]]),
        ("[300/3 135/sqrt(9) ...  a comment\n 2^-1]", [[100, 45, 0.5]]),
        ("-2^2 + 1e1 * 1.5d0", [[11]]),
        ("[1 2] .* [3 4] ./ 2", [[1.5, 4]]),
        ("[[1; 2] [3; 4]]'", [[1, 2], [3, 4]]),
        ("a(end, 2:end) * a(1, 2)", [[10, 12]]),
        ("[a(1, 1) (2) % 9 9\n Inf -Inf]", [[1, 2], [np.inf, -np.inf]]),
    ],
)
def test_arithmetic_is_matlabs(expression, value):
    script = read_script(f"a = [1 2 3; 4 5 6]; s = 'it''s 100%'; x = {expression};", {})
    assert script.variables["x"].tolist() == value


def test_a_block_comment_is_a_comment():
    base, other = (
        read_inputs(FAULTS / f"m-block-comment/m_{n}.toml") for n in ("base", "blockrow")
    )
    assert np.angle(base.case_flow.voltage[1], deg=True) == pytest.approx(-4.59, abs=0.01)
    assert np.array_equal(other.case_flow.voltage, base.case_flow.voltage)


def test_code_that_changes_a_table_gives_what_matlab_gives():
    def network(name):
        return read_inputs(FAULTS / name).network

    assert len(network("m-code-not-refused/m_code_append.toml").generators.bus) == 3
    assert network("m-code-not-refused/m_code_whole.toml").buses.load.sum() == 2 + 0.6j
    assert network("m-code-not-refused/m_times.toml").branches.impedance == 0.2j
    fractions = network("matlab-fraction")
    assert (fractions.base_mva, fractions.buses.load.real.sum()) == (100, 1.5)


def test_a_feeder_in_ohms_and_kilowatts_converts_itself(tables):
    found = tables(
        BASE
        + """
        [PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
            VA, BASE_KV] = idx_bus;
        define_constants;
        ohms = (mpc.bus(1, BASE_KV) * 1e3)^2 / (mpc.baseMVA * 1e6);
        mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / ohms;
        mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
        fixed = 0;
        if fixed
            for k = 1:2, mpc.gen(k, PMIN) = whatever; end
        end
        mpc.bus_name = {'A; b'; 'c % d'};
        """
    )
    assert (found["branch"][0, 3], found["bus"][1, 2]) == pytest.approx((0.1 / 484, 0.1))


@pytest.mark.parametrize(
    "code",
    [
        "mpc = scale_load(2, mpc);",
        "k = rand(); mpc.bus(2, 3) = k;",
        "mpc.branch(1, :) = [];",
        "mpc.gen(mpc.gen(:, 2) > 50, 8) = 0;",
        "for k = 1:2, mpc.bus(k, 3) = 1; end",
        "if nargin, mpc.baseMVA = 1; end",
        "if nargin, x = 1; else mpc.baseMVA = 1 end",
        "if (nargin) mpc.baseMVA = 1; end",
        "for k = 1:2 mpc.bus(k, 3) = 1; end",
        "k = 1; for k = 1:2, end, mpc.bus(k, 3) = 1;",
        "a = 0; while f(), if a, mpc.baseMVA = 1; end, a = 1; end",
        "if nargin, return, end, mpc.baseMVA = 1;",
        "try, mpc.baseMVA = 1; catch, end",
        "my_changes",
        "load other.mat",
        "run('changes.m')",
        "x = evalc('mpc.baseMVA = 1');",
        "mpc.baseMVA++;",
        "mpc = setfield(mpc, 'baseMVA', 1);",
        "mpc = runpf(mpc);",
        "mpc(1).baseMVA = 1;",
        "eval('mpc.baseMVA = 1');",
        "[mpc, x] = other(mpc);",
        "mpc.('bus') = 1;",
        "mpc.baseMVA *= 2;",
        "my_changes();",
        "mpc = rmfield(mpc, {'areas', 'gen'});",
        "feval('my_changes');",
        "feval(@my_changes)",
        "feval my_changes",
        "name = 'my_changes'; feval(name);",
        "f = @my_changes; f();",
        "x = feval('evalc', 'mpc.baseMVA = 1');",
        "disp(evalc('mpc.baseMVA = 1'));",
        "cellfun(@run, {'a.m'});",
        "global mpc, double_loads(2);",
        "global mpc, if double_loads(2), end",
        "global k, k = 1; x = other(2); mpc.baseMVA = k;",
        "scale(2);\nfunction scale(k)\nmpc.bus(:, 3) = k;\nend\nend",
        "x = a(2);\nfunction y = a(k)\ny = b(k);\nend\nfunction y = b(k)\nmpc.gen = k;\nend\nend",
        "set(1);\nfunction set(k)\nassignin('caller', 'mpc', k);",
    ],
)
def test_other_code_is_refused_with_its_line(tables, code):
    with pytest.raises(InputError, match=r"case\.m, line 19: .*savecase"):
        tables(BASE + code)


def test_a_stored_run_keeps_the_tables_that_a_call_was_not_seen_to_change(tmp_path):
    (path := tmp_path / "case.m").write_text(BASE + "x = evalc('mpc.baseMVA = 1');")
    assert read_matpower(path, Remarks(), 2)["baseMVA"] == 100
    path.write_text(BASE + "my_changes")
    with pytest.raises(InputError, match="'my_changes' is not understood"):
        read_matpower(path, Remarks(), 2)


def test_the_usual_lists_of_columns_give_the_usual_numbers():
    code = """
        [GEN_BUS, PG, QG, QMAX, QMIN, VG, MBASE, GEN_STATUS, PMAX, PMIN, MU_PMAX, MU_PMIN, ...
            MU_QMAX, MU_QMIN, PC1] = idx_gen;
        [F_BUS, T_BUS, BR_R, BR_X, BR_B, RATE_A, RATE_B, RATE_C, TAP, SHIFT, BR_STATUS, PF, QF, ...
            PT, QT, MU_SF, MU_ST, ANGMIN, ANGMAX, MU_ANGMIN] = idx_brch;
        [PW_LINEAR, POLYNOMIAL, MODEL, STARTUP, SHUTDOWN, NCOST, COST] = idx_cost;
        x = [PMIN MU_PMAX PC1 PF ANGMAX MU_ANGMIN MODEL COST];
    """
    assert read_script(code, {}).variables["x"].tolist() == [[10, 22, 11, 14, 13, 20, 1, 5]]


def as_lists(tables):
    return {name: table.tolist() for name, table in tables.items()}


def test_a_case_that_ends_by_clearing_its_counters_is_read():
    inputs = read_inputs(FAULTS / "old-case-with-harmless-code")
    assert (inputs.network.buses.load.tolist(), inputs.remarks.warnings) == ([0, 0.5 + 0.1j], [])


@pytest.mark.parametrize(
    "code",
    [
        "clear i k; close all; tic, toc",
        "clear('tmp*'); clearvars -except mpc",
        "assert(size(mpc.bus, 1) == 2, 'two buses'); addpath('lib');",
        "save('c.mat', 'mpc'); save c.mat mpc\nsavecase('c', mpc);",
        "runpf(mpc); [results, ok] = runopf(mpc); [n(mpc.baseMVA), m] = size(mpc.bus);",
        "for k = 1:size(mpc.bus, 1) total(k) = mpc.bus(k, 3); fprintf('%d', k); end",
        "if nargout == 0\n mpc\n mpc.bus\n return\nend",
        "try, x = load('x.mat'); catch error, disp(error.message), end",
        "switch x, case 1, y = 2; otherwise, y = 3; end",
        "if 1, x = 1; elseif y, mpc.baseMVA = 1; else, mpc.baseMVA = 2; end",
        "mpc = toggle_reserves(mpc, 'on'); mpc = rmfield(mpc, 'version');",
        "mpc = rmfield(mpc, {'areas', 'bus_name'});",
        "figure; plot(mpc.bus(:, 3)); grid on; legend; colorbar, ans, exit",
        "try, runpf(mpc); catch\n lasterr\nend",
        "if nargout == 0, disp(mpc); clear mpc, end, if (~nargout) mpc = runpf(mpc); end",
        "mpc(1).name = 'a'; mpc.('note') = 'b';",
        "global verbose\n// a remark (with an open bracket\n!ls",
        "end\nfunction helper\nmpc.baseMVA = 1;",
        "helper();\nfunction helper\nmpc.baseMVA = 1;",
        "helper(mpc);\nfunction helper(mpc)\nmpc.baseMVA = 1;\nend\nend",
        "show;\nfunction show\nn = 1; disp(mpc);\nend\nfunction unused\nmpc = 1;\nend\nend",
        "global mpc\nfprintf('%d', size(mpc.bus, 1));",
        "feval('disp', 1); feval(solver, mpc); x = other(); tic(); help eval",
    ],
)
def test_code_that_changes_no_table_is_passed_over(tmp_path, tables, code):
    (tmp_path / "more.m").write_text(BASE + code)
    remarks = Remarks()
    assert as_lists(read_matpower(tmp_path / "more.m", remarks)) == as_lists(tables(BASE))
    assert remarks.warnings == []


@pytest.mark.parametrize(
    ("code", "warns"),
    [
        ("clear all", False),
        ("mpc = struct('version', '2');", False),
        ("if nargin > 0, return; end", False),
        ("mpc.dcline = [1 2 1 9 9 0 0]; clear mpc", False),
        ("my_setup", True),
        ("mpc = loadcase('case9');", True),
    ],
)
def test_code_before_the_tables_does_not_change_them(tmp_path, tables, code, warns):
    (tmp_path / "more.m").write_text(BASE.replace("mpc.version", f"{code}\nmpc.version"))
    remarks = Remarks()
    assert as_lists(read_matpower(tmp_path / "more.m", remarks)) == as_lists(tables(BASE))
    assert ["line 2" in warning for warning in remarks.warnings] == [True] * warns


@pytest.mark.parametrize(
    "code",
    [
        "if 1, mpc.baseMVA = 7; end",
        "if nargout > 0, mpc.baseMVA = 7; end",
        "[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD] = idx_bus(); mpc.baseMVA = PD + NONE;",
        "[~, ~, r, x] = idx_brch; mpc.baseMVA = r + x;",
        "function unused\nmpc.baseMVA = 1;\nend\nmpc.baseMVA = 7;\nend",
        "if 0, x = 1; else mpc.baseMVA = 7 end",
        "if [1 0], x = 1; elseif 2, mpc.baseMVA = 7; else, mpc.baseMVA = 8; end",
        "mpc = struct('baseMVA', 7, 'bus', mpc.bus, 'gen', mpc.gen, 'branch', mpc.branch);",
    ],
)
def test_a_plain_condition_or_struct_gives_what_matlab_gives(tables, code):
    assert tables(BASE + code)["baseMVA"] == 7


def test_rows_that_differ_only_in_optional_columns_are_filled_up(tmp_path):
    (tmp_path / "case.m").write_text(BASE.replace("2 0 0 3 0.001 50 0", "2 0 0 2 50 INF"))
    remarks = Remarks()
    costs = read_matpower(tmp_path / "case.m", remarks)["gencost"]
    assert costs[1].tolist() == [2, 0, 0, 2, 50, np.inf, 0]
    assert "the rows of mpc.gencost differ in length" in remarks.warnings[0]


def test_a_row_that_is_short_is_named(tables):
    with pytest.raises(InputError, match=r"line 6: mpc.bus: this row has 12 values"):
        tables(BASE.replace("2 2 100 30", "2 2 100"))


@pytest.mark.parametrize("header", ["s", "[baseMVA, bus, gen, branch, areas, gencost]"])
def test_the_function_may_return_another_name_or_each_table(tables, header):
    text = BASE.replace("mpc =", f"{header} =").replace("mpc.", "s." if header == "s" else "")
    assert {k: v.tolist() for k, v in tables(text).items()} == {
        k: v.tolist() for k, v in tables(BASE).items()
    }


def test_an_idle_dc_line_is_left_out(sample):
    result = sample("idle-dc-line")
    assert result.system.load_mw[0] == pytest.approx(150)
    assert result.system.frequency_hz.iloc[-1] == pytest.approx(60, abs=1e-6)


@pytest.mark.parametrize("dispatch", ["pf", "slack"])
def test_a_dc_line_is_a_pair_of_injections_that_no_load_step_moves(emulate, tmp_path, dispatch):
    line = "mpc.dcline = [12 700 1 40 0 -5 -6 1 1 0 99 0 0 0 0 1 0.05];"
    (tmp_path / "dc.m").write_text((DATA / "three_bus.m").read_text() + line)
    changes = {"grid.case": "dc.m", "operator.dispatch": dispatch, "load.impedance_share": 0.3}
    with pytest.warns(UserWarning, match="bus 700 gives -37.0 MW and 6.0 Mvar, bus 12 gives 40.0"):
        result = emulate(changes, {"events": [{"at_s": 2, "kind": "step", "load": 0.1}]})
    assert by_generator(result, "speed_rad_s").loc[:2].abs().max(axis=None) < 1e-9
    s, losses = result.system, result.branches.groupby("time_s").loss_mw.sum().to_numpy()
    assert np.allclose(s.generation_mw - s.load_mw - losses, 3)
    assert imbalance_mw(result) == pytest.approx(3)


def test_rts_gmlc_runs(emulate):
    changes = {"duration_s": 30, "grid.case": public("cases/RTS_GMLC.m")}
    result = emulate(changes, {"events": [{"at_s": 1, "kind": "step", "load": 0.01}]})
    assert result.system.frequency_hz.iloc[-1] == pytest.approx(60, abs=1e-5)


@pytest.mark.parametrize("row", ["0 0 0 0 0 0 0;", "2 0 0 3 NaN 50 0;", ""])
def test_a_cost_that_cannot_be_used_does_not_stop_a_run_without_an_opf(initial, tmp_path, row):
    (tmp_path / "case.m").write_text(BASE.replace("2 0 0 3 0.001 50 0;", row))
    inputs = initial({"grid.case": "case.m"}).inputs
    assert len(inputs.network.generators.cost) == 0
    assert "case.m: gencost table, row 2" in inputs.remarks.warnings[0]


def test_an_angle_limit_of_zero_binds_the_opf():
    first = initialise(read_inputs(FAULTS / "opf-one-sided-angle")).first
    assert 100 * first.power.real == pytest.approx([50, 50], abs=0.01)


@pytest.mark.parametrize(
    ("given", "limits_deg"),
    [
        ("0 30", [0, 30]),
        ("-30 0", [-30, 0]),
        ("0 360", [0, np.inf]),
        ("0 0", [-np.inf, np.inf]),
        ("-30", [-30, np.inf]),
    ],
)
def test_only_two_zeros_are_no_angle_limit(tmp_path, given, limits_deg):
    (tmp_path / "case.m").write_text(BASE.replace("-360 360", given))
    b = read_case(Grid(case=str(tmp_path / "case.m")), Remarks()).network.branches
    assert np.degrees([*b.angle_min, *b.angle_max]) == pytest.approx(limits_deg)
