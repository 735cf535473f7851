"""A spanning forest as DEAP sees it. The classes are written out because those of `deap.creator` do not pickle."""

from dataclasses import dataclass, field
from functools import cached_property

from deap import base

from gls_ray.core.graph import Ints, Schedule
from gls_ray.core.tree import schedule_tree


class Fitness(base.Fitness):
    """Greater is better. The first value is 1 / length, and a second breaks ties."""

    weights = (1.0, 1.0)


@dataclass(eq=False)
class Individual:
    """`parent` is an int32 array: each node's receiver, and -1 for a sink. Operators never change it in place."""

    parent: Ints
    moves: int = 0
    """The moves that local search tried in making it."""
    fitness: Fitness = field(default_factory=Fitness)

    def __len__(self) -> int:
        """The size by which DEAP's selDoubleTournament compares."""
        return len(self.parent)

    @cached_property
    def schedule(self) -> Schedule:
        return schedule_tree(self.parent)

    @cached_property
    def length(self) -> int:
        return self.schedule.length
