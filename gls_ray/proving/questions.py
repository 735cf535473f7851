"""Which provers suit a network, and which horizons they are asked about."""

from functools import cache
from typing import NamedTuple

import numpy as np

from gls_ray.core.bounds.capacity import is_set_by_hubs
from gls_ray.core.run import Run
from gls_ray.exact.calls import WHOLE, Scope, count_calls
from gls_ray.exact.lp import Method

from .few_targets import towards

_LONGEST_PLANNED_SECONDS = 600
_SMALL_MODEL = 40_000
_THIN = 0.1
"""A few targets are worth asking about if the model for the farthest node is less than this share of the whole."""

_EXACT_SLOTS = (10, 8, 6, 4)
"""The lumped model keeps the most of these with which it is small."""

_WIDEST_GAP_FOR_SAT = 2
"""With `channels` or `min_delivery`, SAT neither beats nor refutes a schedule that is farther from the bound."""

_DEEPEST_CASE = 24


class Prover(NamedTuple):
    name: str
    method: str
    patience: float
    """The share of the time limit for which it may keep a core from the search."""
    calls_per_second: int
    """It is skipped if the model is larger than this times its patience."""
    variant: str = ""


_LP, _FEW = "gls_ray.exact.lp:prove", "gls_ray.proving.few_targets:"
SAT = Prover("sat", "gls_ray.exact.sat:prove", 0.2, 60_000)
LIMITED_SAT = SAT._replace(patience=0.6, calls_per_second=10_000, variant="limited")
PLAIN_LP = Prover("lp", _LP, 0.3, 20_000)
TIGHT_LP = Prover("lp", _LP, 0.4, 5_000, "tight")
LUMPED_LP = Prover("lp", _LP, 0.5, 60_000, "lumped")
FEW_SAT = Prover("sat", _FEW + "prove_by_sat", 0.8, 40_000)
CLIQUE_SAT = Prover("sat", _FEW + "prove_by_clique", 0.3, 20_000)
FEW_LP = Prover("lp", _FEW + "prove_by_lp", 0.1, 15_000)


class Questions:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._limited = Scope(run.radio, demand=run.demand)
        self._suitable = cache(self._find_suitable)

    def open(self) -> list[tuple[Prover, int]]:
        """SAT may also find a schedule, so it is asked about the length less one as well as about the bound."""
        run = self._run
        assert run.length is not None
        questions = []
        if self._limited.is_plain or run.length - run.bound <= _WIDEST_GAP_FOR_SAT:
            questions += [(prover, run.length - 1) for prover in self._suitable(run.length - 1) if prover.name == "sat"]
        questions += [(prover, run.bound) for prover in self._suitable(run.bound)]
        return [question for question in dict.fromkeys(questions) if self.matters(*question)]

    def matters(self, prover: Prover, horizon: int) -> bool:
        run = self._run
        assert run.length is not None
        knows_limit = prover in (LIMITED_SAT, CLIQUE_SAT)
        return run.bound <= horizon < (run.length if knows_limit else min(run.length, run.unlimited_length))

    def patience(self, prover: Prover) -> float:
        return prover.patience * min(max(self._run.settings.time_limit, 5), _LONGEST_PLANNED_SECONDS)

    def arguments(self, prover: Prover, horizon: int) -> tuple[object, ...]:
        """What the prover's method takes after the graph and the horizon."""
        if prover.method == _LP:
            return (Method(self._scope(prover, horizon), prover is TIGHT_LP, _DEEPEST_CASE),)
        if prover is FEW_SAT:
            return self._run.best, self._most_calls(prover)
        if prover is CLIQUE_SAT:
            return self._run.radio, self._most_calls(prover), self._run.demand
        return (self._most_calls(prover),) if prover is FEW_LP else (self._scope(prover, horizon),)

    def branches(self, prover: Prover) -> bool:
        return prover.method == _LP

    def _find_suitable(self, horizon: int) -> list[Prover]:
        graph = self._run.graph
        whole = count_calls(graph, horizon)
        few = count_calls(graph, horizon, towards(graph, np.array([graph.depth.argmax()])))
        is_thin = few < _THIN * whole and whole > _SMALL_MODEL
        if is_set_by_hubs(graph, horizon) and whole > _SMALL_MODEL:
            provers = [LUMPED_LP]
        else:
            provers = [FEW_SAT, FEW_LP] if is_thin else [SAT, PLAIN_LP, TIGHT_LP]
        if not self._limited.is_plain:
            provers = [LIMITED_SAT, *[CLIQUE_SAT] * bool(self._run.radio), *provers]
        return [
            prover
            for prover in provers
            if (few if _FEW in prover.method else count_calls(graph, horizon, self._scope(prover, horizon)))
            <= self._most_calls(prover)
        ]

    def _scope(self, prover: Prover, horizon: int) -> Scope:
        if prover is not LUMPED_LP:
            return self._limited if prover is LIMITED_SAT else WHOLE
        scopes = [Scope(exact_until=slots) for slots in _EXACT_SLOTS]
        return next((one for one in scopes if count_calls(self._run.graph, horizon, one) <= _SMALL_MODEL), scopes[-1])

    def _most_calls(self, prover: Prover) -> int:
        return int(prover.calls_per_second * self.patience(prover))
