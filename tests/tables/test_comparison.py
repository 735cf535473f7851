import pytest

from gls_ray.report.mlflow_view import as_description, as_steps
from gls_ray.tables.comparison import compare
from gls_ray.tables.plots import convergence_figure


def runs(setting, lengths, instance="x", **facts):
    made = {"setting": setting, "instance": instance, "seconds_to_best": 1, **facts}
    return [{"seed": seed, "schedule_hash": seed, "length": length} | made for seed, length in enumerate(lengths)]


def test_ties_are_left_out_of_the_sign_test_and_holm_corrects_it():
    found = compare(runs("a", [1] * 9) + runs("b", [2] * 8 + [1], seconds_to_best=2) + runs("c", [2] * 7 + [0, 0]))
    counts = [[row[key] for key in ("wins", "ties", "losses", "ties_sooner", "ties_later")] for row in found]
    assert counts == [[8, 1, 0, 1, 0], [7, 0, 2, 0, 0], [0, 7, 2, 0, 7]]
    assert [row["p_value"] for row in found] == pytest.approx([3 * 2 / 2**8, 2 * 2 * 46 / 2**9, 0.5], rel=0.005)


@pytest.mark.parametrize("sign", [{"is_unseeded": True}, {"schedule_hash": "same"}])
def test_repeated_seeds_add_no_weight_without_randomness(sign):
    def instance(name):
        return runs("fixed", [5] * 10, name, **sign) + runs("drawn", [6, 7] * 5, name)

    (one,), (six,) = compare(instance("x")), compare([run for name in "uvwxyz" for run in instance(name)])
    assert (one["pairs"], one["wins"], one["p_value"], six["wins"], six["p_value"]) == (1, 1, None, 6, 0.0312)


def test_a_run_without_a_schedule_loses():
    failed = [{"setting": "b", "instance": "x", "seed": 0}]
    assert compare(runs("a", [9]) + failed)[0]["wins"] == 1


def test_convergence_is_the_median_as_steps_from_when_all_have_a_schedule():
    histories = [[(0, None), (1, 9), (4, 7)], [(2, 9), (3, 8)], [(1, 10)]]
    steps = ([{"seconds": at, "length": length} for at, length in history] for history in histories)
    (line,) = (
        convergence_figure([{"instance": "$x", "setting": "_a", "seconds": 5, "history": one} for one in steps])
        .axes[0]
        .lines
    )
    assert (line.get_xydata().tolist(), line.get_drawstyle()) == ([[2, 9], [3, 9], [4, 8], [6, 8]], "steps-post")


def test_mlflow_gets_steps_and_plain_text():
    assert as_steps([(0, None), (0.01, 9), (0.5, 8), (0.5001, 7), (1, 7)]) == {10: 9, 499: 9, 500: 7, 1000: 7}
    assert as_description("<b>\n![a](b)") == "    <b>\n    ![a](b)"


def test_one_failure_does_not_outweigh_nine_wins_and_is_shown():
    def instance(name):
        failed = {"setting": "drawn", "instance": name, "seed": 9}
        return [*runs("drawn", [4] * 9, name), failed, *runs("fixed", [5], name, is_unseeded=True)]

    (row,) = compare([run for name in "uvwxyz" for run in instance(name)])
    assert [row[key] for key in ("wins", "losses", "failed", "other_failed")] == [6, 0, 6, 0]


def test_two_failures_are_no_tie():
    (row,) = compare([{"setting": setting, "instance": "x", "seed": 0} for setting in "ab"])
    assert [row[key] for key in ("pairs", "ties", "failed", "other_failed")] == [0, 0, 1, 1]
