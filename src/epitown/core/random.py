"""Keyed random numbers: a draw is a function of what it is for, never of how many came before it.

A key names a stream, and an occasion is a whole number that picks one draw from it, such as a person's
number. This gives common random numbers: two strategies make the same draws wherever their histories agree,
and no result depends on the number of workers.
"""

import hashlib
import math

import numpy as np

from epitown.core.jit import Array, inline, kernel

Key = np.uint64


def stream(*names: object) -> Key:
    """The key of a named stream, such as `stream(seed, run, "course")`."""
    text = "\x1f".join(map(str, names))
    return np.uint64(int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little"))


def generator(*names: object) -> np.random.Generator:
    """A NumPy generator for a stream that is used once, from start to end."""
    return np.random.default_rng(int(stream(*names)))


@inline
def derive(key: Key, occasion: int) -> Key:
    """The key of one occasion within a stream: that element of SplitMix64 (Steele, Lea and Flood 2014)."""
    z = np.uint64(key) + np.uint64(occasion + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inline
def uniform(key: Key, occasion: int) -> float:
    """A uniform draw from [0, 1), made from the top 53 bits of the occasion's key."""
    return float(np.int64(derive(key, occasion) >> np.uint64(11))) * 2.0**-53


@inline
def below(key: Key, occasion: int, count: int) -> int:
    """A uniform draw from the whole numbers 0 to count - 1."""
    return int(uniform(key, occasion) * count)


@inline
def exponential(key: Key, occasion: int) -> float:
    """A draw from the exponential distribution with mean 1."""
    return -math.log(1.0 - uniform(key, occasion))


@kernel
def _mark(key: Key, share: float, chosen: Array) -> None:
    for person in range(len(chosen)):
        chosen[person] = uniform(key, person) < share


def sample(key: Key, people: int, share: float) -> Array:
    """A mask over so many people, in which each is chosen with the chance `share`.

    Under one key, those chosen at a larger share include those chosen at a smaller one.
    """
    chosen = np.empty(people, np.bool_)
    _mark(key, float(share), chosen)
    return chosen
