"""Islands on a ring, each sending its best tree to the next at intervals."""

import heapq
from collections.abc import Callable
from concurrent.futures import ALL_COMPLETED, FIRST_COMPLETED, Future, wait
from time import sleep

from deap import tools

from gls_ray.core.graph import Genes, is_wide
from gls_ray.core.run import Population, Run
from gls_ray.search.effort import QUICK_GENERATIONS
from gls_ray.search.individual import genes_of
from gls_ray.search.loop import Evolution, Island
from gls_ray.search.params import LoopParams

_NODES_TO_SHARE_ONE_TREE, _NODES_IF_WIDE = 50_000, 10_000
"""From this size generations are few, and islands do better by mending different parts of one tree than apart."""


class Archipelago:
    """Keeps a generation of every island under way, and reports the results to the run.

    With `generations` set, timing must not matter: an island waits for the emigrant of its own generation, and results
    are reported in the order (generation, island). Without, nobody waits.
    """

    def __init__(
        self, run: Run, params: LoopParams, islands: int, submit: Callable[..., Future], known: list[Genes]
    ) -> None:
        """An island goes on from its population in the run, or else starts with the `known` trees."""
        self._run, self._params, self._submit = run, params, submit
        self._share_one_tree = run.network.nodes >= (_NODES_IF_WIDE if is_wide(run.graph) else _NODES_TO_SHARE_ONE_TREE)
        self.is_held = False
        """While it is, no island goes beyond the quick start."""
        self._in_step = run.settings.generations is not None
        self._busy: dict[Future, int] = {}
        self._unreported: list[tuple[int, int, Island]] = []
        self._emigrants: dict[tuple[int, int], Genes] = {}
        self._arrivals: list[list[Genes]] = [[] for _ in range(islands)]
        run.logbook = self._logbook = run.logbook if isinstance(run.logbook, tools.Logbook) else tools.Logbook()

        run.populations = {index: saved for index, saved in run.populations.items() if index < islands}
        self._islands = []
        for index in range(islands):
            generation, trees = run.populations.get(index) or Population(0, known)
            self._islands.append(Island(index, generation))
            self._busy[submit(Evolution.initialise, self._islands[index], trees)] = index

    @property
    def at_rest(self) -> bool:
        return not self._busy and not self.is_waiting

    @property
    def is_waiting(self) -> bool:
        """Whether only `is_held` keeps the islands from going on."""
        return self.is_held and not self._busy and any(map(self._goes_on, self._islands))

    @property
    def reached_generations(self) -> bool:
        return any(self._is_last(island) for island in self._islands)

    @property
    def can_finish(self) -> bool:
        """Whether the islands' trees are of the kind that SAT can finish."""
        return any(island.first_slots_decide for island in self._islands)

    def inject(self, tree: Genes) -> None:
        """A tree from outside joins every island, and wakes those that had stagnated."""
        for arrivals in self._arrivals:
            arrivals.append(tree)

    def step(self, timeout: float) -> None:
        """Wait up to `timeout` for generations to end, and start those that can follow."""
        self._collect(timeout, FIRST_COMPLETED)
        pending = [
            (island.generation + bool(island.population), island.index)
            for island in self._islands
            if self._goes_on(island)
        ]
        self._report(min(pending) if pending and self._in_step else None)
        if not self._run.stop_reason():
            for island in self._islands:
                if island.index not in self._busy.values() and self._goes_on(island):
                    self._start(island)

    def finish(self, timeout: float) -> None:
        """After the tasks were cancelled: take what they had found."""
        self._collect(timeout, ALL_COMPLETED)
        self._report(None)

    def _goal(self) -> int:
        return max(self._run.bound, self._run.settings.target or 0)

    def _is_last(self, island: Island) -> bool:
        limit = self._run.settings.generations
        return limit is not None and island.generation >= limit

    def _goes_on(self, island: Island) -> bool:
        if not island.population:
            return True
        lively = island.stagnant_for < self._params.stagnation or bool(self._arrivals[island.index])
        return lively and not self._is_last(island) and island.best.length > self._goal()

    def _migrates(self, island: Island) -> bool:
        interval = self._params.migration_interval
        if self._share_one_tree:
            interval = min(interval, 1)
        return len(self._islands) > 1 and interval > 0 and island.generation > 0 and island.generation % interval == 0

    def _start(self, island: Island) -> None:
        if self.is_held and island.generation >= QUICK_GENERATIONS:
            return
        immigrants = self._arrivals[island.index]
        if self._migrates(island):
            source = self._islands[island.index - 1]
            behind = source.generation < island.generation or not source.population
            if behind and self._in_step and self._goes_on(source):
                return
            if source.population:
                immigrants.append(self._emigrants.pop((source.index, island.generation), genes_of(source.emigrant)))
        self._arrivals[island.index] = []
        self._busy[self._submit(Evolution.advance, island, immigrants, self._goal())] = island.index

    def _collect(self, timeout: float, until: str) -> None:
        if not self._busy:
            sleep(timeout if until == FIRST_COMPLETED else 0)
        for future in wait(self._busy, timeout, until).done:
            island = self._islands[self._busy.pop(future)] = future.result()
            if island.population:
                heapq.heappush(self._unreported, (island.generation, island.index, island))
                if self._in_step and self._migrates(island):
                    self._emigrants[island.index, island.generation] = genes_of(island.emigrant)

    def _report(self, before: tuple[int, int] | None) -> None:
        run = self._run
        while self._unreported and (before is None or self._unreported[0][:2] < before):
            island = heapq.heappop(self._unreported)[2]
            if run.stop_reason() in ("optimal", "target") and self._in_step:
                continue
            lengths = [individual.length for individual in island.population]
            self._logbook.record(
                seconds=round(run.seconds, 3),
                island=island.index,
                generation=island.generation,
                shortest=min(lengths),
                longest=max(lengths),
                moves=island.moves,
                late=island.late,
            )
            run.populations[island.index] = Population(island.generation, list(map(genes_of, island.population)))
            run.moves += island.moves
            run.offer(island.best.schedule)
            if island.best.length == run.length:
                run.late = min(island.late, run.late or island.late)
