"""Saves a run as it goes, and puts it back. A checkpoint is a NumPy archive of plain arrays, one of them JSON.

Nodes are numbered in the order of their names, so that it fits the same network read from a reordered file.
"""

import json
import math
import time
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gls_ray.core.errors import InputError
from gls_ray.core.graph import NONE, Genes, Ints, Schedule
from gls_ray.core.network import Network
from gls_ray.core.record import record_of
from gls_ray.core.run import Population, Run, broadcast_table
from gls_ray.core.verifier import InvalidSchedule

from .folder import FORMAT_VERSION, format_version, replacing, write_result

CHECKPOINT = "checkpoint.npz"
_SECONDS_BETWEEN_SAVES = 2.0
_FREE_SECONDS = 0.05
_REST_PER_SECOND_WRITING = 10
_SECONDS_TO_WRITE_A_NODE = 3e-6
_BEST = ("parent", "slot", "channel")
_BY_ANY_SOLVER = ("ip1", "ip2", "ip_time")
_KINDS = {"fingerprint": str, "sinks": list, "algorithm": str, "seed": int, "direction": str, "instance": str}
_KINDS |= {"lower_bound": int, "lower_bound_by": str, "generations": list}


class Saver:
    """An observer. Each improvement reaches the checkpoint at once, and the readable files as soon as is cheap."""

    def __init__(self, folder: Path, algorithm: str, instance: str) -> None:
        self._folder, self._algorithm, self._instance = folder, algorithm, instance
        self._saved = self._written = 0
        self._next_save = self._next_write = 0.0
        self._run: Run | None = None

    def update(self, run: Run) -> None:
        self._run = run
        if run.best is None:
            return
        try:
            if len(run.history) > self._saved or time.monotonic() > self._next_save:
                self.save()
            ends_first = run.stop_reason() or run.remaining < 2 * _SECONDS_TO_WRITE_A_NODE * run.network.nodes
            if len(run.history) > self._written and time.monotonic() > self._next_write and not ends_first:
                started, self._written = time.monotonic(), len(run.history)
                write_result(self._folder, record_of(run, self._algorithm, "running"))
                self._next_write = _after_rest(started)
        except InputError as error:  # The disk may have room again by the end.
            self._next_save = time.monotonic() + 30
            run.notice(f"{error}; the run goes on")

    def notice(self, text: str) -> None:
        pass

    def save(self) -> None:
        run, started = self._run, time.monotonic()
        assert run is not None and run.best is not None
        self._saved = len(run.history)
        order, place = run.network.alphabetical, run.network.alphabetical_place
        islands = sorted(run.populations.items())
        header = {
            "format_version": format_version(run.network, run.settings.channels),
            "fingerprint": run.network.fingerprint,
            "sinks": [run.network.texts[sink] for sink in run.network.sinks],
            "instance": self._instance,
            "algorithm": self._algorithm,
            "seed": run.settings.seed,
            "direction": run.settings.direction,
            "channels": run.settings.channels,
            "lower_bound": run.bound,
            "lower_bound_by": run.bound_by,
            "solver_is_tested": True,
            "generations": [[index, population.generation] for index, population in islands],
        }
        arrays: dict[str, Any] = {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)}
        arrays |= _packed(_BEST, run.best, order, place)
        for index, (_, members) in islands:
            is_timed = isinstance(members[0], Schedule)
            stacked = Schedule(*map(np.array, zip(*members, strict=True))) if is_timed else np.array(members)
            arrays |= _packed(_island_keys(index), stacked, order, place)
        with replacing(self._folder / CHECKPOINT, binary=True) as file:
            np.savez(file, **arrays)
        self._next_save = _after_rest(started) + _SECONDS_BETWEEN_SAVES


