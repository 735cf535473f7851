"""Operators that exist only to be compared with those of `gls`."""

from gls_ray.search.individual import Individual
from gls_ray.search.lateness import by_last_slots


def evaluate_by_last_slots(individual: Individual) -> tuple[float, float]:
    """Counts the late nodes in the order of children that is best for the length, where that count is mostly noise."""
    return 1 / individual.length, -by_last_slots(individual.schedule).score
