"""The LP's proof is a tree of cases. It proves a bound once none of its cases is open."""

from collections.abc import Iterator
from typing import Any

Tree = dict[str, Any] | None
"""The multipliers that refute a case, or the `call` on which it splits with a tree for each half. None while open."""

Case = tuple[tuple[tuple[int, ...], str], ...]
"""The way down from the root: each call, with the half that is taken."""

HALVES = ("not_made", "made")


def split_on(call: tuple[int, ...]) -> Tree:
    return {"call": list(call), **dict.fromkeys(HALVES)}


def grafted(tree: Tree, case: Case, part: Tree) -> Tree:
    """With `part` in the place of that case."""
    if not case:
        return part
    (call, half), rest = case[0], case[1:]
    assert tree is not None and tree["call"] == list(call)
    return tree | {half: grafted(tree[half], rest, part)}


def open_cases(tree: Tree, case: Case = ()) -> Iterator[Case]:
    """`tree` is that of `case`."""
    if tree is None:
        yield case
    elif "call" in tree:
        for half in HALVES:
            yield from open_cases(tree[half], (*case, (tuple(tree["call"]), half)))
