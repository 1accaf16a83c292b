"""The optimal power flow, the dispatch's margins, and cases that are hard to start from."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import FAULTS, by_generator, cli_inline, public
from pypower.api import ppoption, runopf

from gridloop.grid.flow import opf
from gridloop.inputs.cases.matpower import pypower_case
from gridloop.operator.dispatch import dispatch

OPF = {"operator.dispatch": "opf"}
CASE39 = {"grid.case": "case39"}
PGLIB = "case3_lmbd case5_pjm case14_ieee case39_epri case118_ieee case179_goc case300_ieee"


def first_mw(result):
    return by_generator(result, "p_mw").iloc[0].tolist()


def scaled(initial, factor):
    network = initial.inputs.network
    return dispatch(network, initial.policy, factor * network.buses.load, initial.first.voltage)


@pytest.mark.parametrize("name", PGLIB.split())
def test_the_opf_finds_pglibs_optimum(emulate, name):
    name = f"pglib_opf_{name}.m"
    changes = {"duration_s": 0.36, "grid.case": public(f"pglib/{name}"), "control.kind": "droop"}
    summary = emulate(OPF, changes).summary
    optimum = pd.read_csv(public("pglib/optimum.csv"), index_col="case").cost_per_hour[name]
    assert summary["dispatch_fallbacks"] == 0
    assert 1e4 * summary["production_cost"] == pytest.approx(optimum, rel=1e-3)


@pytest.mark.parametrize("name", ["case30", "case24_ieee_rts"])
def test_the_opf_agrees_with_pypowers_own(initial, name):
    theirs = runopf(pypower_case(name), ppoption(VERBOSE=0, OUT_ALL=0))["gen"][:, 1]
    assert 100 * initial(OPF, {"grid.case": name}).first.power.real == pytest.approx(
        theirs, abs=0.01
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_opfs_derivatives_are_its_differences(initial, seed):
    own, random = initial({"grid.case": "case30"}), np.random.default_rng(seed)
    network = own.inputs.network
    taps = np.exp(random.normal(0, 0.1, (len(network.branches.tap), 2)) @ [1, 1j])
    network = replace(network, branches=replace(network.branches, tap=taps))
    problem = opf.Problem(network, network.buses.load, own.first.voltage)
    x = problem.first_guess() + random.normal(0, 0.05, problem.size)
    way = random.normal(size=problem.size)
    h, g, _, _ = problem.constraints(x)
    weights = {"ineqnonlin": random.random(len(h)), "eqnonlin": random.normal(size=len(g))}

    def lagrangian(x):
        (cost, slope), (h, g, dh, dg) = problem.cost(x), problem.constraints(x)
        mu, lam = weights.values()
        return np.array([cost + mu @ h + lam @ g, *(slope + dh @ mu + dg @ lam)])

    change = (lagrangian(x + 1e-6 * way) - lagrangian(x - 1e-6 * way)) / 2e-6
    assert change[0] == pytest.approx(lagrangian(x)[1:] @ way, rel=1e-6)
    assert change[1:] == pytest.approx(problem.hessian(x, weights, 1.0) @ way, rel=1e-5, abs=1e-4)


@pytest.mark.parametrize(
    ("path", "expected_mw"),
    [
        ("opf-angle-limits/m_ang.toml", [42.2, 57.8]),
        ("opf-angle-limits/m_nolimits.toml", [100, 0]),
        ("opf-piecewise/m_pwl.toml", [50, 50]),
        ("m-dispatchable-load/m_dload.toml", [150]),
    ],
)
def test_a_small_case_gets_its_known_outputs(sample, path, expected_mw):
    result = sample(path)
    assert result.summary["dispatch_fallbacks"] == 0
    assert first_mw(result) == pytest.approx(expected_mw, abs=0.05)


def test_piecewise_linear_costs_alone_have_their_optimum(sample):
    summary = sample("opf-piecewise/case30pwl.toml", {"duration_s": 3.6}).summary
    assert summary["dispatch_fallbacks"] == 0
    assert 1000 * summary["production_cost"] == pytest.approx(5835.07, rel=1e-4)  # MATPOWER's


def test_what_the_dispatch_simplifies_is_said():
    assert (
        "ignores the capability curve"
        in cli_inline("check", FAULTS / "opf-angle-limits/m_pq.toml").stderr
    )
    said = cli_inline("check", FAULTS / "m-dispatchable-load/m_dload.toml").stdout
    assert "generator 2: a dispatchable load" in said


@pytest.mark.parametrize("method", ["opf", "pf"])
def test_stored_outputs_without_a_power_flow_do_not_matter(sample, method):
    result = sample("opf-case-no-flow", {"operator.dispatch": method, "grid.limits": True})
    assert (result.summary["status"], result.summary["dispatch_fallbacks"]) == ("complete", 0)
    assert result.system.frequency_hz.iloc[-1] == pytest.approx(60, abs=1e-6)


def test_a_case_that_no_outputs_can_serve_is_refused_with_the_cause(problems, rewritten):
    def overloaded(case):
        case["bus"][:, 2:4] *= 9

    assert "over the units' 820 MW" in problems({"grid.case": rewritten("case9", overloaded)})


def test_the_opf_is_tried_again_before_any_fallback(initial):
    own = initial(OPF, CASE39)
    flow, events = scaled(own, 42.97527665 / own.inputs.network.buses.load.real.sum())
    assert (events, 100 * flow.power[0].real) == ([], pytest.approx(436, abs=1))


def test_no_hour_of_case39s_day_needs_a_fallback(initial):
    day = {"duration_s": 86400, "operator.period_s": 3600, "load.shape": "daily"}
    own = initial(OPF, CASE39, day)
    for hour in range(24):
        load, _ = own.operator_model.forecast(hour)
        assert dispatch(own.inputs.network, own.policy, load, own.first.voltage)[1] == []


@pytest.mark.parametrize("method", ["pf", "slack", "opf"])
def test_the_reserve_is_kept_where_it_can_be(initial, method):
    own = initial(CASE39, {"operator": {"dispatch": method, "reserve": 0.1}})
    g = own.inputs.network.generators
    flow, events = scaled(own, 0.95)
    assert events == []
    assert (flow.power.real <= g.p_max - 0.1 * (g.p_max - g.p_min) + 1e-5).all()

    own = initial(CASE39, {"operator": {"dispatch": method, "reserve": 0.5}})
    assert [kind for kind, _ in own.first_events] == ["dispatch_short_of_reserve"]
    assert (own.first.power.real < 0.97 * g.p_max).all()


def test_asking_the_opf_for_more_reserve_never_keeps_less(initial):
    def kept(reserve):
        own = initial(OPF, CASE39, {"operator.reserve": reserve})
        g = own.inputs.network.generators
        return ((g.p_max - own.first.power.real) / (g.p_max - g.p_min)).min()

    assert kept(0.08) == pytest.approx(0.08, abs=1e-5)
    assert 0.08 < kept(0.14) == pytest.approx(kept(0.5), abs=1e-4)


def test_infinite_ratings_and_voltage_limits_are_none(emulate, rewritten):
    def unbounded(case):
        case["branch"][:, 5], case["bus"][3:, 11], case["bus"][3:, 12] = np.inf, np.inf, 0

    summary = emulate(OPF, {"grid.case": rewritten("case9", unbounded)}).summary
    assert (summary["dispatch_fallbacks"], summary["max_branch_loading_percent"]) == (0, None)


def test_the_opf_keeps_its_voltage_margin_or_says_that_it_cannot(initial):
    v = abs(initial(OPF, CASE39, {"operator.voltage_margin_pu": 0.02}).first.voltage)
    assert 0.96 - 1e-5 < v.min() < v.max() < 1.04 + 1e-5
    ((kind, detail),) = initial(OPF, CASE39, {"operator.voltage_margin_pu": 0.06}).first_events
    assert (kind, detail.endswith("OPF without the voltage margin")) == ("dispatch_fallback", True)


def test_a_fallback_asks_no_machine_to_absorb_more_than_it_can(initial):
    own = initial({"grid.case": "case118"})
    network = own.inputs.network
    hopeless = replace(network.generators, q_min=network.generators.q_max - 1e-3)
    flow, events = dispatch(
        replace(network, generators=hopeless),
        own.policy,
        0.3 * network.buses.load,
        own.first.voltage,
    )
    assert events[0][1].endswith("falling back to PF without reactive limits")
    limit = -(abs(flow.voltage[network.generators.bus]) ** 2) / own.unlimited.xq
    assert (flow.power.imag > limit).all()
