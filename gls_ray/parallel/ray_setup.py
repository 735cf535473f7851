"""How gls-ray starts a Ray of its own: on loopback, with token authentication, and calling nobody."""

import os
import sys
import tempfile
from pathlib import Path

_LONGEST_TEMP_FOLDER = 25
"""Ray puts sockets some 70 characters below its folder, and a socket's path may have 103."""

_OBJECT_STORE_BYTES = 2**30


def private_folder() -> Path:
    """Ray's home and temporary folder."""
    base = tempfile.gettempdir()
    folder = Path(tempfile.mkdtemp(prefix="gls-", dir=base if len(base) <= _LONGEST_TEMP_FOLDER else "/tmp"))
    # Without this file Ray asks the cloud metadata addresses who hosts it, even with usage statistics off.
    (folder / "ray_bootstrap_config.yaml").write_text("{}\n")
    return folder


def private_environment(folder: Path) -> dict[str, str]:
    return {
        "HOME": str(folder),
        "RAY_AUTH_MODE": "token",
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # Binds to loopback, on Linux too.
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
        # Workers must still find the packages and the compiled kernels that live under the real home.
        "PYTHONPATH": os.pathsep.join(entry or str(Path.cwd()) for entry in map(str, sys.path)),
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"),  # noqa: PTH111
    }


def start_private_ray(folder: Path, cpus: int) -> None:
    """Start Ray in this process, whose environment holds `private_environment(folder)`."""
    import ray

    # Ray reads that variable when imported, which Hydra's launcher plugin does before we can set it.
    ray._private.ray_constants.ENABLE_RAY_CLUSTER = False
    ray.init(
        address="local",
        num_cpus=cpus,
        num_gpus=0,
        include_dashboard=False,
        object_store_memory=_OBJECT_STORE_BYTES,
        logging_level="ERROR",
        log_to_driver=False,
        _temp_dir=str(folder),
    )
