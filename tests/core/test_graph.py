import pytest

from gls_ray.core.graph import is_wide
from gls_ray.instances.families import build


@pytest.mark.parametrize(
    ("instance", "wide"),
    [
        ({"family": "sensor_field", "nodes": 3000, "degree": 12}, True),
        ({"family": "corridor", "nodes": 1000}, True),
        ({"family": "grid", "side": 40}, True),
        ({"family": "pure_random", "nodes": 3000, "links": 6000}, False),
        ({"family": "shuffle_exchange", "d": 15}, False),
    ],
)
def test_a_deep_graph_is_wide_only_if_its_layers_grow_as_in_a_plane(instance, wide):
    assert is_wide(build(instance).graph) is wide
