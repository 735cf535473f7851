"""From the records of a sweep's jobs to its tables and pictures."""

import os
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gls_ray.algorithms import UNSEEDED
from gls_ray.report.comparison import FEWEST_PAIRS, compare
from gls_ray.report.files import set_aside
from gls_ray.report.progress import say, warn
from gls_ray.report.tables import Row, beside, plain_table, print_table, summarise, write_table

SUMMARY, RUNS, COMPARISON = "summary.csv", "runs.csv", "comparison.csv"
CONVERGENCE, TRADE_OFF = "convergence.png", "slots_against_delivery.png"
_RUN_COLUMNS = """instance setting algorithm seed length lower_bound optimal seconds seconds_to_best seconds_to_bound
generations moves channels_used expected_delivery worst_delivery stop_reason exit_code error folder""".split()  # noqa: SIM905
_COUNTED_EXIT_CODES = (0, 3)
"""A job that found no schedule in its time has lost. One that was refused or interrupted is not compared."""

_MOST_COMPARISONS_PRINTED = 28


def report(folder: Path, jobs: list[dict[str, Any]], reference: Mapping[str, Row]) -> tuple[list[Path], str]:
    """Print and write all. Return the files, and the tables as text."""
    _name_settings(jobs)
    _tell_apart(jobs)
    if notice := set_aside(folder, (SUMMARY, RUNS, COMPARISON, CONVERGENCE, TRADE_OFF)):
        warn(notice)
    counted = [job for job in jobs if job["exit_code"] in _COUNTED_EXIT_CODES]
    tables = {
        SUMMARY: beside(summarise(jobs), reference),
        RUNS: [{key: job.get(key) for key in _RUN_COLUMNS} for job in jobs],
        COMPARISON: compare([job | {"is_unseeded": job["algorithm"] in UNSEEDED} for job in counted]),
    }
    files = [folder / name for name, rows in tables.items() if rows]
    for path in files:
        write_table(path, tables[path.name])
    shown = [tables[SUMMARY], *[tables[COMPARISON]] * (0 < len(tables[COMPARISON]) <= _MOST_COMPARISONS_PRINTED)]
    for rows in shown:
        print_table(rows)
    if lacking := sum(row["p_value"] is None for row in tables[COMPARISON]):
        say(
            f"no p_value for {lacking} of {len(tables[COMPARISON])} comparisons: too few pairs, since the test needs "
            f"{FEWEST_PAIRS}. Add instances, or add seeds where both settings draw random numbers."
        )
    files += _draw(folder, [job for job in jobs if "length" in job])
    for path in files:
        say(f"{'table' if path.suffix == '.csv' else 'picture':10}{os.path.relpath(path)}")
    return files, "\n\n".join(map(plain_table, shown))


def _draw(folder: Path, done: list[dict[str, Any]]) -> list[Path]:
    if not done:
        return []
    from gls_ray.report.plots import save_figure
    from gls_ray.report.sweep_plots import convergence_figure, trade_off_figure

    figures = {folder / CONVERGENCE: convergence_figure(done)}
    if curves := _curves(done):
        figures[folder / TRADE_OFF] = trade_off_figure(curves)
    for path, figure in figures.items():
        save_figure(path, figure)
    return list(figures)


def _name_settings(jobs: list[dict[str, Any]]) -> None:
    """By the algorithm, and the overrides that not all jobs share."""
    common = set.intersection(*(set(job["overrides"]) for job in jobs))
    for job in jobs:
        job["setting"] = " ".join([job["algorithm"], *(one for one in job["overrides"] if one not in common)])


def _curves(jobs: list[dict[str, Any]]) -> dict[str, dict[float, int]]:
    """For each network and setting that was run for several `min_delivery`, the fewest slots for each."""
    curves: dict[str, dict[float, int]] = defaultdict(dict)
    for job in sorted((job for job in jobs if job.get("min_delivery")), key=lambda job: -job["length"]):
        others = (word for word in job["setting"].split() if not word.startswith("min_delivery="))
        curves[" ".join([job["instance"], *others])][job["min_delivery"]] = job["length"]
    return {name: curve for name, curve in sorted(curves.items()) if len(curve) > 1}


def _tell_apart(jobs: list[dict[str, Any]]) -> None:
    """Jobs share a row only if they solve the same problem. Others get their path, or what else tells them apart."""
    for key in ("path", "resume", "problem"):
        problems, marks = defaultdict(set), defaultdict(set)
        for job in jobs:
            problems[job["instance"], job["setting"]].add(job["problem"])
            marks[job["instance"]].update({job[key]} - {None})
        mixed = {name for (name, _), found in problems.items() if len(found) > 1 and len(marks[name]) > 1}
        for job in (job for job in jobs if job["instance"] in mixed and job[key]):
            name, mark = job["instance"], job[key]
            is_path = key == "path" and name.startswith(Path(mark).name)
            job["instance"] = mark + name.removeprefix(Path(mark).name) if is_path else f"{name} ({mark})"
