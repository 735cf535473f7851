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


DAMAGING = """
import pathlib
import numba.core.caching as caching
from made_up import kernels
from gls_ray.core.jit import kernel
from gls_ray.core.kernel_cache import KernelCache

def call():
    kernels.plain.__qualname__ = "plain"
    fresh = kernel(kernels.plain)
    print(fresh(), sum(fresh.stats.cache_hits.values()), KernelCache.has_failed)

def refuse(*given):
    raise OSError(28, "No space left on device")

def damage(ending, change):
    (path,) = pathlib.Path("made_up").rglob("*" + ending)
    path.write_bytes(change(path.read_bytes()))

call()
for ending, change in ((".nbi", lambda data: b""), (".nbc", lambda data: data[:900] + bytes(99) + data[999:])):
    damage(ending, change)
    call()
    call()
caching._CacheLocator.ensure_cache_path = refuse  # No folder can be written any more.
call()
damage(".nbi", lambda data: b"")
call()
"""


def test_a_damaged_cache_is_written_again_and_one_that_is_read_only_is_used(tmp_path, write):
    (tmp_path / "made_up").mkdir()
    write("def plain():\n    return 7\n", "made_up/kernels.py")
    write(DAMAGING, "call.py")
    done = finish(start(tmp_path, module="call", env={"NUMBA_CACHE_DIR": ""}))
    assert done.stdout.splitlines() == ["7 0 False", *["7 0 False", "7 1 False"] * 2, "7 1 True", "7 0 True"], (
        done.stderr
    )
