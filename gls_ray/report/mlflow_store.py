"""The process that talks to MLflow."""

import contextlib
import os
import time
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from filelock import FileLock
from mlflow import MlflowClient
from mlflow.entities import Metric, Param

from gls_ray.system.child import Link

SWEEP_RUN = "mlflow_run_id.txt"
"""In a sweep's folder. Jobs in other processes find their parent run through it."""

_METRICS = (
    "length",
    "lower_bound",
    "optimal",
    "seconds",
    "seconds_to_best",
    "seconds_to_bound",
    "generations",
    "channels_used",
    "nodes",
    "links",
    "moves",
)
_TAGS = ("lower_bound_by", "stop_reason", "backend")
_LONGEST_VALUE = 5000
_MOST_IN_A_BATCH = 900


def serve(link: Link, uri: str) -> None:
    store = Store(uri)
    while (request := link.receive()) is not None:
        getattr(store, request[0])(*request[1:])
        link.send("done")
    for key in list(store.open_runs):  # The parent died without a word.
        store.end(key, "KILLED")


class Store:
    def __init__(self, uri: str) -> None:
        self._uri = uri
        self.open_runs: dict[str, Any] = {}

    @cached_property
    def _connection(self) -> tuple[MlflowClient, str]:
        """The client and the experiment. Two processes must not both create a SQLite store's tables."""
        lock: Any = contextlib.nullcontext()
        artifacts = None
        if self._uri.startswith("sqlite:///"):
            database = Path(self._uri.removeprefix("sqlite:///").partition("?")[0]).resolve()
            database.parent.mkdir(parents=True, exist_ok=True)
            lock, artifacts = FileLock(f"{database}.lock"), (database.parent / "mlartifacts").as_uri()
        name = os.environ.get("MLFLOW_EXPERIMENT_NAME") or "gls-ray"
        with lock:
            client = MlflowClient(self._uri)
            if (experiment := client.get_experiment_by_name(name)) is None:
                try:
                    return client, client.create_experiment(
                        name, artifacts, {"mlflow.experimentKind": "custom_model_development"}
                    )
                except Exception:
                    if (experiment := client.get_experiment_by_name(name)) is None:
                        raise
        return client, experiment.experiment_id

    def begin(
        self, key: str, name: str, params: Mapping[str, Any], tags: dict[str, str], sweep: Path | None, at: float
    ) -> None:
        client, experiment = self._connection
        if sweep is not None and (sweep / SWEEP_RUN).exists():
            tags["mlflow.parentRunId"] = (sweep / SWEEP_RUN).read_text().strip()
        run = self.open_runs[key] = client.create_run(experiment, int(at * 1000), tags, name[:250]).info
        client.log_batch(
            run.run_id, params=[Param(name, str(value)[:_LONGEST_VALUE]) for name, value in params.items()]
        )

    def adopt_jobs(self, key: str, sweep: Path) -> None:
        (sweep / SWEEP_RUN).write_text(self.open_runs[key].run_id)

    def end_jobs(self, key: str) -> None:
        """Jobs that were killed along with their own logging processes are still marked as running."""
        client, experiment = self._connection
        query = f"tags.mlflow.parentRunId = '{self.open_runs[key].run_id}' and attributes.status = 'RUNNING'"
        for run in client.search_runs([experiment], query):
            client.set_terminated(run.info.run_id, "KILLED")

    def measure(self, key: str, facts: Mapping[str, Any]) -> None:
        """A step is a millisecond of the run. `length` and `lower_bound` are curves, and end on their final values."""
        client, run = self._connection[0], self.open_runs[key]
        final = {name: float(facts[name]) for name in _METRICS} | {"gap": facts["length"] - facts["lower_bound"]}
        points = [
            (step["seconds"], name, step[name]) for step in facts["history"] for name in ("length", "lower_bound")
        ]
        points += [(facts["seconds"] + 0.001, name, value) for name, value in final.items()]
        # A later point of the same millisecond replaces an earlier one.
        values = {(name, int(1000 * seconds)): value for seconds, name, value in points if value is not None}
        metrics = [Metric(name, value, run.start_time + step, step) for (name, step), value in values.items()]
        for first in range(0, len(metrics), _MOST_IN_A_BATCH):
            client.log_batch(run.run_id, metrics[first : first + _MOST_IN_A_BATCH])
        for name in _TAGS:
            client.set_tag(run.run_id, name, facts[name])

    def end(
        self, key: str, status: str, files: Sequence[Path] = (), error: str | None = None, at: float | None = None
    ) -> None:
        client, run = self._connection[0], self.open_runs.pop(key)
        if error:
            client.set_tag(run.run_id, "error", error[:_LONGEST_VALUE])
        client.set_terminated(run.run_id, status, int(1000 * (at or time.time())))
        for path in files:
            client.log_artifact(run.run_id, str(path))
