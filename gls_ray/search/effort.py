"""What the loop tells a local search about the task at hand."""

from collections.abc import Callable
from dataclasses import dataclass


def _never() -> bool:
    return False


@dataclass(frozen=True)
class Effort:
    goal: int
    """A length that ends the run: the lower bound, or the target."""
    record: int
    """The shortest length that the island knows."""
    island: int = 0
    generation: int = 0
    cancelled: Callable[[], bool] = _never
    """Once this is true, the search should return what it has."""