@dataclass(frozen=True)
class Checkpoint:
    path: Path
    header: dict[str, Any]
    arrays: dict[str, np.ndarray]

    @classmethod
    def load(cls, folder: str | Path) -> "Checkpoint":
        path = Path(folder).expanduser() / CHECKPOINT
        if not path.is_file():
            raise InputError(f"cannot resume: there is no {path}")
        try:
            with zipfile.ZipFile(path) as archive:  # Its checksums find what is damaged.
                arrays = {Path(name).stem: np.lib.format.read_array(archive.open(name)) for name in archive.namelist()}
                intact = archive.testzip() is None
            header = json.loads(arrays.pop("header").tobytes())
            newer = header["format_version"] > FORMAT_VERSION
        except Exception as error:  # Damage can surface in zip, NumPy or JSON, as almost any error.
            raise _damaged(path, str(error)) from None
        if newer:
            raise InputError(
                f"cannot resume: {path} has format version {header['format_version']}, which needs a newer gls-ray"
            )
        if not intact or not all(isinstance(header.get(name), kind) for name, kind in _KINDS.items()):
            raise _damaged(path, "a checksum or the header is wrong")
        if not isinstance(header.get("channels"), int | None):
            raise _damaged(path, "its limit on channels is no number")
        return cls(path, header, arrays)

    def require_fit(self, network: Network) -> None:
        if network.fingerprint != self.header["fingerprint"]:
            raise InputError(f"cannot resume: {self.path} belongs to another network, or to other sinks or earshot")

    def restore(self, run: Run, algorithm: str) -> None:
        """Another algorithm, or another limit on channels, gets the schedule but no populations."""
        try:
            (best,) = self._unpacked(_BEST, run)
            populations = {
                index: Population(int(generation), self._unpacked(_island_keys(index), run))
                for index, generation in self.header["generations"]
            }
            if not isinstance(best, Schedule) or self.header["lower_bound"] > best.length:
                raise ValueError("its schedule and its bound do not fit each other")
            self._restore_bound(run)
            goes_on = algorithm == self.header["algorithm"] and run.settings.channels == self.header.get("channels")
            run.populations = populations if goes_on else {}
            fits = best.channel is not None and (best.channel.max() < run.radio.channels if run.radio else goes_on)
            run.offer(best if fits else best._replace(channel=None))
        except (KeyError, IndexError, TypeError, ValueError, InvalidSchedule) as error:
            raise _damaged(self.path, str(error)) from None

    def _unpacked(self, keys: tuple[str, str, str], run: Run) -> list[Genes]:
        """The kernels trust their arrays, so each is checked."""
        from gls_ray.core.tree import is_spanning_forest

        order, place = run.network.alphabetical, run.network.alphabetical_place
        trees = _renumbered(np.atleast_2d(self.arrays[keys[0]]), place, order)
        if not len(trees) or not all(is_spanning_forest(run.graph, tree) for tree in trees):
            raise ValueError("its trees do not fit the network")
        others = [
            np.atleast_2d(self.arrays[key])[:, place].astype(np.int32, "C") for key in keys[1:] if key in self.arrays
        ]
        if not others:
            return list(trees)
        schedules = [Schedule(*parts) for parts in zip(trees, *others, strict=True)]
        for schedule in schedules:
            run.network.check(broadcast_table(schedule), "broadcast", self.header.get("channels"))
        return [*schedules]

    def _restore_bound(self, run: Run) -> None:
        bound, by, limit = self.header["lower_bound"], self.header["lower_bound_by"], self.header.get("channels")
        if by in _BY_ANY_SOLVER and self.header.get("solver_is_tested") is not True:
            run.notice(f"the checkpoint's bound of {bound} is dropped: it does not say that {by} had a tested solver")
        elif limit is not None and (run.settings.channels or math.inf) > limit:
            if bound > run.bound:
                run.notice(f"the checkpoint's bound of {bound} is dropped: it was proved for channels={limit}")
        else:
            run.raise_bound(bound, by)


def _island_keys(index: int) -> tuple[str, str, str]:
    return f"island_{index}", f"island_{index}_slot", f"island_{index}_channel"


def _packed(keys: tuple[str, str, str], genes: Genes, order: Ints, place: Ints) -> dict[str, Ints]:
    parent, *others = genes if isinstance(genes, Schedule) else [genes]
    assert parent is not None
    arrays = {key: values[..., order] for key, values in zip(keys[1:], others, strict=False) if values is not None}
    return {keys[0]: _renumbered(parent, order, place)} | arrays


def _renumbered(parents: np.ndarray, old_of_new: Ints, new_of_old: Ints) -> Ints:
    parents = parents[..., old_of_new]
    return np.ascontiguousarray(np.where(parents == NONE, NONE, new_of_old[parents]), np.int32)


def _after_rest(started: float) -> float:
    now = time.monotonic()
    return now + _REST_PER_SECOND_WRITING * max(0, now - started - _FREE_SECONDS)


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(f"cannot resume: {path} is damaged ({cause})")
