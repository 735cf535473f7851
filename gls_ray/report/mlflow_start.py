"""Starts the process that talks to MLflow. Importing MLflow is the longest part of a short run."""

import gc
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from gls_ray.system.process import Link

_ONLY_FOR_MODELS = ("pandas", "numpy", "scipy", "pyarrow")
"""MLflow loads these if they are installed. Its client works without them, as the package mlflow-skinny does."""


def serve(link: Link, uri: str, base: Path) -> None:
    gc.disable()  # Importing makes no garbage.
    hidden = [name for name in _ONLY_FOR_MODELS if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        import_module("mlflow")
    except ImportError:  # It is then imported afresh, in the usual way.
        hidden += [name for name in sys.modules if name.startswith("mlflow.")]
    for name in hidden:
        del sys.modules[name]
    if uri.startswith("sqlite:"):
        with suppress(ImportError):
            import_module("mlflow.store.tracking.sqlalchemy_store")
    gc.freeze()
    gc.enable()
    from . import mlflow_store

    mlflow_store.serve(link, uri, base)
