"""Run folders and checkpoints with earshot, delivery ratios and a limit on channels."""

import json
import shutil
from functools import partial
from pathlib import Path

import networkx as nx
import pytest
from processes import command
from support import stored

import gls_ray
from gls_ray import InputError, Result
from gls_ray.core.settings import Settings
from gls_ray.instances.nx_graphs import from_networkx
from gls_ray.report.checkpoint import Checkpoint, Saver
from gls_ray.search.params import SmoothParams
from gls_ray.solve import Hooks, solve_network
from gls_ray.verify import main as verify

TRACE = "src,dst,pdr\na,b,0.9\nb,c,0.7\nc,d,0.8\nd,e,0.9\na,d,0.1\n"


def test_they_read_back_and_an_older_folder_in_the_same_place_leaves_no_trace(tmp_path, write):
    result = gls_ray.solve(gls_ray.read(write(TRACE)), "c", channels=2)
    result.save(folder := tmp_path / "run")
    loaded, facts = Result.load(folder), stored(folder)
    assert (loaded.schedule, loaded.channels, loaded.weakest_link) == (result.schedule, 2, ("b", "c", 0.7))
    assert (facts["format_version"], facts["overheard"]) == (2, 1)
    assert facts["expected_delivery"] == pytest.approx((0.63 + 0.7 + 0.8 + 0.72) / 4)
    gls_ray.solve(nx.path_graph("abcde"), "c").save(folder, plots=False)
    assert (stored(folder)["format_version"], Result.load(folder).expected_delivery) == (1, None)
    assert not (folder / "overheard.csv").exists()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda folder: (folder / "overheard.csv").unlink(), "fingerprint"),
        (lambda folder: (folder / "delivery.csv").unlink(), "expected_delivery"),
        (
            lambda folder: (folder / "result.json").write_text(json.dumps(stored(folder) | {"channels": 1})),
            "limit of 1",
        ),
    ],
)
def test_the_verifier_misses_none_of_them(tmp_path, change, cause):
    graph = nx.complete_graph(4)
    graph.remove_edge(0, 3)
    graph.graph |= {"overheard": [(0, 3)], "delivery": dict.fromkeys(graph.edges, 0.9)}
    gls_ray.solve(graph, 0, channels=2).save(tmp_path, plots=False)
    change(tmp_path)
    with pytest.raises(InputError, match=cause):
        Result.load(tmp_path)


@pytest.mark.parametrize(
    ("second_channel", "flags", "code"),
    [(11, ["--min-quality", "0.5"], 1), (12, [], 0), (12, ["--channels", "2"], 0), (12, ["--channels", "1"], 1)],
)
def test_another_tools_schedule_is_checked_against_earshot_and_a_limit(write, second_channel, flags, code):
    rows = f"slot,sender,receiver,channel\n1,a,b,11\n1,e,d,{second_channel}\n2,b,c,11\n3,d,c,11\n"
    assert verify([str(write(rows, "s.csv")), "--network", str(write(TRACE)), "--sink", "c", *flags]) == code


@pytest.mark.parametrize(("channels", "length"), [(2, 5), (1, 9), (4, 4), (None, 4)])
def test_a_bound_proved_for_a_limit_is_not_carried_to_a_looser_one(tmp_path, channels, length):
    def run(limit, **hooks):
        settings = Settings(channels=limit, generations=3, prove=False, backend="local")
        return solve_network(from_networkx(nx.complete_graph(10), 0), "gls", SmoothParams(), settings, Hooks(**hooks))

    assert run(2, observers=[Saver(tmp_path, "gls", "test")]).lower_bound == 5
    resumed = run(channels, restore=partial(Checkpoint.load(tmp_path).restore, algorithm="gls"))
    assert resumed.length == resumed.lower_bound == length


def test_a_folder_of_format_2_opens_whole(tmp_path):
    """tests/report/format_2 was written by the release that brought it, and is never to be written again."""
    shutil.copytree(Path(__file__).parent / "format_2", tmp_path / "old")
    old = Result.load(tmp_path / "old")
    assert (old.channels, old.generations, old.sinks, len(old.network.overheard[0]) > 0) == (1, 2, ["1"], True)
    settings = ("generations=3", "islands=2", "prove=false", "track=false", "hydra.run.dir=new")
    assert command(tmp_path, "resume=old", *settings).returncode == 0
    new = Result.load(tmp_path / "new")
    assert (new.channels, [one["generation"] for one in new.logbook]) == (1, [2, 2, 3, 3])
    assert stored(tmp_path / "new")["fingerprint"] == stored(tmp_path / "old")["fingerprint"]
    assert new.length <= old.length and new.expected_delivery


def test_a_broadcast_on_a_later_measurement_names_its_disturbers(tmp_path, write, capsys):
    """The sink s calls a and b. Then b calls d in the cell in which c calls e."""
    links = "source,target\ns,a\ns,b\na,c\nb,d\nc,e\n"
    gls_ray.solve(gls_ray.read(write(links)), "s", direction="broadcast", channels=1).save(
        tmp_path / "run", plots=False
    )
    for later in (links + "b,e\n", links.replace("b,d\n", "b,e\n")):
        assert verify([str(tmp_path / "run"), "--network", str(write(later))]) == 1
        assert "c -> e, slot 3, is disturbed by b\n" in capsys.readouterr().out
    judging = [str(tmp_path / "run"), "--network", str(write(links))]
    flags = (["--sink", "s", "--direction", "broadcast"], ["--sink", "a"], ["--direction", "convergecast"])
    assert [verify(command + more) for command in (judging, judging[:1]) for more in flags] == [0, 1, 1] * 2
    assert verify([judging[0], "--range", "3"]) == 2
