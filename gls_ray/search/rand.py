"""Random numbers for kernels: SplitMix64 on a one-word array, since Numba's own generator is global to a thread."""

import numpy as np

from gls_ray.core.jit import inner

EXPONENTIAL = -np.log((np.arange(1024) + 0.5) / 1024)
"""Ten random bits pick an exponential variate from it."""


def stream(rng: np.random.Generator) -> np.ndarray:
    return rng.integers(2**64, size=1, dtype=np.uint64)


@inner
def bits(state: np.ndarray) -> int:
    """63 random bits."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    word = state[0]
    word = (word ^ word >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ word >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return np.int64((word ^ word >> np.uint64(31)) >> np.uint64(1))  # type: ignore[return-value]


@inner
def below(state: np.ndarray, limit: int) -> int:
    return (bits(state) >> 32) * limit >> 31


@inner
def uniform(state: np.ndarray) -> float:
    return (bits(state) >> 10) / 2.0**53


def log_uniform(least: float, most: float, rng: np.random.Generator) -> float:
    return least * (most / least) ** rng.random()
