import numpy as np

from gls_ray.search.credit import Credit, draw


def test_work_goes_to_the_way_that_pays_and_moves_when_another_does():
    rng, credits = np.random.default_rng(0), [Credit()] * 3
    for paying in (0, 2):
        drawn = []
        for _ in range(600):
            drawn.append(way := draw(tuple(credits), rng))
            credits[way] = credits[way].after(float(way == paying), 1)
        assert drawn[300:].count(paying) > 200 and set(drawn[300:]) == {0, 1, 2}
