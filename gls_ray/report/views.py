"""The files of a run folder that are only for people to look at."""

from pathlib import Path

from gls_ray.core.record import Record

from .page import save_page


def save_views(
    folder: Path, result: Record, plots: bool = True, instance: str | None = None, may_fork: bool = False
) -> None:
    save_page(folder, result, instance)
    if plots:
        from .plots import save_plots  # Matplotlib is slow to load, and bad input never needs it.

        save_plots(folder, result, may_fork)
