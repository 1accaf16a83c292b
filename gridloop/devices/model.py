"""What a model of the detailed plant consists of, and what each kind is given.

Everything here is in per unit of the unit's own rating, as in a DYR file. A phasor is d + jq in
the rotor's frame, and `w` is the speed deviation in per unit.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")  # of a model's States: their values, or how each of them moves


class MachineInputs(NamedTuple):
    """Only an inverter follows the set points."""

    e_prime: float
    voltage: complex
    current: complex
    p_ref: float
    q_ref: float


class Windings(NamedTuple):
    """A machine's output: the voltage behind its stator, and its field current Xad Ifd."""

    emf: complex
    i_fd: float


class ExciterInputs(NamedTuple):
    """`v_s` is the stabiliser's signal. At rest, `i_fd` equals the field voltage."""

    v_ref: float
    v_s: float
    v: float
    i_fd: float
    voltage: complex
    current: complex


class GovernorInputs(NamedTuple):
    """`w_sensed` is the speed beyond the deadband. At rest, the turbine gives `p_ref`."""

    w: float
    w_sensed: float
    p_ref: float
    valve_rate: float


class StabiliserInputs(NamedTuple):
    w: float
    p: float
    p_m: float
    voltage: complex
    omega_0: float


class Limit(NamedTuple):
    """The names of the parameters that bound a signal, and the value that they must admit.

    A governor's values must be linear in its power, as its range is worked out from them.
    """

    low: str | None
    value: float
    high: str | None


class Rest(NamedTuple):
    """A model at rest, with its parameters completed by whatever follows from that.

    An exciter rests where its reference is `bias` above the voltage. A machine gives its rotor's
    angle `delta`, its flux, and the reactances x_d + j x_q between its emf and its terminal.
    """

    parameters: Any
    states: tuple[float, ...]
    limits: tuple[Limit, ...] = ()
    bias: float = 0.0
    delta: float = 0.0
    e_prime: float = 0.0
    reactances: complex = 0j


@dataclass(frozen=True)
class Model:
    """One block diagram.

    `records` maps the name of each DYR record to its values' names in order, where _ is one that
    is passed over and `name=1` is not in the record. `lags` names the parameters that must be zero
    or more, and `positive` those that must be more.

    `rest(parameters, inputs)` gives a Rest, or raises ValueError for parameters that are
    impossible. `rates(parameters, states, inputs)` gives the output, and States of Derivatives.
    """

    records: dict[str, str]
    parameters: Any
    states: Any
    rest: Callable[[Any, Any], Rest] = field(repr=False)
    rates: Callable[[Any, Any, Any], tuple[Any, Any]] = field(repr=False)
    lags: str = ""
    positive: str = ""


def in_order(parameters: Any) -> str:
    """The names of a record that holds all the parameters without a default, in their order."""
    return " ".join(name for name in parameters._fields if name not in parameters._field_defaults)
