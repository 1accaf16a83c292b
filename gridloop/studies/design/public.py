"""What `gridloop.design` returns."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gridloop.analysis.device_slopes import SIGNALS
from gridloop.analysis.initialisation import Initialisation
from gridloop.analysis.linear import Linear, linearise
from gridloop.analysis.margins import Mode
from gridloop.base.arrays import Array
from gridloop.results.report.page import html_table
from gridloop.studies.design import words
from gridloop.studies.design.analysis import analyse
from gridloop.studies.design.chart import modes_chart

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

INPUTS = "e_fd", "t_r"


class Design(Mapping[str, Any]):
    """A scenario's loop about its first dispatch.

    The open loop is x' = a x + b u and y = c x + d u, in deviations and on the system base, with
    the signals' names in `states`, `inputs` and `outputs`. `modes` are those of the closed loop.
    All that `gridloop design --json` prints is here too, as a key and as an attribute.

        found = gridloop.design("ieee9-step")
        found.delay_margin_s, found.modes.damping_ratio.min()
    """

    def __init__(self, initial: Initialisation) -> None:
        self._initial = initial
        self._numbers: list[int] = initial.inputs.network.generators.number.tolist()
        self._findings, self._spectra = analyse(initial)

    def __getitem__(self, key: str) -> Any:
        return self._findings[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._findings)

    def __len__(self) -> int:
        return len(self._findings)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._findings:
            raise AttributeError(f"a Design has no attribute {name!r}")
        return self._findings[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._findings]

    def __repr__(self) -> str:
        return f"<Design {self['kind']}: {words.verdicts(self._findings)['Loop']}>"

    def _repr_html_(self) -> str:
        verdicts = html_table([], words.verdicts(self._findings).items())
        gains = html_table(*words.gain_table(self._findings))
        return f'<div style="white-space: pre-line">{verdicts}{gains}</div>'

    def plot(self, ax: Any = None) -> "Figure":
        """Draw the closed loop's slow modes in the complex plane, as a matplotlib figure."""
        from gridloop.results.report.figure import plot

        return plot([modes_chart(self._spectra)], ax)

    @cached_property
    def _plant(self) -> Linear:
        return linearise(self._initial.sparse_plant(self._initial.start))

    @property
    def a(self) -> Array:
        return self._plant.a

    @property
    def b(self) -> Array:
        return self._plant.b

    @property
    def c(self) -> Array:
        return self._plant.c

    @property
    def d(self) -> Array:
        return np.zeros((len(self.outputs), len(self.inputs)))

    @property
    def states(self) -> list[str]:
        """Such as `angle_1` or `exciter_field_3`, each ending in its generator's number."""
        return [f"{'_'.join(name.split())}_{self._numbers[i]}" for i, name in self._plant.states]

    @property
    def inputs(self) -> list[str]:
        return [f"{name}_{number}" for name in INPUTS for number in self._numbers]

    @property
    def outputs(self) -> list[str]:
        return [f"{name}_{number}" for name in SIGNALS for number in self._numbers]

    @cached_property
    def modes(self) -> "DataFrame":
        """The slowest first, and one of each complex pair. docs/design.md lists the columns."""
        from pandas import DataFrame

        rows = [
            asdict(mode)
            | {"generator": self._numbers[mode.generator], "pole": mode.pole, "loop": loop}
            for loop, modes in self._spectra.items()
            for mode in modes
        ]
        return DataFrame(rows, columns=[*(field.name for field in fields(Mode)), "pole", "loop"])
