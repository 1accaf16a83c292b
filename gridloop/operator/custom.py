"""A dispatcher or an AGC law of your own: the public types that they work with."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class DispatchSettings:
    """What a dispatcher receives when it is built.

    `period_s` is the time between two dispatches, and `options` is the scenario's
    `operator.options`.
    """

    period_s: float
    base_mva: float
    options: Mapping[str, Any]


@dataclass(frozen=True)
class Outlook:
    """What the operator knows as it plans the period from `time_s`.

    `generators` and `buses` are indexed by their numbers. docs/extending.md lists the columns.
    """

    time_s: float
    net_load_mw: float
    losses_mw: float
    generators: "DataFrame"
    buses: "DataFrame"
    branches: "DataFrame"


class Dispatcher(Protocol):
    """A dispatch of your own, built as `Class(settings)`.

    One with memory also needs `save() -> data` and `restore(data)`.
    """

    def dispatch(self, outlook: Outlook) -> Any:
        """Return the set points for the period.

        They are either a mapping from each generator's number to its MW, or a DataFrame with the
        columns `p_mw` and `v_pu`.
        """


@dataclass(frozen=True)
class AgcSettings:
    """What an AGC law receives when it is built.

    `area` is its area's number, `bias_mw_per_hz` is that area's frequency bias, and `generators`
    has the numbers of the units that it regulates. `period_s`, `restore_s` and `options` are the
    scenario's keys under `control.agc`.
    """

    area: int
    period_s: float
    restore_s: float
    bias_mw_per_hz: float
    generators: Sequence[int]
    options: Mapping[str, Any]


@dataclass(frozen=True)
class AreaState:
    """The state of an area in one round of telemetry, as it was measured at `time_s`.

    `ace_mw` is the area control error, and `regulation_mw` is the total that was last sent.
    `room_mw` has the least and the most that can be added to the set point of each unit that is
    believed to be running.
    """

    time_s: float
    ace_mw: float
    frequency_deviation_hz: float
    interchange_mw: float
    scheduled_mw: float
    regulation_mw: float
    room_mw: Mapping[int, tuple[float, float]]


class AgcLaw(Protocol):
    """An AGC law of your own, built as `Class(settings)`, once for each area.

    One with memory also needs `save() -> data` and `restore(data)`.
    """

    def regulate(self, area: AreaState) -> float | Mapping[int, float]:
        """Return the MW to add to the set points.

        That is either the area's total, or a mapping from each generator's number to its part.
        """
