"""What makes MLflow's page open on a command's own runs: a link, a saved view, and curves that are drawn as steps."""

import json
from collections.abc import Iterable
from typing import NamedTuple

SWEEP_TAG = "sweep"
"""A sweep's own run and its jobs all have it, with the id of the sweep's run."""

_PARAMETERS = ("algorithm", "instance", "seed")
_METRICS = ("length", "lower_bound")
_CURVES = ("length", "lower_bound", "late_nodes")
_CLASSIC = "workflowType=machine_learning"
"""Without it, the page opens on traces of language models."""


class PageLink(NamedTuple):
    path: str
    """What follows the address of the server."""


def run_link(experiment: str, run: str) -> str:
    return f"/#/experiments/{experiment}/runs/{run}?{_CLASSIC}"


def sweep_link(experiment: str, run: str) -> str:
    return f"/#/experiments/{experiment}/runs?{_CLASSIC}&viewStateShareKey={run}"


def sweep_view(run: str) -> tuple[str, str]:
    """The key and the value of the experiment's tag in which the page looks for the view of `sweep_link`."""
    chart = {"type": "LINE", "metricSectionId": "curves", "isGenerated": False, "deleted": False, "lineSmoothness": 0}
    chart |= {"xAxisKey": "step", "scaleType": "linear", "xAxisScaleType": "log", "displayPoints": False}
    state = {
        "searchFilter": f"tags.{SWEEP_TAG} = '{run}'",
        "orderByKey": "tags.`mlflow.runName`",  # Sorted by date, the jobs would be folded into the sweep's row.
        "orderByAsc": True,
        "selectedColumns": [*(f"params.`{name}`" for name in _PARAMETERS), *(f"metrics.`{name}`" for name in _METRICS)],
        "runsHiddenMode": "SHOW_ALL",
        "compareRunSections": [
            {"uuid": "curves", "name": "Against milliseconds", "display": True, "isReordered": True, "columns": 1}
        ],
        "compareRunCharts": [chart | {"uuid": name, "metricKey": name, "runsCountToCompare": 100} for name in _CURVES],
        "isAccordionReordered": True,
    }
    return f"mlflow.sharedViewState.{run}", json.dumps(state)


def as_steps(points: Iterable[tuple[float, float | None]]) -> dict[int, float]:
    """By millisecond, from 1. The page joins points by straight lines, so a value is repeated just before the next."""
    steps: dict[int, float] = {}
    last = None
    for seconds, value in points:
        if value is not None:
            step = max(1, int(1000 * seconds))
            if last is not None and last != value and step - 1 > max(steps):
                steps[step - 1] = last
            steps[step] = last = value
    return steps


def as_description(text: str) -> str:
    """Markdown in which all is text: every line is indented as code."""
    return "\n".join(f"    {line}" for line in text.splitlines())
