"""The environment in which an agent is the AGC."""

import runpy
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from helpers import DETAILED, ROOT, step

import gridloop.gym

NAME = "gridloop/Regulation-v0"
AGC = DETAILED | {"control.kind": "conventional_agc", "duration_s": 100, "load.noise": 0.01}
LOSSY = {"links.operator": {"delay_s": 0.3, "jitter_s": 0.2, "loss": 0.6}}


def play(env, seed, policy=None):
    """Each step's observation and reward, and how the last ended."""
    (observation, _), steps, policy = env.reset(seed=seed), [], policy or env.unwrapped.agc_action
    while True:
        observation, reward, collapsed, timed_out, info = env.step(policy(observation))
        steps.append([*observation, reward])
        if collapsed or timed_out:
            return np.array(steps), collapsed, info["summary"]


def test_it_passes_gymnasiums_check_and_writes_nothing(scenario, tmp_path, monkeypatch):
    path = scenario(AGC, LOSSY)
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gymnasium.make(NAME, scenario=path, episode_s=20).unwrapped)
    assert list(tmp_path.iterdir()) == [path]


def test_a_seed_repeats_an_episode_to_the_bit_also_in_a_vector(scenario):
    keys = {"scenario": scenario(AGC, LOSSY), "episode_s": 60}
    env = gymnasium.make(NAME, **keys)
    first, other, again = (play(env, seed)[0] for seed in (3, 4, 3))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    assert first[:, -2].max() > 1 > first[:, -2].min()  # the age of the news, as reports are lost
    vector = gymnasium.make_vec(NAME, 2, "sync", **keys)
    observations, _ = vector.reset(seed=3)
    observations, rewards, *_ = vector.step([*map(env.unwrapped.agc_action, observations)])
    assert np.array_equal(np.column_stack([observations, rewards]), [first[0], other[0]])


def test_an_agent_with_the_agcs_law_does_what_the_agc_does(scenario, emulate):
    changes = AGC | {"events": [step(0.05)], "links.operator.delay_s": 0.5}
    *_, summary = play(gymnasium.make(NAME, scenario=scenario(changes), episode_s=100), 0)
    run = emulate(changes).summary
    for key in "rms_frequency_deviation_hz", "time_error_s", "regulation_mileage_mw":
        assert summary[key] == pytest.approx(run[key], rel=1e-3)


def test_a_collapse_ends_the_episode_with_the_worst_return(scenario):
    env = gymnasium.make(NAME, scenario=scenario(AGC, {"events": [step(3, 10)]}), episode_s=100)
    steps, collapsed, summary = play(env, 0)
    assert (collapsed, summary["status"]) == (True, "collapsed")
    assert steps[-1, -1] <= -23 * gridloop.gym.LARGEST_COST
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(np.zeros(1))


def test_bad_input_is_refused_in_words(scenario):
    with pytest.raises(gridloop.InputError, match='the agent needs units under "conventional_agc"'):
        gymnasium.make(NAME, scenario=scenario(DETAILED))
    env = gymnasium.make(NAME, scenario=scenario(AGC)).unwrapped
    env.reset()
    with pytest.raises(gridloop.InputError, match="a finite number for each of the 1 areas"):
        env.step([np.nan])


def test_the_example_learns_something():
    example = runpy.run_path(ROOT / "examples/learn_agc.py")
    learned = example["linear"](example["learn"](generations=1, size=6))
    assert example["score"](learned, [100]) > example["score"](example["linear"]([0, 0]), [100]) / 2
