import gls_ray
from gls_ray.proving.provers import Provers


def test_only_a_small_whole_model_keeps_its_core_from_a_search_that_closes_in(monkeypatch):
    """The prover of butterfly 8 starts with a small model, of its farthest node."""
    give_cores, seen = Provers.give_cores, []

    def watched(provers, chosen, *rest):
        seen.extend([provers.has_small_model] * len(chosen))
        give_cores(provers, chosen, *rest)

    monkeypatch.setattr(Provers, "give_cores", watched)
    for name, is_small in {"bf5": True, "bf8": False}.items():
        seen.clear()
        gls_ray.solve(gls_ray.generate(name), generations=4, workers=2, time_limit=2)
        assert set(seen) == {is_small}
