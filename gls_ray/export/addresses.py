"""The link-layer address of each node: from its name, or from a table that the user gives."""

import re
from collections.abc import Sequence

from gls_ray.core.errors import InputError, some
from gls_ray.text.source import Source
from gls_ray.text.table import open_rows

from .cells import Notice

_EUI_64 = re.compile(r"(?i)(0x)?[0-9a-f]{16}|[0-9a-f]{2}([-:][0-9a-f]{2}){7}|[0-9a-f]{4}([.:][0-9a-f]{4}){3}")
_NUMBER = re.compile(r"[0-9]{1,5}")
_RESERVED = (bytes(8), b"\xff" * 8)
"""Contiki-NG's addresses for beacons and for broadcast."""


def addresses_of(names: Sequence[str], table: str | None, notice: Notice) -> list[bytes]:
    given = _read_table(table, names) if table else {}
    numbers = [int(name) for name in names if name not in given and _NUMBER.fullmatch(name)]
    shift = int(0 in numbers)
    if shift:
        notice("no mote can have the id 0, so each node's Cooja id is its number plus 1")
    elif numbers:
        notice("node numbers are taken as Cooja ids; for real motes, give their addresses with --addresses")
    found = [given.get(name) or _address(name, shift) for name in names]
    if unknown := [repr(name) for name, address in zip(names, found, strict=True) if address is None]:
        raise InputError(
            f"these names are neither EUI-64 addresses nor numbers up to 65,534: {some(unknown, len(unknown))}. "
            "Give --addresses FILE, a table of nodes and their addresses."
        )
    owners: dict[bytes, str] = {}
    for name, address in zip(names, filter(None, found), strict=True):
        if owners.setdefault(address, name) != name:
            raise InputError(f"{owners[address]!r} and {name!r} would both have the address {address.hex('-')}")
    return list(owners)


def _address(text: str, shift: int = 0) -> bytes | None:
    """Cooja makes an address by writing the id four times."""
    if _EUI_64.fullmatch(text):
        address = bytes.fromhex(re.sub("^0[xX]|[-:.]", "", text))
    elif _NUMBER.fullmatch(text) and int(text) + shift < 2**16:
        address = (int(text) + shift).to_bytes(2, "big") * 4
    else:
        return None
    return None if address in _RESERVED else address


def _read_table(path: str, names: Sequence[str]) -> dict[str, bytes]:
    """A node and then its address in each row. It may have a header, and more nodes than the network."""
    source, known = Source(path), set(names)
    _, sample, rest = open_rows(source, None)
    given: dict[str, bytes] = {}
    for line, (name, *others) in [*sample, *rest]:
        address = _address(others[0]) if others else None
        if address is None and (name in known or line != sample[0][0]):
            raise source.error("expected a node, and then an EUI-64 address or a Cooja id from 1 to 65,534", line)
        if address and given.setdefault(name, address) != address:
            raise source.error(f"{name!r} already has another address", line)
    if not given.keys() & known:
        raise source.error("its first column names no node of the network")
    return given
