import pickle
from contextlib import closing
from types import SimpleNamespace

import pytest
from gls_ray.baselines import tba
from processes import wait_for

from gls_ray.core.bounds.basic import cheap_bound
from gls_ray.core.run import Run
from gls_ray.core.settings import Settings
from gls_ray.instances.generators.interconnection import butterfly
from gls_ray.islands.search import _is_closing_in
from gls_ray.parallel.ray_actor import IslandActor
from gls_ray.proving.portfolio import PLAIN_LP
from gls_ray.proving.provers import Provers
from gls_ray.system.machine import memory
from gls_ray.system.process import Subprocess


@pytest.mark.parametrize("loses_a_case", [False, True])
def test_a_proof_is_split_over_idle_cores_and_counts_only_whole(loses_a_case):
    run = Run(butterfly(5), Settings(time_limit=500))
    run.raise_bound(cheap_bound(run.problem))
    tba.search(run, tba.Params())
    provers, seen = Provers(run), set()

    def step():
        provers.poll()
        attempts = [one for one in provers.wanting(search_is_on=True) if one.prover is PLAIN_LP]
        provers.give_cores(attempts, 2, None)
        seen.update(one.case for one in attempts)
        if loses_a_case and len(attempts) > 1:
            attempts[0].process.kill()
        return not attempts

    try:
        wait_for(step)
    finally:
        provers.close()
    assert len(seen) >= 3 and run.bound == (8 if loses_a_case else 9)


def started_provers():
    run = Run(butterfly(7), Settings(time_limit=500))
    run.raise_bound(cheap_bound(run.problem))
    tba.search(run, tba.Params())
    return Provers(run)


def test_a_prover_that_cannot_start_is_given_up(monkeypatch):
    def fail(*job):
        raise OSError("no more processes")

    monkeypatch.setattr("gls_ray.exact.findings.start", fail)
    provers = started_provers()
    assert provers.wanting(search_is_on=False)
    for _ in range(4):
        provers.give_cores(provers.wanting(search_is_on=False), 2, None)
    assert not provers.wanting(search_is_on=False)
    assert "could not start" in pickle.loads(IslandActor().prove(0, pickle.dumps(("job",))))[1].error


def test_the_memory_of_all_provers_counts_together(monkeypatch):
    monkeypatch.setattr(Subprocess, "memory", lambda child: int(0.3 * memory()))
    with closing(started_provers()) as provers:
        provers.give_cores(both := provers.wanting(search_is_on=True)[:2], 2, None)
        provers.poll()
        assert len([attempt for attempt in both if attempt.process]) == 1


@pytest.mark.parametrize(("channels", "yields"), [(None, True), (1, False)])
def test_provers_do_not_yield_to_the_search_where_the_channels_set_the_length(channels, yields):
    run = Run(butterfly(4), Settings(channels=channels))
    tba.search(run, tba.Params())
    run.late = 1
    assert _is_closing_in(run, SimpleNamespace(can_finish=True)) == yields
