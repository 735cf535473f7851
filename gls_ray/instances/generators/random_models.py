"""Seeded random networks. Each is connected and has node 0 as its sink.

The paper's graphs were never published. Its three models are rebuilt here from their descriptions, and are held to a
given number of links so that they can have the sizes in its tables.
"""

import math
from dataclasses import replace

import numpy as np

from gls_ray.core.errors import check_number, check_positive, check_share, check_whole
from gls_ray.core.graph import Floats, tails
from gls_ray.core.limits import MAX_NODES, check_size
from gls_ray.core.network import Network
from gls_ray.instances.options import Options
from gls_ray.instances.positions import within_range

from .interconnection import numbered

_WAXMAN_BETA = 0.2


def pure_random(nodes: int, links: int, seed: int = 0) -> Network:
    """GT-ITM's Pure Random model: all links are equally likely.

    At the paper's densities a draw is hardly ever connected, so a uniform spanning tree comes first.
    """
    rng = _checked(nodes, links, seed)
    return _network(nodes, [_connected(np.arange(nodes), links, rng)])


def sparse(nodes: int = 1000, degree: float = 3.0, seed: int = 0) -> Network:
    """A uniform random tree with further random links, as exact methods are tested on. `degree` is the mean."""
    check_whole("instance.nodes", nodes, 2)
    check_number("instance.degree", degree, 2)
    return pure_random(nodes, min(round(nodes * degree / 2), _pairs(nodes)), seed)


