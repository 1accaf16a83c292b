"""Random streams without state: a draw is a function of a stream's key and an index.

So a stream is untouched by every other, needs no saving, and outlasts any NumPy release.
"""

import hashlib
import math

import numpy as np

from gridloop.base.arrays import Array
from gridloop.base.jit import compiled, entry
from gridloop.base.phasors import phasor


def stream(seed: int, name: str) -> np.uint64:
    """The key of the stream with this name."""
    digest = hashlib.blake2b(f"{seed}/{name}".encode(), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))


@compiled
def uniform(key: np.uint64, index: int) -> float:
    """A draw between 0 and 1, both excluded, from the SplitMix64 sequence."""
    z = key + np.uint64(index) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    z = z ^ (z >> np.uint64(31))
    return (float(np.int64(z >> np.uint64(12))) + 0.5) * 2.0**-52


@compiled
def normal(key: np.uint64, index: int) -> float:
    """A standard normal draw, by the Box-Muller transform."""
    radius = math.sqrt(-2 * math.log(uniform(key, 2 * index)))
    return radius * phasor(2 * math.pi * uniform(key, 2 * index + 1)).real


@compiled
def wander(value: float, memory: float, key: np.uint64, index: int) -> float:
    """One exact step of a unit Ornstein-Uhlenbeck process, with memory = exp(-step / time)."""
    return memory * value + math.sqrt(1 - memory * memory) * normal(key, index)


def wandering(key: np.uint64, memory: float, count: int) -> Array:
    """A stationary path of that process. A longer path starts with the shorter one."""
    path = np.empty(count)
    _fill_path(path, key, memory)
    return path


@entry
def _fill_path(path: Array, key: np.uint64, memory: float) -> None:
    value = normal(key, 0)
    for index in range(len(path)):
        path[index] = value
        value = wander(value, memory, key, index + 1)
