from statistics import fmean

import pytest
from support import INSTANCES, needs_instances
from traces import k7, read_bursts, replayed

import gls_ray
from gls_ray import InputError, read


def rounds(count, heard=lambda period, sender, receiver, channel: True):
    """Three nodes. The rows of a burst are seconds apart, and one round follows the other without a pause."""
    return [
        (600 * period + 300 * (channel == 20) + 100 * sender + 3 * receiver, sender, receiver, channel, 0.8)
        for period in range(count)
        for channel in (15, 20)
        for sender in range(3)
        for receiver in range(3)
        if sender != receiver and heard(period, sender, receiver, channel)
    ]


def test_a_missing_row_is_silence_and_the_deaf_and_the_unheard_are_named(write):
    rows = rounds(4, lambda period, sender, receiver, _: (period, receiver) != (1, 2) and (period, sender) != (2, 1))
    facts = read(write(k7(rows))).graph
    assert facts["periods"]["0", "2"] == pytest.approx([0.8, 0, 0.8, 0.8])
    assert facts["periods"]["1", "0"] == pytest.approx([0.8, 0.8, 0, 0.8])
    assert facts["delivery"]["0", "2"] == pytest.approx(0.6)
    for part in (
        "nothing was heard; it has 4 periods",
        "heard nothing for whole periods: 2 (in 1)",
        "nobody for whole periods: 1",
    ):
        assert part in str(facts["notices"])


@pytest.mark.parametrize("part", [slice(None, -3), slice(None, -9), slice(4, None), slice(8, -2)])
def test_a_trace_that_is_cut_within_a_period_is_not_silent_there(write, part):
    delivery = read(write(k7(rounds(5)[part][: len(rounds(5)[part]) // 2 * 2]))).graph["delivery"]
    assert list(delivery.values()) == pytest.approx([0.8] * 6)


def test_with_rows_of_0_a_value_holds(write):
    rows = [(0, 0, 1, 15, 1), (0, 1, 0, 15, 0.9), (600, 0, 1, 15, 0), (1200, 0, 1, 15, 1), (1800, 0, 1, 15, 0.6)]
    facts = read(write(k7(rows, [15]))).graph
    assert (facts["periods"]["0", "1"], facts["delivery"]["1", "0"]) == ([1, 0, 1, 0.6], pytest.approx(0.9))
    assert "nothing changed" in str(facts["notices"])


def test_only_the_hopping_channels_count_and_they_limit_the_schedule(write):
    path = write(k7(rounds(2, lambda period, sender, receiver, channel: (sender, receiver, channel) != (0, 1, 20))))
    assert [read(path, hopping=hopping).graph["delivery"]["0", "2"] for hopping in (None, [20])] == [0.8, 0.8]
    assert [read(path, hopping=hopping).has_edge("0", "1") for hopping in (None, [15])] == [False, True]
    assert gls_ray.solve(read(path, hopping=[15]), "0").channels == 1
    with pytest.raises(InputError, match="no channel 11, only 15, 20"):
        read(path, hopping=[11])
    with pytest.raises(InputError, match="channels=3.*hop over 2"):
        gls_ray.solve(read(path), "0", channels=3)


def test_an_unknown_channel_stands_for_no_known_one_and_packets_weigh(write):
    rows = [(0, 0, 1, 15, 1), (0, 0, 1, "", 1), (0, 1, 0, "", 1, 300), (3600, 1, 0, "", 0.2, 100), (0, "", "", 15, 1)]
    rows += [(3600, 0, 1, 15, 1)]
    assert read(write(k7(rows))).graph["delivery"] == pytest.approx({("0", "1"): 0.5, ("1", "0"): 0.8})


@needs_instances
@pytest.mark.parametrize(("name", "links"), [("grenoble", 147), ("soda", 290), ("tutornet-40a", 137)])
def test_the_stated_delivery_is_what_a_replay_of_the_trace_gives(name, links):
    path = INSTANCES / "real" / f"{name}.k7.gz"
    graph = read(path)
    assert sum(
        min(ratio, graph.graph["delivery"][b, a]) > 0.5 - 1e-9 for (a, b), ratio in graph.graph["delivery"].items()
    ) // 2 in range(links - 3, links + 4)
    result = gls_ray.solve(graph, "0", channels=2, time_limit=0.5, prove=False, backend="local")
    played = replayed(read_bursts(path), result.schedule, ["0"], range(11, 27), frames=100)
    assert result.expected_delivery == pytest.approx(fmean(played.values()), abs=0.03)
