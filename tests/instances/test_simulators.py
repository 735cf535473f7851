import json
import math

import pytest

from gls_ray import InputError, read

MOTE = '<mote><interface_config><pos x="{}" y="0"/><id>{}</id></interface_config></mote>'


def cooja(medium, edges="", **settings):
    body = "".join(f"<{name}>{value}</{name}>" for name, value in settings.items()) + edges
    motes = "".join(MOTE.format(x, name) for name, x in enumerate((0, 5, 14), 1))
    return f"<simconf><simulation><radiomedium>org.{medium}{body}</radiomedium>{motes}</simulation></simconf>"


def test_the_unit_disk_loses_with_the_square_of_the_distance(write):
    graph = read(
        write(cooja("UDGM", transmitting_range=10, interference_range=20, success_ratio_tx=0.9, success_ratio_rx=0.6))
    )
    assert [graph.graph["delivery"][pair] for pair in (("1", "2"), ("3", "2"))] == pytest.approx([0.81, 0.9 * 0.676])
    assert graph.graph["overheard"] == [("1", "3")]


def test_logistic_loss(write):
    graph = read(write(cooja("LogisticLoss", transmitting_range=20, awgn_sigma=0)))
    assert graph.graph["delivery"]["2", "3"] == pytest.approx(1 / (1 + math.exp(8 + 30 * math.log10(9 / 20))))
    assert graph.graph["overheard"] == [("1", "3")]


def test_listed_edges_are_directed(write):
    edge = "<edge><source>{}</source><dest>x<radio>{}</radio><ratio>{}</ratio></dest></edge>"
    arcs = [(1, 3, 0.8), (3, 1, 0.7), (2, 3, 1), (3, 2, 1), (1, 2, 1)]
    config = {
        "NODE_TYPES": [{"NAME": "a", "COUNT": 1}, {"NAME": "b", "COUNT": 2}],
        "CONNECTIONS": [dict(zip(("FROM_ID", "TO_ID", "LINK_QUALITY"), arc, strict=True)) for arc in arcs],
    }
    for text in (cooja("DirectedGraphMedium", "".join(edge.format(*arc) for arc in arcs)), json.dumps(config)):
        facts = read(write(text)).graph
        assert (facts["delivery"]["3", "1"], facts["overheard"]) == (0.7, [("1", "2")])


def test_tossim_hears_only_what_is_above_the_noise(write):
    gains = "".join(
        f"gain {a} {b} {gain}\ngain {b} {a} {gain}\n" for a, b, gain in ((1, 2, -95), (2, 3, -60), (1, 3, -80))
    )
    graph = read(write(gains + "noise 1 -110 1\nnoise 2 -110 1\nnoise 3 -78 1\n"))
    assert (graph.has_edge("1", "2"), graph.graph["overheard"]) == (True, [("1", "3")])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (cooja("UDGM", transmitting_range=10, success_ratio_tx=0), "no link delivers"),
        (cooja("MRM"), "MRM is not read"),
        (cooja("LogisticLoss", transmitting_range=20, enable_time_variation="true"), "vary at random"),
        ('{"NODE_TYPES": [{"COUNT": 2, "CONNECTIONS": [{"LINK_MODEL": "UDGM"}]}]}', "only fixed"),
    ],
)
def test_what_is_not_understood_is_refused(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read(write(text))
