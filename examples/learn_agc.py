"""Learn a proportional-integral AGC by the cross-entropy method, and compare it with today's.

pip install ".[gym]"
python examples/learn_agc.py
"""

import gymnasium
import numpy as np

import gridloop
import gridloop.gym

STEP = {"at_s": 30, "kind": "step", "load_mw": 100}
scenario = gridloop.load("ieee39-day", {"events": [STEP]})
env = gymnasium.make("gridloop/Regulation-v0", scenario=scenario, episode_s=200)


def score(policy, seeds):
    """The mean return of a policy, which is given this observation and the one before."""
    total = 0.0
    for seed in seeds:
        now, _ = env.reset(seed=seed)
        before, is_over = now, False
        while not is_over:
            action, before = policy(now, before), now
            now, reward, collapsed, timed_out, _ = env.step(action)
            total, is_over = total + reward, collapsed or timed_out
    return total / len(seeds)


def linear(gains):
    """Act on each area's control error, and on its change."""

    def policy(now, before):
        ace, last_ace = (seen.reshape(len(env.unwrapped.areas), -1)[:, 0] for seen in (now, before))
        return np.clip(-gains[0] * ace - gains[1] * (ace - last_ace), -1, 1)

    return policy


def learn(generations=5, size=12):
    random, mean, spread = np.random.default_rng(0), np.zeros(2), np.full(2, 0.3)
    for generation in range(generations):
        tried = random.normal(mean, spread, (size, 2))
        scores = [score(linear(gains), [generation]) for gains in tried]
        best = tried[np.argsort(scores)[-size // 3 :]]
        mean, spread = best.mean(0), best.std(0) + 0.02
    return mean


if __name__ == "__main__":
    gains, unseen = learn(), range(100, 105)
    print(f"No control: {score(linear([0, 0]), unseen):7.2f}")
    print(f"AGC:        {score(lambda now, _: env.unwrapped.agc_action(now), unseen):7.2f}")
    print(f"Learned:    {score(linear(gains), unseen):7.2f}, with the gains {gains.round(2)}")
