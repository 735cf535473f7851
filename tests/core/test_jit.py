from processes import finish, start

KERNEL = "from gls_ray.core.jit import kernel\nfrom .helper import step\n\n@kernel\ndef answer():\n    return step()\n"
HELPER = "from gls_ray.core.jit import inner\nfrom .constants import VALUE\n\n@inner\ndef step():\n    return VALUE\n"
CALLER = "from made_up.kernels import answer\nprint(answer(), sum(answer.stats.cache_hits.values()))\n"


def test_a_cached_kernel_is_compiled_anew_when_something_that_it_inlines_changes(tmp_path, write):
    (tmp_path / "made_up").mkdir()
    for name, text in {
        "made_up/__init__": "",
        "made_up/kernels": KERNEL,
        "made_up/helper": HELPER,
        "call": CALLER,
    }.items():
        write(text, f"{name}.py")
    answers = []
    for value in (1, 1, 22):
        write(f"VALUE = {value}\n", "made_up/constants.py")
        answers.append(finish(start(tmp_path, module="call")).stdout.strip())
    assert answers == ["1 0", "1 1", "22 0"]
