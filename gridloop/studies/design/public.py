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
    """A scenario's control loop, linearised about its first dispatch.

    The open loop is `x' = a x + b u` and `y = c x + d u`, in continuous time and with the network
    eliminated. It includes the governors, and the exciters that run. Its signals are deviations
    from the first dispatch, in rad, rad/s, and per unit on the system base.

    Every key that `gridloop design --json` prints is here too, both as an attribute and as an item.

        found = gridloop.design("ieee9-step")
        found["stable"], found.delay_margin_s, found.modes.damping_ratio.min()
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
        """Draw the closed loop's modes that decay by less than 5 per second, in the complex plane.

        `ax` is the matplotlib axes to draw into, by default those of a new figure. Returns the
        figure.
        """
        from gridloop.results.report.figure import plot

        return plot([modes_chart(self._spectra)], ax)

    @cached_property
    def _plant(self) -> Linear:
        return linearise(self._initial.sparse_plant(self._initial.start))

    @property
    def a(self) -> Array:
        """The state matrix of the open loop."""
        return self._plant.a

    @property
    def b(self) -> Array:
        """The input matrix of the open loop."""
        return self._plant.b

    @property
    def c(self) -> Array:
        """The output matrix of the open loop."""
        return self._plant.c

    @property
    def d(self) -> Array:
        """The feedthrough matrix of the open loop, which is zero."""
        return np.zeros((len(self.outputs), len(self.inputs)))

    @property
    def states(self) -> list[str]:
        """The names of the states, such as `angle_1`, `speed_1` or `exciter_field_3`. Each ends in
        its generator's number.
        """
        return [f"{'_'.join(name.split())}_{self._numbers[i]}" for i, name in self._plant.states]

    @property
    def inputs(self) -> list[str]:
        """The names of the inputs, which are `e_fd_N` and `t_r_N` for each generator N."""
        return [f"{name}_{number}" for name in INPUTS for number in self._numbers]

    @property
    def outputs(self) -> list[str]:
        """The names of the outputs, which are `delta_N`, `w_N`, `e_prime_N`, `torque_N`, `p_N` and
        `v_N` for each generator N.
        """
        return [f"{name}_{number}" for name in SIGNALS for number in self._numbers]

    @cached_property
    def modes(self) -> "DataFrame":
        """The modes of the closed loop with its delays, the slowest first.

        There is a row for each real mode and each complex pair. The columns are `decay_per_s`,
        `frequency_hz`, `damping_ratio`, the `generator` and `state` that participate most, the
        complex `pole`, and `loop`. The `loop` is "sampled", but under `conventional_agc` the first
        rows have "agc": they are the modes as seen at the period of the automatic generation
        control.
        """
        from pandas import DataFrame

        rows = [
            asdict(mode)
            | {"generator": self._numbers[mode.generator], "pole": mode.pole, "loop": loop}
            for loop, modes in self._spectra.items()
            for mode in modes
        ]
        return DataFrame(rows, columns=[*(field.name for field in fields(Mode)), "pole", "loop"])
