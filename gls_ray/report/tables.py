"""Tables of runs, on screen and as CSV, with reference values beside them."""

import csv
import statistics
import sys
from collections.abc import Iterable, Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import Any

from gls_ray.core.errors import InputError
from gls_ray.text.escaping import to_cell

from .files import replacing
from .progress import say
from .summary import rounded_down

Row = dict[str, Any]


def summarise(runs: Iterable[Mapping[str, Any]]) -> list[Row]:
    """A row for each `instance` and `setting`, over its runs. A run without a `length` counts as failed."""
    groups: dict[tuple[str, str], list[Mapping[str, Any]]] = {}
    for run in runs:
        groups.setdefault((run["instance"], run["setting"]), []).append(run)
    rows = []
    for (instance, setting), group in groups.items():
        done = [run for run in group if "length" in run]
        row: Row = {"instance": instance, "setting": setting, "runs": len(group), "failed": len(group) - len(done)}
        if done:
            lengths = [run["length"] for run in done]
            proofs = [max(run["seconds_to_best"], run["seconds_to_bound"]) for run in done if run["optimal"]]
            row |= {
                "best": min(lengths),
                "mean": round(statistics.fmean(lengths), 2),
                "spread": round(statistics.stdev(lengths), 2) if len(lengths) > 1 else None,
                "bound": max(run["lower_bound"] for run in done),
                "proved": len(proofs),
                "seconds_to_best": round(statistics.fmean(run["seconds_to_best"] for run in done), 3),
                "seconds_to_proof": round(statistics.fmean(proofs), 3) if proofs else None,
            }
            if worst := [run["worst_delivery"] for run in done if run.get("worst_delivery") is not None]:
                row["worst_delivery"] = rounded_down(min(worst))
            if changed := [len(run["changed"]) for run in done if run.get("changed") is not None]:
                row["changed"] = min(changed)
            if "peak_mb" in done[0]:
                row["seconds_to_first"] = round(statistics.fmean(run["seconds_to_first"] for run in done), 3)
                row["peak_mb"] = max(run["peak_mb"] for run in done)
        rows.append(row)
    return rows


def totals(runs: Sequence[Mapping[str, Any]]) -> list[Row]:
    """A row for each setting, against the shortest length that any run found for each instance.

    A run that did not reach that length is charged its whole time.
    """
    done = [run for run in runs if "length" in run]
    shortest = {run["instance"]: run["length"] for run in sorted(done, key=lambda run: -run["length"])}
    rows = []
    for setting in dict.fromkeys(run["setting"] for run in done):
        own = [run for run in done if run["setting"] == setting]
        excess = [run["length"] - shortest[run["instance"]] for run in own]
        seconds = [run["seconds" if over else "seconds_to_best"] for run, over in zip(own, excess, strict=True)]
        rows.append(
            {
                "setting": setting,
                "runs": len(own),
                "at_shortest": excess.count(0),
                "proved": sum(run["optimal"] for run in own),
                "mean_excess": round(statistics.fmean(excess), 3),
                "seconds_to_shortest": round(statistics.fmean(seconds), 3),
            }
        )
    return rows


def read_reference(path: str) -> dict[str, Row]:
    """Values by instance, from a CSV with an `instance` column. The name "paper" means the paper's figures."""
    file = resources.files("gls_ray.conf") / "experiment" / "paper.csv" if path == "paper" else Path(path).expanduser()
    try:
        lines = file.read_text(encoding="utf-8-sig").splitlines()
        rows = list(csv.DictReader(line for line in lines if not line.startswith("#")))
    except (OSError, UnicodeError, csv.Error) as error:
        raise InputError(
            f"cannot read the reference values in {path}: {getattr(error, 'strerror', None) or error}"
        ) from None
    if not rows or "instance" not in rows[0]:
        raise InputError(f"{path}: reference values need a comma-separated header with a column named instance")
    return {row.pop("instance"): {name: value for name, value in row.items() if name and value} for row in rows}


def beside(rows: Sequence[Row], reference: Mapping[str, Row]) -> list[Row]:
    """Reference columns follow ours. A file matches by its name, with or without the ending."""
    joined = []
    for row in rows:
        values = reference.get(row["instance"]) or reference.get(Path(row["instance"]).stem, {})
        joined.append(row | {f"reference_{name}" if name in row else name: value for name, value in values.items()})
    return joined


def write_table(path: Path, rows: Sequence[Row]) -> None:
    with replacing(path) as file:
        file.writelines(",".join(to_cell(cell) if cell else "" for cell in line) + "\n" for line in _grid(rows))


def print_table(rows: Sequence[Row]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    headings, *lines = _grid(rows)
    columns = (
        Column(Text(name.replace("seconds_", "s_")), justify="left" if name in ("instance", "setting") else "right")
        for name in headings
    )
    table = Table(*columns, box=box.MARKDOWN if not sys.stdout.isatty() else box.SIMPLE_HEAD)
    for line in lines:
        table.add_row(*(Text(cell or "-") for cell in line))
    console = Console(width=10_000)  # Rich would cut figures short to fit a narrow window.
    with console.capture() as shown:
        console.print(table)
    say(shown.get().removesuffix("\n"))


def plain_table(rows: Sequence[Row]) -> str:
    grid = _grid(rows)
    widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in grid)


def _grid(rows: Sequence[Row]) -> list[list[str]]:
    widest_first = sorted(rows, key=len, reverse=True)
    headings = list(dict.fromkeys(name for row in widest_first for name in row))
    return [headings, *(["" if row.get(name) is None else str(row[name]) for name in headings] for row in rows)]
