"""The table that papers print, in LaTeX and in Markdown: a row for each problem, and a column for each method."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from .grid import Row, grouped
from .reference import values_for

_LEGEND = (
    "The shortest length of each method over its seeds. The shortest of a row is bold, and * marks a proved optimum."
)
_IN_LATEX = {
    **{sign: f"\\{sign}" for sign in "%&$#"},
    **{sign: f"\\texttt{{\\char{ord(sign)}}}" for sign in '_{}\\~^|<>"`'},  # The usual text font has none of these.
    **{sign: f"{{{sign}}}" for sign in "[*-'"},  # They would join the line break before them, or their twin.
}


class Cell(NamedTuple):
    text: str
    is_shortest: bool = False
    is_optimal: bool = False


def cells_of(runs: Sequence[Row], reference: Mapping[str, Row]) -> list[list[Cell]]:
    """The first row has the headings. A length is optimal if it meets the bound of any run on that problem."""
    problems, methods = grouped(runs, "instance", "variant"), list(grouped(runs, "method"))
    published = {instance: values_for(instance, reference) for instance, _ in problems}
    columns = list(dict.fromkeys(name for values in published.values() for name in values))
    rows = [[Cell(text) for text in ("instance", "bound", *methods, *columns)]]
    for (instance, variant), own in problems.items():
        done = [run for run in own if "length" in run]
        bound, tried = max((run["lower_bound"] for run in done), default=None), grouped(own, "method")
        best = {method: min(run["length"] for run in some) for method, some in grouped(done, "method").items()}
        row = [Cell(f"{instance} {variant or ''}".strip()), Cell("" if bound is None else str(bound))]
        for method in methods:
            length = best.get(method)
            missing = Cell("failed" if method in tried else "")
            row.append(missing if length is None else Cell(str(length), length == min(best.values()), length == bound))
        rows.append(row + [Cell(published[instance].get(name, "")) for name in columns])
    return rows


def as_latex(rows: list[list[Cell]]) -> str:
    """A `tabular` that needs no package."""
    head, *body = (" & ".join(row) + r" \\" for row in _texts(rows, _latex, r"\textbf{%s}", r"\rlap{$^*$}"))
    start = f"\\begin{{tabular}}{{l{'r' * (len(rows[0]) - 1)}}}"
    return "\n".join([f"% {_LEGEND}", start, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}", ""])


def as_markdown(rows: list[list[Cell]]) -> str:
    head, *body = (f"| {' | '.join(row)} |" for row in _texts(rows, _markdown, "**%s**", r"\*"))
    return "\n".join([head, "|---" + "|--:" * (len(rows[0]) - 1) + "|", *body, "", _LEGEND.replace("*", r"\*"), ""])


def _texts(rows: list[list[Cell]], escaped: Callable[[str], str], bold: str, star: str) -> list[list[str]]:
    return [
        [
            (bold if is_shortest else "%s") % escaped(" ".join(text.split())) + star * is_optimal
            for text, is_shortest, is_optimal in row
        ]
        for row in rows
    ]


def _latex(text: str) -> str:
    return "".join(_IN_LATEX.get(sign, sign) for sign in text if sign.isprintable())


def _markdown(text: str) -> str:
    """An underscore inside a word is text already."""
    return re.sub(r"[\\`*\[\]<>|~^$&#!@:]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)
