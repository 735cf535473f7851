"""Published values, to show beside ours."""

import csv
from collections.abc import Mapping, Sequence
from importlib import resources
from pathlib import Path

from gls_ray.core.errors import InputError

from .grid import Row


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


def values_for(instance: str, reference: Mapping[str, Row]) -> Row:
    """A file matches by its name, with or without the ending."""
    return reference.get(instance) or reference.get(Path(instance).stem, {})


def beside(rows: Sequence[Row], reference: Mapping[str, Row]) -> list[Row]:
    """Reference columns follow ours."""
    joined = []
    for row in rows:
        values = values_for(row["instance"], reference)
        joined.append(row | {f"reference_{name}" if name in row else name: value for name, value in values.items()})
    return joined
