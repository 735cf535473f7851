import time

import pytest
from filelock import FileLock
from mlflow import MlflowClient
from processes import wait_for
from support import mlflow_runs

from gls_ray.report import tracking
from gls_ray.report.mlflow_store import Store

SLOW_STORE = """
import time, mlflow
upload = mlflow.MlflowClient.log_artifact
mlflow.MlflowClient.log_artifact = lambda *arguments: (time.sleep(1), upload(*arguments))
"""


@pytest.fixture
def client(store):
    return MlflowClient(f"sqlite:///{store}")


def test_slow_uploads_all_arrive_in_the_experiment_of_the_given_id(tmp_path, store, client, write, monkeypatch, capsys):
    experiment = client.create_experiment("theirs", (tmp_path / "artifacts").as_uri())
    write(SLOW_STORE, "sitecustomize.py")
    for name, value in {"PYTHONPATH": tmp_path, "MLFLOW_EXPERIMENT_ID": experiment}.items():
        monkeypatch.setenv(name, str(value))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tracking, "_SECONDS_OF_SILENCE", 3)
    tracker = tracking.Tracker()
    tracker.begin("job", "job", {}, {}, None)
    tracker.request("end", "job", "FINISHED", [write("x", f"{number}.txt") for number in range(4)])
    tracker.flush()
    tracker.close()
    (run,) = client.search_runs([experiment])
    assert (run.info.status, len(client.list_artifacts(run.info.run_id))) == ("FINISHED", 4)
    assert not capsys.readouterr().err


def test_a_run_whose_files_do_not_arrive_is_not_finished(tmp_path, store, client):
    direct = Store(f"sqlite:///{store}", lambda seconds: None)
    direct.begin("job", "job", {}, {}, None, 0)
    number = direct.open_runs["job"].run_id
    with pytest.raises(OSError, match="gone.txt"):
        direct.end("job", "FINISHED", [tmp_path / "gone.txt"])
    assert client.get_run(number).info.status == "FAILED"


def test_the_warning_for_a_file_store_has_its_cause_and_the_way_out(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", (tmp_path / "mlruns").as_uri())
    monkeypatch.delenv("MLFLOW_ALLOW_FILE_STORE", raising=False)
    tracker = tracking.Tracker()
    tracker.begin("job", "job", {}, {}, None)
    tracker.flush()
    assert "MLFLOW_ALLOW_FILE_STORE=true" in capsys.readouterr().err


def test_waiting_for_another_process_to_make_the_store_is_no_silence(store, monkeypatch, capsys):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{store}")
    monkeypatch.setattr(tracking, "_SECONDS_OF_SILENCE", 3)
    tracker = tracking.Tracker()

    def has_idled_past_its_patience():
        tracker.update(None)
        assert not capsys.readouterr().err
        usage.append((time.monotonic(), tracker._process.cpu_seconds()))
        return any(usage[-1][0] > then + 4 and usage[-1][1] < used + 0.15 for then, used in usage)

    usage = []
    with FileLock(f"{store}.lock"):
        tracker.begin("job", "job", {}, {}, None)
        wait_for(has_idled_past_its_patience)
    tracker.request("end", "job", "FINISHED")
    tracker.flush()
    tracker.close()
    assert [run.info.status for run in mlflow_runs(store)[1]] == ["FINISHED"]


def test_runs_nest_under_the_one_that_the_environment_names(store, client, monkeypatch):
    outer = client.create_run(client.create_experiment("theirs")).info
    monkeypatch.setenv("MLFLOW_RUN_ID", outer.run_id)
    Store(f"sqlite:///{store}", lambda _: None).begin("key", "ours", {}, {}, None, time.time())
    inner = client.search_runs([outer.experiment_id], f"tags.mlflow.parentRunId = '{outer.run_id}'")
    assert [run.info.run_name for run in inner] == ["ours"]
