"""Which solver `control.solver` means, and whether it works here."""

import warnings
from functools import cache

import numpy as np

from gridloop.errors import InputError, suggestion


def choose_solver(name: str) -> str:
    """cvxpy's name for the solver. `auto` is MOSEK where that works, and otherwise Clarabel."""
    if name.lower() == "auto":
        return "CLARABEL" if _why_unusable("MOSEK") else "MOSEK"
    if cause := _why_unusable(name.upper()):
        raise InputError(cause)
    return name.upper()


@cache
def _why_unusable(solver: str) -> str:
    import cvxpy as cp

    if solver not in cp.installed_solvers():
        if solver == "MOSEK":
            return 'MOSEK is not installed; install it and a licence, or use "auto"'
        known = "auto", "clarabel", "mosek", "scs"
        return f"no solver named {solver.lower()!r} is installed; {suggestion(solver, known)}"
    x = cp.Variable((2, 2), symmetric=True)
    try:
        with warnings.catch_warnings(action="ignore"):
            cp.Problem(cp.Minimize(cp.trace(x)), [x >> np.eye(2)]).solve(solver=solver)
    except Exception as error:  # each solver has errors of its own, such as for a licence
        cause = "has no usable licence" if "licen" in str(error).lower() else "cannot solve an LMI"
        return f'{solver} {cause}; use "auto" or "clarabel"'
    return ""
