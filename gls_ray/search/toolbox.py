"""Builds the DEAP toolbox.

An operator takes its individuals by position, and by name whichever of `graph`, `params`, `rng` and `effort` it wants.
"""

import inspect
import random
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from deap import base

from gls_ray.core.errors import InputError
from gls_ray.core.graph import Graph
from gls_ray.core.tree import is_spanning_forest

from .individual import Individual
from .params import OPERATORS, LoopParams

_MAKES_TREES = ("mate", "mutate", "improve")
_GLOBAL_RANDOM = threading.Lock()


def make_toolbox(graph: Graph, params: LoopParams) -> base.Toolbox:
    toolbox = base.Toolbox()
    for name in OPERATORS:
        toolbox.register(name, _bind(name, params.operator(name), graph, params))
    return toolbox


def _bind(name: str, function: Callable[..., Any], graph: Graph, params: LoopParams) -> Callable[..., Any]:
    wanted = inspect.signature(function).parameters
    is_ours = getattr(function, "__module__", "").startswith(__package__)

    def operator(*individuals: object, **given: Any) -> Any:
        keywords = {key: value for key, value in {"graph": graph, "params": params, **given}.items() if key in wanted}
        if is_ours:
            return function(*individuals, **keywords)
        if "rng" in given and "rng" not in wanted:
            result = _with_seeded_random(lambda: function(*individuals, **keywords), given["rng"])
        else:
            result = function(*individuals, **keywords)
        if name == "populate":
            return (_checked(name, individual, graph) for individual in result)
        return _checked(name, result, graph) if name in _MAKES_TREES else result

    return operator


def _with_seeded_random(call: Callable[[], Any], rng: np.random.Generator) -> Any:
    """DEAP's own operators draw from the global `random`: lend it to them seeded, and give it back as it was."""
    with _GLOBAL_RANDOM:
        state = random.getstate()
        random.seed(int(rng.integers(2**63)))
        try:
            return call()
        finally:
            random.setstate(state)


def _checked(name: str, result: object, graph: Graph) -> Individual:
    if not isinstance(result, Individual):
        raise InputError(f"algorithm.{name} must return a gls_ray.Individual, not {type(result).__name__}")
    individual = Individual(np.array(result.parent, dtype=np.int32), result.moves)
    if not is_spanning_forest(graph, individual.parent):
        raise InputError(f"algorithm.{name} returned parents that are not a spanning forest of the network")
    return individual
