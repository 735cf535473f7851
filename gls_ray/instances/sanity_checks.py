"""A reading that gives an absurd network is refused, whatever the format. Naming the format overrules this."""

import re

import numpy as np

from gls_ray.core.graph import Floats
from gls_ray.text.source import Source

_PLACEHOLDERS = {
    "-",
    "--",
    "\u2013",
    "\u2014",
    "?",
    "None",
    "none",
    "null",
    "NULL",
    "nil",
    "N/A",
    "n/a",
    "nan",
    "NaN",
    "<NA>",
}
_PUNCTUATION = re.compile(r"""[\s,;|>\[\]{}()'"]+""")
_EMPTY_OR_ATTRIBUTES = re.compile(r"""\{ ?\}|\[ ?\]|\( ?\)|\{['"].*""")
_BROADCAST = re.compile(r"(?i)(0x)?(fff[ef]|ff([-:.]?ff)+)|255(\.255){3}|ff02::\w+|broadcast|bcast|\*")
_FEW_FOR_SIXTEEN_BITS = 10_000
_OVERRULE = "If it is meant so, name the format with instance.format."
_LONGEST_RANGE, _LONGEST_RANGE_FAR_FROM_ZERO = 1000, 100
"""In units of the extent of the points."""


def refuse_absurd_names(source: Source, names: list[str], has_positions: bool) -> None:
    odd, known = [name for name in names if not name.isdecimal()], set(names)
    for name in () if has_positions else _broadcast_addresses(names, odd):
        raise source.error(
            f"{name!r} looks like the address of a broadcast, and not like a node. "
            f"Leave its rows out with instance.exclude={name}. {_OVERRULE}"
        )
    for name in odd:
        if (
            name in _PLACEHOLDERS
            or _EMPTY_OR_ATTRIBUTES.fullmatch(name)
            or name in ("-1", "NA")
            and len(odd) == 1
            and len(names) > 3
        ):
            raise source.error(f"{name!r} looks like a placeholder, and not like a node; delete its rows. {_OVERRULE}")
    lists = [name for name in odd if not name.isalnum() and _lists_nodes(name, known)]
    if len(lists) > 1 or lists and re.search(r"[;|\[]", lists[0]):
        raise source.error(f"{lists[0]!r} looks like a list of nodes; write one link in a row. {_OVERRULE}")


def _broadcast_addresses(names: list[str], odd: list[str]) -> list[str]:
    """Among the ids of a large network, or beside larger ones, 65535 is a number like any other."""
    found = [name for name in odd if _BROADCAST.fullmatch(name)]
    if len(names) < _FEW_FOR_SIXTEEN_BITS:
        largest = max((name for name in names if name.isdecimal()), key=lambda name: (len(name), name), default="")
        found += [largest] * (largest in ("65534", "65535", "4294967295", "281474976710655", str(2**64 - 1)))
    return found


def _lists_nodes(name: str, known: set[str]) -> bool:
    parts = [part for part in _PUNCTUATION.split(name) if part]
    is_a_phrase = parts == name.split() and not all(part[-1].isdigit() for part in parts)
    return len(parts) > 1 and not is_a_phrase and sum(part in known for part in parts) > len(parts) / 2


def refuse_degrees_as_lengths(source: Source, points: Floats, reach: float) -> None:
    flat = np.abs(points[:, :2])
    extent, fit_as_degrees = np.ptp(points[:, :2], axis=0).max(), flat.max() <= 360 and flat.max(axis=0).min() <= 90
    longest = _LONGEST_RANGE_FAR_FROM_ZERO if flat.max() > 10 * extent else _LONGEST_RANGE
    if fit_as_degrees and 0 < longest * extent < reach:
        raise source.error(
            f"the points lie within {extent:.3g} of each other, and the range is {reach:g}. If they are degrees, head "
            "their columns lat and lon; if not, add instance.format=positions."
        )
