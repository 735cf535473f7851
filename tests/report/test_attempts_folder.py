import csv
import json
import shutil
from itertools import combinations

import pytest
from processes import ROOT, command
from support import mlflow_runs, stored
from traces import k7

import gls_ray
from gls_ray import InputError, Result
from gls_ray.verify import main as verify

PINNED = ROOT / "tests/report/format_3"
LINKS = {("a", "b"): 0.9, ("b", "c"): 0.9, ("a", "d"): 0.9, ("d", "e"): 0.9}


def trace(links):
    rows = [
        (3600 * hour + 20 * "abcdef".index(one) + channel % 2, one, other, channel, round(ratio - 0.05 + 0.1 * hour, 2))
        for hour in range(2)
        for pair, ratio in links.items()
        for one, other in (pair, pair[::-1])
        for channel in (15, 20)
    ]
    return k7(sorted(rows))


@pytest.fixture
def planned(tmp_path, write):
    result = gls_ray.solve(gls_ray.read(write(trace(LINKS), "old.k7")), "a", "etx", min_delivery=0.99, channels=1)
    result.save(tmp_path / "run", plots=False)
    return result


def test_a_folder_holds_the_attempts_and_the_periods(tmp_path, planned):
    loaded, document = Result.load(tmp_path / "run"), stored(tmp_path / "run")
    each = 1 - (0.15**3 + 0.05**3) / 2
    assert (loaded.schedule, loaded.min_delivery, loaded.network.hopping) == (planned.schedule, 0.99, (15, 20))
    assert (
        document["format_version"] == 3
        and document["worst_delivery"] == pytest.approx(each**2) == loaded.worst_delivery
    )
    with (tmp_path / "run/motes.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row["node"] == "b")
    assert (row["parent"], row["attempts"], row["cells_awake"], float(row["delivery"])) == (
        "a",
        "3",
        "6",
        pytest.approx(each),
    )


@pytest.mark.parametrize(
    ("key", "value"), [("min_delivery", 0.999), ("min_delivery", None), ("worst_delivery", 0.9999)]
)
def test_a_false_claim_is_found(tmp_path, planned, key, value):
    (tmp_path / "run/result.json").write_text(json.dumps(stored(tmp_path / "run") | {key: value}))
    with pytest.raises(InputError, match="not valid"):
        Result.load(tmp_path / "run")


@pytest.mark.parametrize(
    ("links", "told"),
    [
        (LINKS | {("e", "f"): 0.9}, None),
        (LINKS | {("b", "c"): 0.7}, "nodes below 0.99 (1):\n  c delivers 0.969"),
        (LINKS | {("d", "e"): 0.3, ("c", "e"): 0.9}, "e delivers 0.650\nlinks that are gone (1):\n  e -> d"),
        (dict(list(LINKS.items())[:3]), "e delivers 0.000\nlinks that are gone (1):\n  e -> d"),
        (dict.fromkeys(combinations("abcde", 2), 0.2) | LINKS, "is disturbed by"),
    ],
)
def test_a_schedule_is_judged_on_a_later_measurement(tmp_path, planned, write, capsys, links, told):
    code = verify([str(tmp_path / "run"), "--network", str(write(trace(links), "new.k7"))])
    assert code == bool(told) and (told or "valid on") in capsys.readouterr().out


@pytest.mark.parametrize(
    ("target", "code"), [([], 1), (["--min-delivery", "0.99"], 0), (["--min-delivery", "0.999"], 1)]
)
def test_another_tools_attempts_are_verified(tmp_path, planned, target, code):
    assert (
        verify([str(tmp_path / "run/schedule.csv"), "--network", str(tmp_path / "old.k7"), "--sink", "a", *target])
        == code
    )


def test_format_3_opens_and_resumes(tmp_path):
    old, resume = (
        Result.load(PINNED),
        [f"resume={PINNED}", "track=false", "backend=local", "prove=false", "generations=3"],
    )
    assert (old.min_delivery, old.network.hopping, len(old.network.leaf_only)) == (0.99, (15, 20), 1)
    assert command(tmp_path, *resume, "hydra.run.dir=same").returncode == 0
    same = stored(tmp_path / "same")
    assert same["length"] <= old.length and same["lower_bound"] >= old.lower_bound and same["min_delivery"] == 0.99
    looser = command(tmp_path, *resume, "min_delivery=0.5", "hydra.run.dir=looser")
    assert "is dropped" in looser.stderr and stored(tmp_path / "looser")["length"] < old.lower_bound
    shutil.copytree(PINNED, tmp_path / "edited")
    for name in ("delivery.csv", "periods.csv"):
        (tmp_path / "edited" / name).unlink()
    assert "other delivery ratios" in command(tmp_path, "resume=edited", "track=false").stderr


def test_a_sweep_over_targets_gives_the_worst_delivery_and_a_picture(tmp_path, store):
    sweep = (
        "-m +instance=grid instance.side=3 instance.delivery=0.9 algorithm=etx min_delivery=0.9,0.99 hydra.sweep.dir=s"
    )
    assert command(tmp_path, *sweep.split()).returncode == 0
    with (tmp_path / "s/summary.csv").open() as file:
        worst = [float(row["worst_delivery"]) for row in csv.DictReader(file)]
    client, runs = mlflow_runs(store)
    logged = sorted(run.data.metrics["worst_delivery"] for run in runs if run.data.metrics)
    assert 0.9 <= worst[0] < 0.99 <= worst[1] and logged == pytest.approx(worst, abs=1e-3)
    files = {file.path for run in runs for file in client.list_artifacts(run.info.run_id)}
    assert {"slots_against_delivery.png", "report.html", "motes.csv"} <= files
