"""Runs the trials of one instance in a fresh process, so that its memory and its Ray start are its own."""

import contextlib
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import psutil
import yaml  # type: ignore[import-untyped, unused-ignore]

from gls_ray.algorithms import UNSEEDED, make_params
from gls_ray.core.errors import InputError, NoScheduleError, near_matches
from gls_ray.core.settings import Settings
from gls_ray.instances.families import build
from gls_ray.report.folder import facts
from gls_ray.solve import solve_network
from gls_ray.system.process import Ended, Link, Subprocess, die_with_parent
from gls_ray.tables.records import over_all_sinks, schedule_print


@dataclass(frozen=True)
class Trial:
    label: str
    algorithm: str
    params: Any
    settings: Settings

    @classmethod
    def parse(cls, label: str, common: Sequence[str]) -> "Trial":
        """`label` is an algorithm and its overrides as on the command line: "gls prove=false algorithm.beta=2"."""
        algorithm, *own = label.split() or [""]
        known = [field.name for field in fields(Settings)]
        settings: dict[str, Any] = {}
        parameters = {}
        for key, _, text in (override.lstrip("+").partition("=") for override in [*common, *own]):
            if key.startswith("algorithm."):
                parameters[key.removeprefix("algorithm.")] = yaml.safe_load(text)
            elif key in known:
                settings[key] = yaml.safe_load(text)
            else:
                raise InputError(f"unknown key {key!r}.{near_matches(key, known)}")
        settings.setdefault("backend", "auto" if settings.get("ray_address") else "local")
        return cls(label, algorithm, make_params(algorithm, parameters), Settings(**settings))

    @property
    def record(self) -> dict[str, Any]:
        """What the tables need to know of it before it runs."""
        names = {"setting": self.label, "method": self.label, "algorithm": self.algorithm, "exit_code": 0}
        return names | {
            "seed": self.settings.seed,
            "target": self.settings.target,
            "is_unseeded": self.algorithm in UNSEEDED,
        }

    def with_settings(self, **changes: Any) -> "Trial":
        return replace(self, settings=replace(self.settings, **changes))


def run_trials(instance: Mapping[str, Any], trials: Sequence[Trial]) -> Iterator[dict[str, Any]]:
    """A record for each trial. One that failed has an `error` and no `length`."""
    process = Subprocess(f"{__name__}:serve", instance, trials)
    try:
        done = 0
        while not isinstance(record := process.receive(None), Ended):
            done += 1
            yield record
        yield from (trial.record | {"error": record.error, "exit_code": 1} for trial in trials[done:])
    finally:
        process.kill()


def serve(link: Link, instance: Mapping[str, Any], trials: Sequence[Trial]) -> None:
    from gls_ray.parallel.ray_client import stop_idle_clients

    die_with_parent()
    network = build(instance)
    for trial in trials:
        record, started = trial.record, time.monotonic()
        try:
            with peak_memory(record):
                result = solve_network(network, trial.algorithm, trial.params, trial.settings)
            record |= facts(result) | {"schedule_hash": schedule_print(result.table)}
            record = over_all_sinks(record)
            record["seconds_to_first"] = next(step.seconds for step in result.history if step.length is not None)
        except (InputError, NoScheduleError) as error:
            record |= {
                "error": str(error),
                "exit_code": 2 + isinstance(error, NoScheduleError),
                "seconds": time.monotonic() - started,
            }
        link.send(record)
    stop_idle_clients()


@contextlib.contextmanager
def peak_memory(record: dict[str, Any]) -> Iterator[None]:
    """Set `peak_mb` to the largest resident size of this process or any below it, sampled five times a second."""
    over, this = threading.Event(), psutil.Process()
    sizes = [0]

    def watch() -> None:
        while not over.wait(0.2):
            with contextlib.suppress(psutil.Error):
                sizes.extend(process.memory_info().rss for process in (this, *this.children(recursive=True)))

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        over.set()
        record["peak_mb"] = max(*sizes, this.memory_info().rss) // 2**20
