"""Numbers as people type them."""

import re
from collections.abc import Sequence

import numpy as np

from gls_ray.core.graph import Floats

from .source import Source

_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d[\d.,' \u00a0\u202f]*([eE][-+]?\d+)?")
_TIDY = str.maketrans({"\u2212": "-", " ": None, "\u00a0": None, "\u202f": None, "'": None})
_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def parse_numbers(
    source: Source, cells: Sequence[str], lines: Sequence[int], delimiter: str | None, what: str = "coordinate"
) -> Floats:
    """All cells share one decimal mark, and those that can be read only one way decide which it is."""
    try:
        values = np.array(cells, dtype=float)
        if np.isfinite(values).all():
            return values
    except ValueError:
        pass

    tidy = [cell.translate(_TIDY) for cell in cells]
    marks: dict[str, int] = {}
    for cell, text, line in zip(cells, tidy, lines, strict=True):
        if not is_number(cell):
            raise source.error(f"the {what} {cell!r} is not a number" if cell else f"a {what} is missing", line)
        last = text[max(text.rfind("."), text.rfind(","))]
        if last in ".," and text.count(last) == 1 and not _COULD_BE_THOUSANDS.fullmatch(text):
            marks.setdefault(last, line)
    if len(marks) > 1:
        raise source.error("decimal points and decimal commas are mixed; use one of them", max(marks.values()))
    mark = next(iter(marks), "," if delimiter == ";" else None)
    grouping = "." if mark == "," else ","
    values = np.empty(len(cells))
    for place, (text, line) in enumerate(zip(tidy, lines, strict=True)):
        if grouping in text and (mark is None or _COULD_BE_THOUSANDS.fullmatch(text)):
            raise source.error(f"{text!r} may be a fraction or thousands; write it without a thousands separator", line)
        try:
            values[place] = float(text.replace(grouping, "").replace(",", "."))
        except ValueError:
            values[place] = np.nan
        if not np.isfinite(values[place]):
            raise source.error(f"the {what} {cells[place]!r} is not a number", line)
    return values
