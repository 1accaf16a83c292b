"""The types and ranges that the scenario's keys share."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct
from msgspec.structs import asdict

YEAR_S = 366 * 86_400


def between(low: float, high: float) -> Meta:
    return Meta(ge=low, le=high)


Seconds = Annotated[float, between(0, YEAR_S)]
Period = Annotated[float, between(1e-6, YEAR_S)]
Fraction = Annotated[float, between(0, 1)]
Change = Annotated[float, between(-1, 100)]
Frequency = Annotated[float, between(1, 1000)]
Power = Annotated[float, between(-1e7, 1e7)]
Number = Annotated[int, between(0, 2**31 - 1)]
File = Annotated[str, Meta(min_length=1)]
Offset = Annotated[float, between(-1000, 1000)]
Noise = Annotated[float, between(0, 10)]
Drift = Annotated[float, between(-1e4, 1e4)]
Direction = Literal["up", "down"]


class Section(Struct, frozen=True, kw_only=True):
    """A TOML table."""


def given(*overrides: Section | None) -> dict[str, Any]:
    """The keys that have a value in these tables. A later table wins."""
    pairs = (pair for table in overrides if table for pair in asdict(table).items())
    return {key: value for key, value in pairs if value is not None}
