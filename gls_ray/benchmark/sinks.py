"""The best and the worst sink."""

from collections.abc import Mapping

from gls_ray.instances.families import build

from .speed import Figures, solved

_CASES: list[tuple[Mapping[str, object], tuple[str, ...]]] = [
    *(({"family": "de_bruijn", "d": d}, ("best", "worst")) for d in range(3, 11)),
    *(({"family": "shuffle_exchange", "d": d}, ("worst",)) for d in range(3, 11)),
    *(({"family": "sensor_field", "nodes": nodes}, ("best", "worst")) for nodes in (500, 2000, 100_000)),
]


def sinks() -> Figures:
    """Each choice has the default time limit."""
    for instance, goals in _CASES:
        for goal in goals:
            result = solved(build({**instance, "sink": goal}), "gls", prove=True)
            choice = result.sink_choice or {}
            yield (
                f"the {goal} sink of {' '.join(map(str, instance.values()))}",
                f"length {choice['length']}, bound {choice['lower_bound']}, {result.seconds:.1f} s",
            )


MEASUREMENTS = (sinks,)
