"""Limits that a case writes as zeros, as it was converted from a format without them."""

import math
from dataclasses import replace

from gridloop.inputs.cases.elements import ISOLATED, SLACK, Elements, Generator
from gridloop.inputs.remarks import Remarks, listed

NOISE = 0.02  # of MBASE: a condenser's losses, say, do not contradict limits of zero
V_MIN_PU, V_MAX_PU = 0.9, 1.1

Units = dict[int, Generator]


def without_absent_limits(case: Elements, remarks: Remarks) -> Elements:
    """Lift the limits of zero that all units have, or that a RAW file's own outputs contradict.

    Zeros are real limits for a condenser's P, and for the Q of a unit at unity power factor.
    """
    units = {n: g for n, g in enumerate(case.generators, 1) if g.on and not g.is_load}
    lifted = _without_p_limits(case, units)
    _warn("active", lifted, remarks)
    units |= lifted
    lifted = _without_q_limits(case, units)
    _warn("reactive", lifted, remarks)
    units |= lifted

    unbounded = {b.number for b in case.buses if b.v_min == b.v_max == 0 and b.kind != ISOLATED}
    if unbounded:
        remarks.warnings.append(
            f"bus {listed(sorted(unbounded))} has voltage limits of zero; {V_MIN_PU:g} and "
            f"{V_MAX_PU:g} pu are taken"
        )
    return replace(
        case,
        buses=[
            b._replace(v_min=V_MIN_PU, v_max=V_MAX_PU) if b.number in unbounded else b
            for b in case.buses
        ],
        generators=[units.get(n, g) for n, g in enumerate(case.generators, 1)],
    )


def _without_p_limits(case: Elements, units: Units) -> Units:
    none_has_any = all(g.p_min <= 0 == g.p_max for g in units.values())
    slacks = {bus.number for bus in case.buses if bus.kind == SLACK}
    lifted = {}
    for number, g in units.items():
        p = g.power.real
        if none_has_any:
            is_absent = p != 0 or g.bus in slacks
        else:
            is_absent = case.is_raw and abs(p) > NOISE * g.mva_base
        if is_absent and g.p_max == 0 and p >= 0:
            lifted[number] = g._replace(p_max=math.inf)
        elif is_absent and g.p_min == g.p_max == 0:
            lifted[number] = g._replace(p_min=-math.inf)
    return lifted


def _without_q_limits(case: Elements, units: Units) -> Units:
    zeros = {n: g for n, g in units.items() if g.regulates and g.q_min == g.q_max == 0}
    none_has_any = len(zeros) == sum(g.regulates for g in units.values())
    return {
        number: g._replace(q_min=-math.inf, q_max=math.inf)
        for number, g in zeros.items()
        if none_has_any or (case.is_raw and abs(g.power.imag) > NOISE * g.mva_base)
    }


def _warn(kind: str, lifted: Units, remarks: Remarks) -> None:
    if lifted:
        remarks.warnings.append(
            f"generator {listed(list(lifted))} has {kind} power limits of zero, which cannot be "
            "meant; it is taken to have none"
        )
