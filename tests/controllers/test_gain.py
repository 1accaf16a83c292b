import cvxpy as cp
import numpy as np
import pytest

from gridloop import InputError, RunError
from gridloop.controllers import synthesis
from gridloop.devices.constants import Machine
from gridloop.devices.standalone.paper import machine_matrices
from gridloop.inputs.scenario import solvers

LICENSED = not solvers._why_unusable("MOSEK")


@pytest.fixture
def network(initial):
    return initial().inputs.network


def poles(machine, gain):
    a, b, _ = machine_matrices(machine.on_base(100, 120 * np.pi))
    k_e, k_delta, k_omega, k_torque, *_ = gain
    return np.linalg.eigvals(a + b @ [[0, 0, k_e, 0], [k_delta, k_omega, 0, k_torque]])


def assert_placed(machines, network, solver):
    certificates = synthesis.synthesise(machines, network, solver)
    for machine, certificate in zip(machines, certificates, strict=True):
        found = poles(machine, certificate.gain)
        assert found.real.max() < -1.98
        assert abs(found + 10).max() < 10.1
        assert (certificate.gain.k_e - 1) / machine.td0_prime <= -2 + 1e-12  # at open circuit
        assert certificate.residual <= 1e-5


@pytest.mark.parametrize("seed", range(5))
def test_random_machines_get_their_poles_in_the_disc(network, seed):
    low = [20, 2, 0, 0.8, 0.6, 0.15, 4, 0.02, 0.1]
    high = [2000, 10, 10, 2.5, 2.4, 0.5, 10, 0.1, 0.6]
    machines = [Machine(*row) for row in np.random.default_rng(seed).uniform(low, high, (3, 9))]
    assert_placed(machines, network, "CLARABEL")


def test_an_equivalent_with_a_huge_inertia_is_solved(network):
    assert_placed([Machine(100, h=1000, xd=0.02, xq=0.02, xd_prime=0.02)] * 3, network, "CLARABEL")


def test_the_gain_needs_no_operating_point(initial):
    assert (
        initial().gains == initial({"load.shape": "daily", "grid.renewable_share": 0.3}).gains
    ).all()


def test_a_machine_without_a_gain_is_named(network):
    with pytest.raises(RunError, match="generator 2"):
        synthesis.synthesise(
            [Machine(100), Machine(100, t_ch=1e-9), Machine(100)], network, "CLARABEL"
        )


@pytest.mark.skipif(
    LICENSED or "MOSEK" not in cp.installed_solvers(), reason="needs unlicensed MOSEK"
)
def test_mosek_without_a_licence(problems, capfd):
    assert solvers.choose_solver("auto") == "CLARABEL"
    assert capfd.readouterr() == ("", "")
    assert "control.solver: MOSEK has no usable licence" in problems({"control.solver": "mosek"})


def test_mosek_not_installed(monkeypatch):
    monkeypatch.setattr(cp, "installed_solvers", lambda: ["CLARABEL"])
    monkeypatch.setattr(solvers, "_why_unusable", solvers._why_unusable.__wrapped__)
    assert solvers.choose_solver("auto") == "CLARABEL"
    with pytest.raises(InputError, match="MOSEK is not installed"):
        solvers.choose_solver("mosek")


def test_a_solver_that_cannot_do_the_job_is_refused(problems):
    assert "did you mean 'clarabel'" in problems({"control.solver": "clarabell"})
    assert "OSQP cannot solve an LMI" in problems({"control.solver": "osqp"})


@pytest.mark.skipif(not LICENSED, reason="needs a MOSEK licence")
def test_mosek_solves(initial, network):
    assert solvers.choose_solver("auto") == "MOSEK"
    assert_placed(initial().inputs.machines, network, "MOSEK")
