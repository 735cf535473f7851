"""A network as the user knows it: named nodes, links, sinks and, where known, positions."""

import hashlib
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gls_ray.core.errors import InputError
from gls_ray.core.graph import Floats, Graph, Ints, adjacency, tails
from gls_ray.core.limits import check_size


@dataclass(frozen=True, eq=False)
class Network:
    names: Sequence[Hashable]
    start: Ints
    neighbour: Ints
    sinks: Ints = field(default_factory=lambda: np.empty(0, np.int32))
    positions: Floats | None = None
    """Where to draw each node: x, y and perhaps z."""
    points: Floats | None = None
    """Where links come from a radio range: the coordinates in which that range is a straight distance."""
    labels: Mapping[int, str] = field(default_factory=dict)
    notices: tuple[str, ...] = ()

    @classmethod
    def from_links(
        cls, names: Sequence[Hashable], one: np.ndarray, other: np.ndarray, where: str = "the network"
    ) -> "Network":
        """Link node one[i] to node other[i], with a notice for what has to be dropped."""
        if not names:
            raise InputError(f"{where} has no nodes")
        check_size(len(names), 0, where)
        start, neighbour = adjacency(len(names), one, other)
        check_size(0, len(neighbour) // 2, where)
        loops = int(np.count_nonzero(one == other))
        dropped = {"self-loop": loops, "repeated link": len(one) - loops - len(neighbour) // 2}
        notices = (f"dropped {count:,} {what}{'s' * (count > 1)}" for what, count in dropped.items() if count)
        return cls(names, start, neighbour, notices=tuple(notices))

    @property
    def nodes(self) -> int:
        return len(self.names)

    @property
    def links(self) -> int:
        return len(self.neighbour) // 2

    def ends(self) -> tuple[Ints, Ints]:
        """The two ends of every link, each link once."""
        tail = tails(self.start)
        forward = tail < self.neighbour
        return tail[forward], self.neighbour[forward]

    @cached_property
    def graph(self) -> Graph:
        from gls_ray.core.tree import breadth_first  # Importing Numba takes half a second.

        return Graph(self.start, self.neighbour, self.sinks, breadth_first(self.start, self.neighbour, self.sinks)[1])

    @cached_property
    def texts(self) -> list[str]:
        """The names as files hold them."""
        return [str(name) for name in self.names]

    @cached_property
    def alphabetical(self) -> Ints:
        """The nodes in the order of their names, which does not depend on the order of a file's rows."""
        return np.array(sorted(range(self.nodes), key=self.texts.__getitem__), dtype=np.int32)

    @cached_property
    def alphabetical_place(self) -> Ints:
        return np.argsort(self.alphabetical).astype(np.int32)

    @cached_property
    def fingerprint(self) -> str:
        """The same for any two networks with the same names, links and sinks."""
        place = self.alphabetical_place
        one, other = self.ends()
        digest = hashlib.sha256("\0".join(np.array(self.texts, object)[self.alphabetical]).encode(errors="replace"))
        for part in (*adjacency(self.nodes, place[one], place[other]), np.sort(place[self.sinks])):
            digest.update(part.astype("<i4").tobytes())
        return digest.hexdigest()[:16]


def sample_network() -> Network:
    """A wheel with its sink at the hub: small, but with cycles and choices enough to make every kernel run."""
    rim = np.arange(1, 7)
    start, neighbour = adjacency(7, np.tile(rim, 2), np.concatenate([rim % 6 + 1, 0 * rim]))
    return Network(range(7), start, neighbour, np.zeros(1, np.int32))
