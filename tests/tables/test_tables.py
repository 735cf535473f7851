import csv

from gls_ray.tables.output import write_report
from gls_ray.tables.paper_table import as_latex, as_markdown, cells_of
from gls_ray.tables.summary import summarise, time_to_target


def run(setting, steps, seed=0, instance="x", bound=5, seconds=10, **more):
    facts = {"instance": instance, "setting": setting, "method": setting, "variant": "", "seed": seed, "exit_code": 0}
    facts |= {"length": steps[-1][1], "lower_bound": bound, "optimal": steps[-1][1] == bound, "seconds": seconds}
    history = [{"seconds": at, "length": length} for at, length in steps]
    return facts | {"history": history, "seconds_to_best": steps[-1][0], "seconds_to_bound": 0} | more


def test_the_time_for_a_success_counts_the_runs_that_failed():
    runs = [run("a", [(1, 9), (2, 7)]), run("a", [(1, 9), (3, 8)], 1), run("b", [(0.1, 9)])]
    time_to_target(runs)
    assert [(row["target"], row["reached"], row["seconds_to_target"]) for row in summarise(runs)] == [
        (7, 0.5, 12),
        (7, 0, None),
    ]


def test_a_method_that_misses_the_target_is_not_quick():
    runs = [run("a", [(1, 11), (2, 10)], target=10), run("b", [(0.1, 12)], target=10)]
    time_to_target(runs)
    assert [row["seconds_to_best"] for row in summarise(runs)] == [2, None]


def test_an_interrupted_run_is_only_listed(tmp_path):
    write_report(tmp_path, [run("a", [(1, 6)]), run("a", [(1, 30)], 1, exit_code=130)], {})
    (row,), listed = (list(csv.DictReader((tmp_path / name).open())) for name in ("summary.csv", "runs.csv"))
    assert (row["runs"], row["mean"], [one["exit_code"] for one in listed]) == ("1", "6.0", ["0", "130"])


def test_the_papers_table_marks_the_shortest_and_the_proved():
    runs = [run("a", [(1, 5)]), run("b", [(1, 6)], bound=4), run("a", [(1, 8)], instance="y")]
    rows = cells_of([*runs, run("b", [(1, 8)], instance="y")], {"x": {"theirs": "7"}})
    assert as_markdown(rows).splitlines()[2:4] == [r"| x | 5 | **5**\* | 6 | 7 |", "| y | 5 | **8** | **8** |  |"]
    assert r"x & 5 & \textbf{5}\rlap{$^*$} & 6 & 7 \\" in as_latex(rows)


def test_names_stay_text_in_the_papers_table():
    rows = cells_of([run("a|b", [(1, 6)], instance="<b>_%&\\input")], {})
    assert r"| \<b\>\_%\&\\input |" in as_markdown(rows) and r"a\|b" in as_markdown(rows)
    assert r"\texttt{\char95}\%\&\texttt{\char92}input" in as_latex(rows)
