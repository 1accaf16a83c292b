"""A Gymnasium environment in which the agent is the automatic generation control (AGC).

Importing this module registers it:

    env = gymnasium.make("gridloop/Regulation-v0", scenario="ieee39-day", episode_s=600)
"""

import math
from numbers import Real
from typing import Any

import numpy as np

from gridloop.base.arrays import Array
from gridloop.errors import InputError, missing_extra
from gridloop.inputs.scenario.toml_file import Source
from gridloop.running.episodes import Episode, prepare_episodes

try:
    import gymnasium
except ImportError as error:
    raise ImportError(missing_extra("gridloop.gym", "Gymnasium", "gym")) from error

OBSERVED = "ace", "frequency", "interchange", "regulation", "room_down", "room_up", "age"
LARGEST_OBSERVED, LARGEST_COST = 1000.0, 100.0


class RegulationEnv(gymnasium.Env):
    """At each round of the AGC, the agent changes each area's regulation. docs/gym.md has the rest.

    Powers are in units of `scale_mw`, which is each of the `areas`' bias for 0.1 Hz.
    """

    def __init__(
        self, scenario: Source = "ieee39-day", episode_s: float = 600, effort: float = 1.0
    ) -> None:
        for name, value in ("episode_s", episode_s), ("effort", effort):
            if not (isinstance(value, Real) and 0 <= value < math.inf):
                raise InputError(f"{name}: must be a number of 0 or more, not {value!r}")
        self._initial, self._effort = prepare_episodes(scenario, float(episode_s)), effort
        self._episode_s = float(episode_s)
        self._episode = first = Episode(self._initial, self._episode_s, seed=0)
        self.areas, self.scale_mw = first.area_numbers, first.scale_mw
        self.action_space = gymnasium.spaces.Box(-1, 1, (len(self.areas),))
        size = len(self.areas) * len(OBSERVED)
        self.observation_space = gymnasium.spaces.Box(-LARGEST_OBSERVED, LARGEST_OBSERVED, (size,))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        super().reset(seed=seed)
        drawn = int(self.np_random.integers(2**63)) if seed is None else seed % 2**63
        self._episode = Episode(self._initial, self._episode_s, drawn)
        self._episode.next_round()
        return self._observation(), {"time_s": self._episode.time_s}

    def step(self, action: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        episode, change = self._episode, np.asarray(action, float)
        if change.shape != (len(self.areas),) or not np.isfinite(change).all():
            wanted = f"a finite number for each of the {len(self.areas)} areas"
            raise InputError(f"action: must be {wanted}, not {action!r}")
        if episode.is_over and episode.summary:
            raise gymnasium.error.ResetNeeded("the episode is over")
        change = change.clip(-1, 1)
        episode.regulate(change * self.scale_mw)
        episode.next_round()
        errors = episode.true_errors_mw() / self.scale_mw
        cost = min(float(np.mean(errors**2 + self._effort * change**2)), LARGEST_COST)
        if episode.has_collapsed:  # so that a collapse is never a way out of a bad episode
            cost = LARGEST_COST * (1 + episode.rounds_left)
        info: dict[str, Any] = {"time_s": episode.time_s}
        if episode.is_over:
            info["summary"] = episode.conclude()
        is_truncated = episode.is_over and not episode.has_collapsed
        return self._observation(), -cost, episode.has_collapsed, is_truncated, info

    def agc_action(self, observation: Array) -> Array:
        """Give the action that the scenario's own AGC would take, as a baseline."""
        keys = self._initial.inputs.scenario.control.agc
        ace = np.reshape(observation, (len(self.areas), len(OBSERVED)))[:, 0]
        return (-ace * keys.period_s / keys.restore_s).clip(-1, 1).astype(np.float32)

    def _observation(self) -> Array:
        episode, rows = self._episode, []
        for state, scale_mw in zip(episode.states, self.scale_mw, strict=True):
            down_mw, up_mw = np.reshape([*state.room_mw.values()], (-1, 2)).sum(0)
            stray_mw = state.interchange_mw - state.scheduled_mw
            ace, *others = np.array([state.ace_mw, stray_mw, state.regulation_mw, down_mw, up_mw])
            age = (episode.time_s - state.time_s) / episode.period_s
            frequency = state.frequency_deviation_hz / 0.1
            rows += [ace / scale_mw, frequency, *np.divide(others, scale_mw), age]
        return np.clip(rows, -LARGEST_OBSERVED, LARGEST_OBSERVED).astype(np.float32)


gymnasium.register("gridloop/Regulation-v0", "gridloop.gym:RegulationEnv")
