"""A spanning forest as DEAP sees it. The classes are written out because those of `deap.creator` do not pickle."""

from dataclasses import dataclass, field
from functools import cached_property

from deap import base

from gls_ray.core.graph import Genes, Ints, Schedule
from gls_ray.core.scheduling.tree import schedule_tree


class Fitness(base.Fitness):
    """Greater is better. The first value is 1 / length, and a second breaks ties."""

    weights = (1.0, 1.0)


@dataclass(eq=False)
class Individual:
    """`parent` is an int32 array: each node's receiver, and -1 for a sink. Operators never change it in place.

    With `channels` or `min_delivery` it also carries its cells. One that is made from parents alone is given some.
    """

    parent: Ints
    moves: int = 0
    """The moves that local search tried in making it."""
    fitness: Fitness = field(default_factory=Fitness)
    is_newcomer: bool = False
    """Whether it is a random tree that has had no local search yet."""

    def __len__(self) -> int:
        """The size by which DEAP's selDoubleTournament compares."""
        return len(self.parent)

    @cached_property
    def schedule(self) -> Schedule:
        return schedule_tree(self.parent)

    @cached_property
    def length(self) -> int:
        return self.schedule.length


def individual_of(genes: Genes, moves: int = 0) -> Individual:
    if not isinstance(genes, Schedule):
        return Individual(genes, moves)
    individual = Individual(genes.parent.copy(), moves)
    individual.schedule = genes
    return individual


def genes_of(individual: Individual) -> Genes:
    """All that cannot be worked out again."""
    known = vars(individual).get("schedule")
    is_its_own = known is not None and known.is_timed and (known.parent == individual.parent).all()
    return individual.schedule if is_its_own else individual.parent


def has_cells(individual: Individual) -> bool:
    return isinstance(genes_of(individual), Schedule)
