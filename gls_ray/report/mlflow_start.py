"""Starts the process that talks to MLflow. Importing MLflow is the longest part of a short run."""

import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from gls_ray.system.imports import quick_imports
from gls_ray.system.process import Link

_ONLY_FOR_MODELS = ("pandas", "numpy", "scipy", "pyarrow")
"""MLflow loads these if they are installed. Its client works without them, as the package mlflow-skinny does."""


def serve(link: Link, uri: str, base: Path) -> None:
    try:
        with quick_imports(*_ONLY_FOR_MODELS):
            import_module("mlflow")
    except ImportError:  # It is then imported afresh, in the usual way.
        for name in [name for name in sys.modules if name.startswith("mlflow.")]:
            del sys.modules[name]
    if uri.startswith("sqlite:"):
        with quick_imports(), suppress(ImportError):
            import_module("mlflow.store.tracking.sqlalchemy_store")
    from . import mlflow_store

    mlflow_store.serve(link, uri, base)
