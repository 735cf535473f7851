"""Compares each two settings of a sweep by a sign test on their lengths, over the instances and seeds they share."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from statistics import fmean
from typing import Any

from .tables import Row

FEWEST_PAIRS = 6
"""With fewer, even winning all of them has a p-value above 0.05."""

Runs = Sequence[Mapping[str, Any]]
Outcome = tuple[float, float]
"""A length, which is infinite without a schedule, and the seconds to reach it."""


def compare(runs: Runs) -> list[Row]:
    """A row for each two settings. A run has `is_unseeded` if its algorithm is known to draw no random numbers."""
    from scipy.stats import binomtest

    by_setting: dict[str, dict[str, list[Mapping[str, Any]]]] = defaultdict(lambda: defaultdict(list))
    for run in runs:
        by_setting[run["setting"]][run["instance"]].append(run)
    rows = []
    for (name, own), (other_name, other) in combinations(by_setting.items(), 2):
        pairs = [pair for instance in own if instance in other for pair in _pairs(own[instance], other[instance])]
        ties = [(one, two) for one, two in pairs if one[0] == two[0]]
        wins = sum(one[0] < two[0] for one, two in pairs)
        losses = len(pairs) - len(ties) - wins
        chance = float(binomtest(wins, wins + losses).pvalue) if wins + losses else 1.0
        rows.append(
            {
                "setting": name,
                "other": other_name,
                "pairs": len(pairs),
                "wins": wins,
                "ties": len(ties),
                "losses": losses,
                "p_value": None,
                "p_uncorrected": chance if len(pairs) >= FEWEST_PAIRS else None,
                "ties_sooner": sum(one[1] < two[1] for one, two in ties),
                "ties_later": sum(one[1] > two[1] for one, two in ties),
            }
        )
    _correct(rows)
    return rows


def _pairs(own: Runs, other: Runs) -> Iterator[tuple[Outcome, Outcome]]:
    """Those of one instance: one for each shared seed, or one in all if the seed does not matter to either side."""
    seeds = sorted({run["seed"] for run in own} & {run["seed"] for run in other})
    is_unseeded = _is_unseeded(own) or _is_unseeded(other)
    for group in [seeds] * bool(seeds) if is_unseeded else [[seed] for seed in seeds]:
        yield _mean(own, group), _mean(other, group)


def _is_unseeded(runs: Runs) -> bool:
    """A user's algorithm shows it by giving one and the same schedule for every seed."""
    is_constant = len({run.get("schedule_hash") for run in runs}) == 1 < len({run["seed"] for run in runs})
    return is_constant or bool(runs[0].get("is_unseeded"))


def _mean(runs: Runs, seeds: list[int]) -> Outcome:
    chosen = [run for run in runs if run["seed"] in seeds]
    length, seconds = (fmean(run.get(key, math.inf) for run in chosen) for key in ("length", "seconds_to_best"))
    return length, seconds


def _correct(rows: list[Row]) -> None:
    """Holm's method: the k-th smallest of m values is multiplied by m - k + 1, and stays above those before it."""
    tested = sorted((row for row in rows if row["p_uncorrected"] is not None), key=lambda row: row["p_uncorrected"])
    corrected = 0.0
    for place, row in enumerate(tested):
        corrected = max(corrected, min(1.0, (len(tested) - place) * row["p_uncorrected"]))
        row |= {"p_value": float(f"{corrected:.3g}"), "p_uncorrected": float(f"{row['p_uncorrected']:.3g}")}
