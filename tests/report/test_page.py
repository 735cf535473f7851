import re
from itertools import combinations

import networkx as nx
import pytest
from matplotlib.text import Text

import gls_ray
from gls_ray.report import page

AWKWARD = "</script><img src=x onerror=document.title='run'><!--"


@pytest.fixture
def repaired(tmp_path):
    graph = nx.relabel_nodes(nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 4)), {15: AWKWARD})
    graph.graph["delivery"] = dict.fromkeys(graph.edges, 0.9)
    old = gls_ray.solve(without_corner(graph), 0, "etx", min_delivery=0.9)
    result = gls_ray.solve(graph, repair=old, prove=False)
    result.save(tmp_path, plots=False)
    return result


def without_corner(graph):
    smaller = nx.Graph(link for link in graph.edges if AWKWARD not in link)
    smaller.graph["delivery"] = dict.fromkeys(smaller.edges, 0.9)
    return smaller


def test_the_page_answers_by_keyboard_and_keeps_names_text(tmp_path, repaired, browser):
    from selenium.webdriver import Keys

    def part(name):
        return browser.find_element("id", name)

    def rows(name):
        return [
            [cell.text for cell in row.find_elements("tag name", "td")]
            for row in part(name).find_elements("tag name", "tr")
        ][1:]

    browser.get((tmp_path / "report.html").as_uri())
    assert AWKWARD in part("summary").text and AWKWARD in part("changed").text
    assert rows("weakest")[0][1] == f"{int(1000 * repaired.worst_delivery) / 1000:.3f}"
    part("search").send_keys("IMG", Keys.ENTER)
    own = [one for one in repaired.schedule if AWKWARD in one[1:3]]
    assert rows("node") == [[str(one.slot), "send", str(one.receiver), str(one.channel)] for one in own]
    assert " → ".join(map(str, nx.shortest_path(repaired.tree, AWKWARD, 0))) in part("node").text
    part("slot").send_keys(*[Keys.RIGHT] * 3)
    assert rows("in-slot") == [list(map(str, one[1:])) for one in repaired.schedule if one.slot == 3]
    drawn = part("tree").get_attribute("d")
    for key, is_as_before in (("+", False), (Keys.LEFT, False), ("0", True)):
        part("map").send_keys(key)
        assert (part("tree").get_attribute("d") == drawn) == is_as_before
    assert part("changed-marks").get_attribute("d").count("z") == len(repaired.changed)
    assert not browser.find_elements("tag name", "img") and browser.get_log("browser") == []
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []


def test_a_large_network_gets_the_summary_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "MOST_NODES", 5)
    gls_ray.solve(nx.path_graph(6), 0).save(tmp_path, plots=False)
    text = (tmp_path / "report.html").read_text()
    assert "5 slots on" in text and "up to 5 nodes" in text and not re.search("<script|https?:", text)


def test_the_pictures_labels_do_not_overlap():
    graph = nx.relabel_nodes(nx.random_geometric_graph(70, 0.25, seed=1), "mote-{}".format)
    figure = gls_ray.solve(graph, "mote-0", "tba").plot_tree()
    figure.draw_without_rendering()
    boxes = [Text.get_window_extent(text) for text in figure.axes[0].texts]
    assert len(boxes) == 70 and not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_the_page_shows_what_a_repair_lost_and_replaced(tmp_path, browser):
    from selenium.webdriver import Keys

    graph = nx.relabel_nodes(nx.path_graph([1, 8, 18, 4]), lambda node: f"14-15-92-00-{node:02}" if node < 8 else node)
    old = gls_ray.solve(graph, "14-15-92-00-01")
    graph.add_edge("14-15-92-00-01", "14-15-92-00-04")
    gls_ray.solve(nx.restricted_view(graph, [8], []), repair=old).save(tmp_path, plots=False)
    browser.get((tmp_path / "report.html").as_uri())
    assert {text.text for text in browser.find_elements("css selector", "#names text")} == {"…01", "…04", "18"}
    assert "Lost nodes: 1" in browser.find_element("id", "changed").text
    shown = []
    for name in ("8", "18"):
        browser.find_element("id", "search").clear()
        browser.find_element("id", "search").send_keys(name, Keys.ENTER)
        shown.append(browser.find_element("id", "node").text)
    assert shown[0].startswith("Node 8\nLost") and "send 14-15-92-00-01" in shown[0]
    assert re.search("(?s)New cells.*send 14-15-92-00-04.*Old cells.*send 8 .lost.", shown[1])
