import pickle

from gls_ray import __version__
from gls_ray.core.problem import Problem
from gls_ray.instances.generators.interconnection import butterfly
from gls_ray.parallel.ray_actor import IslandActor
from gls_ray.search.loop import Evolution, Island, Search
from gls_ray.search.params import SmoothParams


def test_late_calls_of_an_earlier_search_do_not_touch_the_next():
    def load(session, d):
        actor.load(session, pickle.dumps(Search(Problem(butterfly(d).graph), SmoothParams(), 0)), __version__)

    def population(session):
        return pickle.loads(actor.evolve(session, pickle.dumps((Evolution.initialise, (Island(0), [])))))[1].population

    actor = IslandActor()
    load(1, d=4)
    load(0, d=3)
    actor.cancel(0)
    assert [len(one.parent) for one in population(1)] == [64]
    actor.cancel(1)
    assert population(1) == []
