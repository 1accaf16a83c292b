"""A run without a folder that stops at each round of the AGC, for an agent to take its place."""

import math
import warnings

import numpy as np

from gridloop.analysis.initialisation import Initialisation, initialise
from gridloop.analysis.tuning.tuned import with_tuned_gains
from gridloop.base.arrays import Array
from gridloop.base.clock import SECOND, round_up, to_ns
from gridloop.base.progress import Progress
from gridloop.emulator.loop.context import NOWHERE, RunContext
from gridloop.emulator.loop.inline import Inline
from gridloop.emulator.loop.runner import Runner
from gridloop.emulator.plant.plant import Plant
from gridloop.errors import InputError
from gridloop.inputs.reading import read_inputs
from gridloop.inputs.scenario.toml_file import Source
from gridloop.laws import area_control
from gridloop.operator.custom import AreaState
from gridloop.results.folder import Summary
from gridloop.wire.messages import AreaReport, Orders, ToOperator


def prepare_episodes(source: Source, episode_s: float) -> Initialisation:
    """Do once what all episodes of a scenario share."""
    inputs = read_inputs(source)
    if episode_s > inputs.scenario.duration_s:
        inputs = read_inputs(inputs.scenario, {"duration_s": episode_s})
    scenario, progress = inputs.scenario, Progress(warn=warnings.warn)
    progress.warn_of_all(inputs.remarks.warnings)
    initial = with_tuned_gains(initialise(inputs), progress)
    if not initial.agc:
        cause = 'the agent needs units under "conventional_agc" that have a governor and a share'
        raise InputError(scenario.origin.problem("control.kind", cause))
    if scenario.helics:
        raise InputError(scenario.origin.problem("helics", "an episode cannot be a federate"))
    if episode_s <= 2 * scenario.control.agc.period_s:
        raise InputError(f"episode_s: must be over two periods of the AGC, not {episode_s:g}")
    Plant(initial)  # which works out all that an initialisation keeps
    return initial


class Listening(Inline):
    """An operator that leaves the areas' `reports` for the agent."""

    def __init__(self, context: RunContext) -> None:
        super().__init__(context)
        self.reports: list[AreaReport] = []

    def tick(self, now_ns: int, inbox: list[ToOperator]) -> Orders:
        self.reports += [item for item in inbox if isinstance(item, AreaReport)]
        return super().tick(now_ns, [item for item in inbox if not isinstance(item, AreaReport)])


class Episode:
    """The agent's turn comes one sample after the reports of a round can have arrived.

    `states` are what the operator last heard of each area that has units under AGC.
    """

    def __init__(self, initial: Initialisation, episode_s: float, seed: int) -> None:
        initial = initial.with_seed(seed)
        scenario, self.plant = initial.inputs.scenario, Plant(initial)
        context = RunContext(initial, self.plant, {}, NOWHERE, "inline", Progress())
        self.nodes = Listening(context)
        self.runner = Runner(context, self.nodes, None)
        self.runner.end_ns, self.summary = to_ns(episode_s), Summary()
        assert self.nodes.operator.agc
        self.agc, self.period_s = self.nodes.operator.agc, scenario.control.agc.period_s
        self.areas = [area for area, members in enumerate(self.agc.members) if len(members)]
        self.area_numbers = [self.agc.area_numbers[area] for area in self.areas]
        self.scale_mw = self.agc.design.bias[self.areas] * 0.2 * math.pi * self.agc.base_mva
        self.states = [AreaState(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, {}) for _ in self.areas]
        links = (scenario.links.operator.of(number, "up") for number in self.agc.numbers)
        slowest_s = max(link.delay_s + link.jitter_s for link in links)
        self.wait_ns = round_up(to_ns(slowest_s), self.plant.sample_ns) + self.plant.sample_ns
        self.count, self.rounds = 0, self.agc.rounds([], 0.0)

    @property
    def time_s(self) -> float:
        return self.plant.now_ns / SECOND

    @property
    def is_over(self) -> bool:
        return self.runner.is_over

    @property
    def has_collapsed(self) -> bool:
        return self.runner.collapse is not None

    @property
    def rounds_left(self) -> int:
        return math.ceil((self.runner.end_ns / SECOND - self.time_s) / self.period_s)

    def next_round(self) -> None:
        """Go on to the agent's next turn, or to the end."""
        self.count += 1
        reported_ns = round_up(self.count * to_ns(self.period_s), self.plant.sample_ns)
        self.runner.advance(reported_ns + self.wait_ns)
        self.rounds, self.nodes.reports = self.agc.rounds(self.nodes.reports, self.time_s), []
        for round_ in self.rounds:
            if round_.zone.is_largest:
                self.states[self.areas.index(round_.zone.area)] = self.agc.state_in(round_)

    def regulate(self, change_mw: Array) -> None:
        """Change the regulation of each area that has reported, in its largest island."""
        for round_ in self.rounds:
            change = change_mw[self.areas.index(round_.zone.area)] / self.agc.base_mva
            for signal in self.agc.signals(round_, change if round_.zone.is_largest else None):
                self.runner.loop.send(signal)

    def true_errors_mw(self) -> Array:
        """Give each area's control error as it is now, whatever the operator has heard."""
        errors = []
        for area in (self.plant.meter.areas.areas[a] for a in self.areas):
            stray = area.interchange - area_control.scheduled(area, self.time_s)
            w = self.plant.islands.speed(area.island)
            errors.append(area_control.control_error(stray, area.bias, w))
        return np.array(errors) * self.agc.base_mva

    def conclude(self) -> Summary:
        """Give the summary, without the wall time, so that a seed repeats all of it."""
        self.runner.finish()
        self.summary = {k: v for k, v in self.runner.summary.items() if k != "wall_s"}
        return self.summary
