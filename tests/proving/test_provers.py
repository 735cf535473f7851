import pytest
from gls_ray.baselines import tba
from processes import wait_for

from gls_ray.core.run import Run
from gls_ray.core.settings import Settings
from gls_ray.instances.generators.interconnection import butterfly
from gls_ray.proving.provers import Provers
from gls_ray.proving.questions import PLAIN_LP


@pytest.mark.parametrize("loses_a_case", [False, True])
def test_a_proof_is_split_over_idle_cores_and_counts_only_whole(loses_a_case):
    run = Run(butterfly(5), Settings(time_limit=500))
    run.raise_bound(8, "distance")
    tba.search(run, tba.Params())
    provers, seen = Provers(run), set()

    def step():
        provers.poll()
        attempts = [one for one in provers.wanting(search_is_on=True) if one.prover is PLAIN_LP]
        provers.give_cores(attempts, 2, None)
        seen.update(one.case for one in attempts)
        if loses_a_case and len(attempts) > 1:
            attempts[0].child.kill()
        return not attempts

    try:
        wait_for(step)
    finally:
        provers.close()
    assert len(seen) >= 3 and run.bound == (8 if loses_a_case else 9)