def transit_stub(nodes: int, links: int, seed: int = 0) -> Network:
    """GT-ITM's Transit-Stub model (Zegura, Calvert and Bhattacharjee, 1996).

    A twenty-fifth of the nodes form transit domains of about five. Each has three stub domains, linked to it once.
    """
    rng = _checked(nodes, links, seed, fewest_nodes=8)
    transit = max(2, nodes // 25)
    backbone = np.array_split(np.arange(transit), max(1, transit // 5))
    stubs = np.array_split(np.arange(transit, nodes), 3 * transit)
    between = _connected(
        np.arange(len(backbone)), min(_pairs(len(backbone)), 3 * len(backbone) // 2, len(backbone) + links - nodes), rng
    )
    joins = [[rng.choice(backbone[one]), rng.choice(backbone[other])] for one, other in between]
    joins += [[place % transit, rng.choice(stub)] for place, stub in enumerate(stubs)]
    domains = backbone + stubs
    shares = _share_out(links - len(joins), domains, links, "transit_stub")
    return _network(
        nodes,
        [np.array(joins), *(_connected(domain, share, rng) for domain, share in zip(domains, shares, strict=True))],
    )


def waxman(nodes: int, links: int, seed: int = 0) -> Network:
    """BRITE's top-down model (Medina, Lakhina, Matta and Byers, 2001): Waxman graphs of routers, joined by another."""
    rng = _checked(nodes, links, seed, fewest_nodes=4)
    count = max(2, round(math.sqrt(nodes) / 2))
    systems = np.array_split(np.arange(nodes), count)
    centres = rng.random((count, 2))
    between = _grown(centres, min(2 * count - 3, count + links - nodes), rng)
    joins = np.array([[rng.choice(systems[one]), rng.choice(systems[other])] for one, other in between])
    local = rng.random((nodes, 2))
    shares = _share_out(links - len(joins), systems, links, "waxman")
    inside = (system[_grown(local[system], share, rng)] for system, share in zip(systems, shares, strict=True))
    positions = np.repeat(centres, [len(system) for system in systems], axis=0) + local / (2 * math.sqrt(count))
    return replace(_network(nodes, [joins, *inside]), positions=positions)


def sensor_field(nodes: int = 200, degree: float = 12.0, seed: int = 0, far_delivery: float | None = None) -> Network:
    """Sensors strewn over a square, one to a unit of area, with the range that gives the mean degree.

    The sink stands in the middle. A sensor that cannot reach it is put down again beside one that can. With
    `far_delivery`, ratios fall with the square of the distance, from 1 to that at the end of the range.
    """
    check_positive("instance.degree", degree)
    rng = _checked(nodes, nodes - 1, seed, fewest_nodes=1)
    side, reach = math.sqrt(nodes), math.sqrt(degree / math.pi)
    positions = side * rng.random((nodes, 2))
    positions[0] = side / 2
    network = _field(positions, reach, "sensor_field")
    if not (reached := network.graph.depth >= 0).all():
        hosts = rng.choice(np.flatnonzero(reached), np.count_nonzero(~reached))
        positions[~reached] = np.clip(positions[hosts] + reach * rng.uniform(-0.7, 0.7, (len(hosts), 2)), 0, side)
        network = _field(positions, reach, "sensor_field")
    if far_delivery is None:
        return network
    check_share("instance.far_delivery", far_delivery)
    squares = ((positions[tails(network.start)] - positions[network.neighbour]) ** 2).sum(axis=1) / reach**2
    return replace(network, delivery=np.clip(1 - (1 - far_delivery) * squares, far_delivery, 1))


def corridor(nodes: int = 1000, degree: float = 12.0, seed: int = 0) -> Network:
    """Sensors along a strip half as wide as their range, as in a tunnel, with the sink at one end."""
    check_number("instance.degree", degree, 4)
    rng = _checked(nodes, nodes - 1, seed, fewest_nodes=1)
    steps = np.minimum(rng.exponential(1.9 / degree, nodes), 0.85)  # No gap is too wide to cross.
    return _field(np.column_stack([np.cumsum(steps), 0.5 * rng.random(nodes)]), 1.0, "corridor")


def _field(positions: Floats, reach: float, family: str) -> Network:
    network = within_range(range(len(positions)), positions, Options(reach), family)
    return replace(network, sinks=np.zeros(1, np.int32))


def hubs(hubs: int = 8, leaves: int = 300, seed: int = 0) -> Network:
    """An access network: a random core of hubs with twice as many links, and up to `leaves` leaves on each."""
    check_whole("instance.hubs", hubs, 1, MAX_NODES)
    check_whole("instance.leaves", leaves, 1, MAX_NODES // hubs - 1)
    rng = _checked(hubs, hubs - 1, seed, fewest_nodes=1)
    core = _connected(np.arange(hubs), min(2 * hubs, _pairs(hubs)), rng)
    hosts = np.repeat(np.arange(hubs), rng.integers(leaves // 2, leaves + 1, hubs))
    return _network(hubs + len(hosts), [core, np.column_stack([hosts, hubs + np.arange(len(hosts))])])


def dual_homed(nodes: int = 1000, hubs: int = 10, seed: int = 0) -> Network:
    """A ring of hubs, and `nodes` others that are each linked to two hubs, drawn with odds 1 / rank."""
    check_whole("instance.hubs", hubs, 2, 1000)
    rng = _checked(nodes, nodes - 1, seed, fewest_nodes=1)
    odds, ring = 1 / np.arange(1, hubs + 1), np.arange(hubs)
    first, second = rng.choice(hubs, (2, nodes), p=odds / odds.sum())
    while (same := first == second).any():
        second[same] = rng.choice(hubs, np.count_nonzero(same), p=odds / odds.sum())
    others = hubs + np.arange(nodes)
    return numbered(hubs + nodes, [ring, first, second], [(ring + 1) % hubs, others, others])


def _checked(nodes: int, links: int, seed: int, fewest_nodes: int = 2) -> np.random.Generator:
    check_whole("instance.nodes", nodes, fewest_nodes)
    check_whole("instance.seed", seed, 0)
    check_size(nodes, links, "the instance")
    check_whole(f"instance.links, for {nodes} connected nodes,", links, nodes - 1, _pairs(nodes))
    return np.random.default_rng(seed)


def _pairs(nodes: int) -> int:
    return nodes * (nodes - 1) // 2


def _network(nodes: int, parts: list[np.ndarray]) -> Network:
    ends = np.concatenate(parts)
    return numbered(nodes, [ends[:, 0]], [ends[:, 1]])


def _share_out(budget: int, domains: list[np.ndarray], links: int, model: str) -> list[int]:
    """Links for each domain: a spanning tree, and the rest in proportion to the room it has."""
    sizes = np.array([len(domain) for domain in domains])
    room = (sizes - 1) * (sizes - 2) // 2
    spare = budget - int((sizes - 1).sum())
    check_whole(f"instance.links, for {model} of this size,", links, links - spare, links - spare + int(room.sum()))
    extra = np.diff(np.cumsum(room) * spare // max(1, room.sum()), prepend=0)
    return (sizes - 1 + extra).tolist()


def _connected(members: np.ndarray, links: int, rng: np.random.Generator) -> np.ndarray:
    """A uniform spanning tree (Aldous, 1990), and uniform links besides."""
    size = len(members)
    later = np.arange(1, size)
    shuffled = rng.permutation(size)
    one, other = shuffled[later], shuffled[np.minimum(rng.integers(size, size=size - 1), later - 1)]
    high, low = np.maximum(one, other), np.minimum(one, other)
    tree = high * (high - 1) // 2 + low
    drawn = rng.choice(_pairs(size), links, replace=False) if links else tree
    pairs = np.concatenate([tree, drawn[~np.isin(drawn, tree)][: links - len(tree)]])
    high = ((1 + np.sqrt(1 + 8 * pairs)) / 2).astype(np.int64)
    return members[np.column_stack([high, pairs - high * (high - 1) // 2])]


def _grown(points: Floats, links: int, rng: np.random.Generator) -> np.ndarray:
    """BRITE's incremental growth: each node links to earlier ones, with odds that fall exponentially with distance."""
    ends, left = [], links
    for node in range(1, len(points)):
        room_later = _pairs(len(points)) - _pairs(node + 1)
        count = min(node, max(-(-left // (len(points) - node)), left - room_later))
        odds = np.exp(-np.linalg.norm(points[:node] - points[node], axis=1) / (_WAXMAN_BETA * math.sqrt(2)))
        ends += [[node, other] for other in rng.choice(node, count, replace=False, p=odds / odds.sum())]
        left -= count
    return np.array(ends, dtype=np.int64).reshape(-1, 2)
