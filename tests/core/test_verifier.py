import random

import networkx as nx
import numpy as np
import pytest
from support import replay, small_cases

import gls_ray
from gls_ray import Transmission
from gls_ray.core.checks.verifier import InvalidSchedule, Timetable, verify

GRAPH = nx.Graph([(0, 1), (0, 2), (1, 3), (2, 4), (3, 2)])
GOOD = [(1, 3, 1, 0), (1, 4, 2, 1), (2, 1, 0, 0), (3, 2, 0, 0)]


def check(rows, graph=GRAPH, sinks=(0,), direction="convergecast"):
    links = tuple(np.array(graph.edges).T)
    return verify(range(len(graph)), links, np.array(sinks), Timetable(*np.array(rows).T), direction)


def test_a_good_schedule_passes_in_both_directions():
    assert check(GOOD) == 3
    assert check([(4 - slot, to, sender, channel) for slot, sender, to, channel in GOOD], direction="broadcast") == 3


@pytest.mark.parametrize(
    ("place", "row", "rule"),
    [
        (0, (0, 3, 1, 0), "slots count from 1"),
        (0, (1, 3, 0, 0), "must be neighbours"),
        (0, (2, 3, 1, 1), "only after everything it receives"),
        (0, (1, 3, 2, 0), "at most one message"),
        (3, (2, 2, 0, 1), "at most one message"),
        (1, (1, 4, 2, 0), "different channels"),
        (1, (1, 4, 2, -1), "channels count from 0"),
        (1, (2, 3, 2, 0), "only once"),
        (3, (3, 0, 2, 0), "a sink never sends"),
        (0, (1, 3, 7, 0), "not in the network"),
        (0, None, "3 never does"),
    ],
)
def test_each_rule_is_named_when_broken(place, row, rule):
    with pytest.raises(InvalidSchedule, match=rule):
        check(GOOD[:place] + [row] * (row is not None) + GOOD[place + 1 :])


@pytest.mark.parametrize("direction", ["convergecast", "broadcast"])
def test_it_agrees_with_a_replay_on_schedules_changed_at_random(direction):
    rng, verdicts = random.Random(0), []
    for graph, sinks in small_cases(300, seed=4):
        rows = [list(one) for one in gls_ray.solve(graph, sinks, "tba", direction=direction).schedule]
        column = rng.randrange(4)
        rng.choice(rows)[column] = rng.randrange(len(graph)) + (column == 0)
        try:
            expected = replay(graph, sinks, [Transmission(*row) for row in rows], direction)
        except AssertionError:
            expected = None
        try:
            verdicts.append(check(rows, graph, sinks, direction))
        except InvalidSchedule:
            verdicts.append(None)
        assert verdicts[-1] == expected
    assert 50 < verdicts.count(None) < 250
