import networkx as nx
import pytest
from support import as_networkx

from gls_ray import InputError
from gls_ray.instances.families import build


@pytest.mark.parametrize(
    ("family", "d", "nodes", "links", "radius"),
    [
        ("butterfly", 4, 64, 128, 6),
        ("butterfly", 8, 2048, 4096, 12),
        ("ccc", 3, 24, 36, 6),
        ("ccc", 5, 160, 240, 10),
        ("shuffle_exchange", 5, 32, 46, 9),
        ("shuffle_exchange", 8, 256, 381, 15),
        ("de_bruijn", 4, 16, 29, 4),
        ("hypercube", 5, 32, 80, 5),
    ],
)
def test_interconnection_networks(family, d, nodes, links, radius):
    network = build({"family": family, "d": d})
    assert (network.nodes, network.links, network.graph.depth.max()) == (nodes, links, radius)


@pytest.mark.parametrize("family", ["pure_random", "transit_stub", "waxman"])
@pytest.mark.parametrize(("nodes", "links"), [(30, 29), (30, 50), (100, 261), (1020, 3515)])
def test_random_models_are_connected_seeded_and_of_the_size_asked_for(family, nodes, links):
    first, again, other = (
        build({"family": family, "nodes": nodes, "links": links, "seed": seed}) for seed in (1, 1, 2)
    )
    assert (first.nodes, first.links) == (nodes, links) and nx.is_connected(as_networkx(first))
    assert first.fingerprint == again.fingerprint != other.fingerprint


@pytest.mark.parametrize("family", ["pure_random", "transit_stub", "waxman"])
@pytest.mark.parametrize("links", [10, 5000])
def test_an_impossible_number_of_links_is_refused(family, links):
    with pytest.raises(InputError, match="instance.links"):
        build({"family": family, "nodes": 100, "links": links})


def test_a_sensor_field_has_its_mean_degree_and_is_connected_even_when_thin():
    field = build({"family": "sensor_field", "nodes": 5000, "degree": 12})
    assert 2 * field.links / field.nodes == pytest.approx(12, rel=0.05)
    assert nx.is_connected(as_networkx(build({"family": "sensor_field", "nodes": 500, "degree": 3})))


def test_a_grid_a_corridor_and_dual_homed_nodes():
    grid = build({"family": "grid", "side": 5})
    assert (grid.nodes, grid.links, grid.graph.depth.max()) == (25, 40, 4)
    corridor = build({"family": "corridor", "nodes": 3000})
    assert 2 * corridor.links / corridor.nodes == pytest.approx(12, rel=0.05) and corridor.graph.depth.max() > 400
    homed = as_networkx(build({"family": "dual_homed", "nodes": 50, "hubs": 5}))
    assert all(len(homed[node]) == 2 and max(homed[node]) < 5 for node in range(5, 55))
