"""The largest input that gls-ray takes."""

from .errors import InputError

MAX_NODES = 3_000_000
MAX_LINKS = 30_000_000
MAX_BYTES = 2**30


def check_size(nodes: int, links: int, where: str) -> None:
    if nodes > MAX_NODES:
        raise InputError(f"{where}: {nodes:,} nodes is past the limit of {MAX_NODES:,}")
    if links > MAX_LINKS:
        raise InputError(f"{where}: {links:,} links is past the limit of {MAX_LINKS:,}")
