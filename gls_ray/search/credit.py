"""Adaptive operator selection, as in ALNS (Ropke and Pisinger, 2006): work goes to the ways that have lately gained.

Work is counted in moves and propagations, and never in seconds, so a seed still fixes a run.
"""

from typing import NamedTuple

import numpy as np

_MEMORY = 0.95
"""What is left of a way's record after each further try of it."""


class Credit(NamedTuple):
    """What one way has lately gained, and the work that it took in units of a usual try. It starts with one success."""

    gain: float = 1.0
    work: float = 1.0

    @property
    def rate(self) -> float:
        return self.gain / self.work

    def after(self, gain: float, work: float) -> "Credit":
        return Credit(_MEMORY * self.gain + gain, _MEMORY * self.work + work)


def draw(credits: tuple[Credit, ...], rng: np.random.Generator) -> int:
    """By roulette. A way that has not paid keeps some chance, since the search changes as it goes."""
    rates = np.array([credit.rate for credit in credits])
    odds = rates + rates.mean() / 5
    return int(rng.choice(len(odds), p=odds / odds.sum()))
