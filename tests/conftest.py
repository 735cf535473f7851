import os
import shutil

import pytest

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
for name in ("MLFLOW_TRACKING_URI", "MLFLOW_EXPERIMENT_NAME", "MLFLOW_EXPERIMENT_ID", "MLFLOW_RUN_ID", "RAY_ADDRESS"):
    os.environ.pop(name, None)


@pytest.fixture(scope="session", autouse=True)
def kernels(worker_id):
    """Each of the two workers compiles its own half into the cache, where both would compile all."""
    from gls_ray.baselines import ndr, tba

    from gls_ray.repair import annealing
    from gls_ray.warm_up import core_jobs, search_jobs

    halves = {
        "gw0": (
            tba.warm_up,
            core_jobs.bounds,
            search_jobs.tree_annealing,
            search_jobs.smooth_loop,
            search_jobs.paper_loop,
            search_jobs.ruin_and_recreate,
        ),
        "gw1": (
            core_jobs.greedy,
            core_jobs.channels,
            core_jobs.cliques,
            search_jobs.cell_annealing,
            search_jobs.justifying,
            ndr.warm_up,
            annealing.warm_up,
        ),
    }
    for job in halves.get(worker_id, ()):
        job()


@pytest.fixture
def write(tmp_path):
    def write_file(content, name="network.txt", encoding="utf-8"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return tmp_path / name

    return write_file


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory):
    from mlflow import MlflowClient

    database = tmp_path_factory.mktemp("store") / "mlflow.db"
    MlflowClient(f"sqlite:///{database}").search_experiments()
    return database


@pytest.fixture
def store(tmp_path, empty_store):
    """The default store of a command run in tmp_path, with its tables made already."""
    (tmp_path / "outputs").mkdir()
    return shutil.copy(empty_store, tmp_path / "outputs" / "mlflow.db")


def pytest_make_parametrize_id(val, argname):
    """Keeps bytes out of test names: an archive holds the time it was made, and the workers must agree on names."""
    return argname if isinstance(val, bytes) else None
