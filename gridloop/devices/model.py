"""What a model consists of, and a part: a model with one unit's values."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, TypeVar

from msgspec import Struct
from msgspec.structs import replace

from gridloop.base.user_code import described

T = TypeVar("T")  # of a model's States: their values, or their Derivatives
LIFTED = 1e6  # a limit, for the linear analysis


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


class Hooks(NamedTuple):
    """The compiled side of a model. Each is called with its parameters, its states and its port.

    `move` returns the states' derivatives. `command` takes up the commands, once in each step.
    `sense` prepares the wires before any part moves. `expose` shows the states to the network, the
    controllers and the meters. `current` is also given a terminal voltage, and returns what the
    device injects. `report` fills in what only a recorded row needs. Beside a `current`, `measure`
    is given all the network's voltages after each solve.
    """

    move: Callable[..., Any]
    command: Callable[..., None] | None = None
    sense: Callable[..., None] | None = None
    expose: Callable[..., None] | None = None
    current: Callable[..., complex] | None = None
    report: Callable[..., None] | None = None
    measure: Callable[..., None] | None = None


class Model:
    """One block diagram. A subclass stands for a role, and wires the diagram to a device's port.

    `records` maps the name of each DYR record to its values' names in order, where _ is one that
    is passed over and `name=1` is not in the record. `lags` names the parameters that must be zero
    or more, and `positive` those that must be more.

    `rest(parameters, inputs)` finds the states at which nothing moves, or raises ValueError for
    parameters that are impossible. `rates(parameters, states, inputs)` gives their derivatives.
    """

    role: ClassVar[str]
    turn: ClassVar[int]  # a part moves after those whose outputs it reads, which have lower turns
    name = ""  # under which the catalogue has it
    plugin = ""  # the module of a user's own that it is from

    def __init__(
        self,
        records: dict[str, str],
        parameters: Any,
        states: Any,
        rest: Callable[[Any, Any], Any],
        rates: Callable[..., Any],
        lags: str = "",
        positive: str = "",
    ) -> None:
        self.records, self.parameters, self.states = records, parameters, states
        self.rest, self.rates, self.lags, self.positive = rest, rates, lags, positive

    @cached_property
    def hooks(self) -> Hooks:
        return self.wire()

    def wire(self) -> Hooks:
        raise NotImplementedError

    @cached_property
    def state_names(self) -> list[str]:
        return [name.replace("_", " ") for name in self.states._fields]


def in_order(parameters: Any) -> str:
    """Name the values of a record that holds all the parameters without a default, in order."""
    return " ".join(name for name in parameters._fields if name not in parameters._field_defaults)


class Part(Struct, frozen=True):
    """A model with its values, by name.

    `label` is what `check` calls it. `place` is its record's, and empty for a typical one.
    """

    model: Model
    values: dict[str, float]
    label: str
    place: str = ""

    def rest(self, inputs: Any) -> Any:
        """Bring it to rest under these inputs. Raises Impossible."""
        with self.blamed():
            return self.model.rest(self.model.parameters(**self.values), inputs)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Turn whatever its model's code raises into Impossible."""
        try:
            yield
        except Impossible:
            raise
        except (ValueError, ArithmeticError) as error:
            raise Impossible(self, str(error)) from None
        except Exception as error:  # a user's model may have any fault
            raise Impossible(self, described(error)) from error

    def with_values(self, **changes: float) -> "Part":
        return replace(self, values=self.values | changes)


class Impossible(Exception):
    """A part has parameters with which it cannot rest."""

    def __init__(self, part: Part, cause: str) -> None:
        super().__init__(part, cause)
        self.part, self.cause = part, cause


def violations(parameters: Any, limits: tuple[Limit, ...]) -> dict[str, float]:
    """Find the limits that a rest is beyond, and where they would have to be."""
    found = {}
    for low, value, high in limits:
        if low and value < getattr(parameters, low):
            found[low] = value
        if high and value > getattr(parameters, high):
            found[high] = value
    return found


def lifted(parameters: Any, limits: tuple[Limit, ...]) -> Any:
    """Move the limits out of the way. Two that are equal switch their signal off, and stay."""
    changes = violations(parameters, limits)
    for low, _, high in limits:
        if not (low and high and getattr(parameters, low) == getattr(parameters, high)):
            changes |= {name: value for name, value in ((low, -LIFTED), (high, LIFTED)) if name}
    return parameters._replace(**changes)
