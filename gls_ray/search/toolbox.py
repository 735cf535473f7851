"""Builds the DEAP toolbox. Nothing that an operator from outside returns is trusted, since the kernels check nothing.

An operator takes its individuals by position, and by name whichever of the offered keywords it wants.
"""

import inspect
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from numbers import Real
from typing import Any

from deap import base, tools

from gls_ray.core.demand import Demand
from gls_ray.core.errors import InputError
from gls_ray.core.graph import Graph, Radio

from .guards import checked_tree, seeded_random
from .individual import Individual, has_cells, individual_of
from .operators import ROLES, find_operator
from .params import LoopParams


def make_toolbox(graph: Graph, params: LoopParams, radio: Radio | None, demand: Demand | None) -> base.Toolbox:
    toolbox = base.Toolbox()
    for role in ROLES:
        function = find_operator(role, getattr(params, role))
        operator = _offering(function, graph=graph, params=params, radio=radio, demand=demand)
        if getattr(params, role) != getattr(type(params), role):
            operator = _Foreign(role, function, operator, graph, getattr(params, role)).call
        toolbox.register(role, operator)
    return toolbox


def _offering(function: Callable[..., Any], **always: object) -> Callable[..., Any]:
    wanted = inspect.signature(function).parameters

    def operator(*individuals: object, **given: object) -> Any:
        return function(*individuals, **{key: value for key, value in (always | given).items() if key in wanted})

    return operator


class _Foreign:
    """An operator other than the algorithm's own."""

    def __init__(
        self, role: str, function: Callable[..., Any], operator: Callable[..., Any], graph: Graph, given: object
    ) -> None:
        self._role, self._function, self._operator, self._graph = role, function, operator, graph
        self._takes_rng = "rng" in inspect.signature(function).parameters
        self._is_deaps = str(getattr(getattr(function, "func", function), "__module__", "")).startswith("deap.")
        self._is_named = isinstance(given, str | Mapping)

    def call(self, *arguments: Any, **given: Any) -> Any:
        lends_random = "rng" in given and not self._takes_rng
        with self._blamed(), seeded_random(given["rng"]) if lends_random else nullcontext():
            if self._role == "select":
                return self._select(*arguments, **given)
            result = self._operator(*arguments, **given)
            match self._role:
                case "populate":
                    return self._populated(iter(result))
                case "mate" | "mutate" | "improve":
                    return self._individual(result)
                case "join":
                    return self._members(result)
                case "evaluate":
                    return self._values(result)
            return result

    def _select(self, population: list[Individual], count: int, **given: Any) -> list[Individual]:
        """Selectors such as selBest return each individual at most once, and are asked again for the rest."""
        if self._function is tools.selTournamentDCD:  # It needs crowding distances, and draws in fours.
            tools.selNSGA2(population, len(population))  # This sets them.
            population = population * 4 * count
        most = len(population) if self._is_deaps else count
        chosen: list[Individual] = []
        while len(chosen) < count:
            chosen += self._members(self._operator(population, min(most, count - len(chosen)), **given))
        return chosen[:count]

    def _populated(self, made: Iterator[object]) -> Iterator[Individual]:
        with self._blamed():
            yield from map(self._individual, made)

    def _values(self, result: object) -> tuple[Real, ...]:
        values = tuple(result) if isinstance(result, Iterable) else ()
        if not values or not all(isinstance(value, Real) for value in values):
            raise self._misfit("a tuple of one or two numbers", result)
        return values

    def _members(self, result: object) -> list[Individual]:
        members = list(result) if isinstance(result, Iterable) else []
        if not members or not all(isinstance(one, Individual) for one in members):
            raise self._misfit("a list of individuals", result)
        return members

    def _individual(self, result: object) -> Individual:
        individual = checked_tree(result, self._graph, f"algorithm.{self._role}")
        assert isinstance(result, Individual)
        return individual_of(result.schedule, result.moves) if has_cells(result) else individual

    def _misfit(self, expected: str, result: object) -> InputError:
        return InputError(f"algorithm.{self._role} must return {expected}, not {type(result).__name__}")

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        """An operator that is named in the settings and trips over its arguments is a wrong setting."""
        try:
            yield
        except (TypeError, ValueError, AttributeError, LookupError, AssertionError) as error:
            if isinstance(error, InputError) or not self._is_named:
                raise
            where = traceback.extract_tb(error.__traceback__)[-1]
            raise InputError(
                f"algorithm.{self._role} does not fit its role: {error!r} in {where.name}, line {where.lineno}"
            ) from error
