"""Runs an algorithm from outside the package: a generator of individuals, each of which is checked and offered."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext
from pkgutil import resolve_name
from typing import Any, NamedTuple

import numpy as np

from gls_ray.core.errors import InputError, NoScheduleError, near_matches
from gls_ray.core.run import Run

from .guards import Guard, seeded_random
from .individual import Individual

OFFERED = ("graph", "rng", "effort", "radio", "demand")


class Params(NamedTuple):
    name: str
    function: Callable[..., Any]
    keywords: dict[str, Any]
    """All of its own parameters, with the defaults of those that were not given."""


def load(name: str) -> Callable[..., Any]:
    try:
        function = resolve_name(name)
    except (Exception, SystemExit) as error:  # Importing runs the user's module, which can raise anything.
        raise InputError(f"cannot import the algorithm {name!r}: {error!r}") from error
    if not callable(function):
        raise InputError(f"the algorithm {name} must be a function, not a {type(function).__name__}")
    return function


def own_parameters(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    return {key: one for key, one in inspect.signature(function).parameters.items() if key not in OFFERED}


def make_params(name: str, function: Callable[..., Any], given: Mapping[str, Any]) -> Params:
    own = own_parameters(function)
    named = {key: one.default for key, one in own.items() if one.kind not in (one.VAR_KEYWORD, one.VAR_POSITIONAL)}
    takes_any = any(one.kind is one.VAR_KEYWORD for one in own.values())
    for key in given:
        if key in OFFERED or key not in named and not takes_any:
            raise InputError(f"{name} has no parameter {key!r}.{near_matches(key, named)}")
    for key in (key for key, default in named.items() if default is inspect.Parameter.empty and key not in given):
        raise InputError(f"{name} needs a value for its parameter {key!r}. Only {', '.join(OFFERED)} are filled in.")
    return Params(name, function, named | dict(given))


class _Effort:
    """An `Effort` that follows the run, since a generator is given it only once."""

    island = generation = 0

    def __init__(self, run: Run) -> None:
        self._run = run

    @property
    def goal(self) -> int:
        return max(self._run.bound, self._run.settings.target or 0)

    @property
    def record(self) -> int:
        return self._run.network.nodes if self._run.length is None else self._run.length

    def cancelled(self) -> bool:
        return self._run.stop_reason() is not None


def search(run: Run, params: Params) -> str:
    wanted, rng = inspect.signature(params.function).parameters, np.random.default_rng(run.settings.seed)
    guard = Guard(f"the algorithm {params.name}", run.graph)
    offered = {key: guard.lend(part) for key, part in run.problem._asdict().items() if key in wanted}
    offered |= {key: value for key, value in {"rng": rng, "effort": _Effort(run)}.items() if key in wanted}
    with nullcontext() if "rng" in wanted else seeded_random(rng):
        trees = _yields(guard, params, offered)
        while (individual := run.unless_abandoned(lambda: next(trees, None))) is not None:
            run.offer(individual.schedule)
            run.tick()
            if reason := run.stop_reason():
                return reason
    if run.best is None and not run.is_interrupted:
        raise NoScheduleError(f"the algorithm {params.name} ended without yielding an individual")
    return run.stop_reason() or "finished"


def _yields(guard: Guard, params: Params, offered: dict[str, Any]) -> Iterator[Individual]:
    with guard.running("raised"):
        made = params.function(**offered, **params.keywords)
    if not hasattr(made, "__iter__"):
        raise InputError(
            f"the algorithm {params.name} must yield its individuals, but it returned {type(made).__name__}"
        )
    yield from guard.each(made, "raised")
