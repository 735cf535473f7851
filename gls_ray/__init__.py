"""Shortest convergecast and broadcast schedules, with proof of how close to optimal they are."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

__version__ = "0.4.0"
__all__ = ["Individual", "InputError", "NoScheduleError", "Result", "Transmission", "generate", "read", "solve"]

# A wheel holds conf, baselines and exact inside this package. A checkout holds them beside it.
if not (Path(__file__).parent / "conf").is_dir():
    __path__.append(str(Path(__file__).parent.parent))

from gls_ray.core.errors import InputError, NoScheduleError
from gls_ray.instances.nx_graphs import read
from gls_ray.instances.presets import generate
from gls_ray.result import Result, Transmission
from gls_ray.solve import solve

if TYPE_CHECKING:
    from gls_ray.search.individual import Individual


def __getattr__(name: str) -> Any:
    if name == "Individual":  # It brings Numba and DEAP with it.
        return import_module("gls_ray.search.individual").Individual
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
