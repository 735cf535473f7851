import os

import psutil
import pytest

from gls_ray.system.machine import cores, memory

V2 = ("0::/pod/job", ["/ {0} rw - cgroup2 cgroup2 rw"])
V1 = (
    "3:cpu,cpuacct:/box\n2:memory:/box",
    ["/box {0}/cpu rw - cgroup cgroup rw,cpu,cpuacct", "/ {0}/mem rw shared:1 - cgroup cgroup rw,memory"],
)


@pytest.mark.parametrize(
    ("layout", "files", "expected"),
    [
        (V2, {"pod/job/cpu.max": "200000 100000", "pod/job/memory.max": "5000"}, (2, 5000)),
        (V2, {"pod/cpu.max": "250000 100000", "pod/job/cpu.max": "max 100000", "memory.max": "7000"}, (3, 7000)),
        (V2, {"pod/job/cpu.max": "1000 100000", "pod/job/memory.max": "max"}, (1, None)),
        (
            V1,
            {"cpu/cpu.cfs_quota_us": "400", "cpu/cpu.cfs_period_us": "100", "mem/box/memory.limit_in_bytes": "9"},
            (4, 9),
        ),
        (V1, {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, (64, None)),
    ],
)
def test_the_tightest_cgroup_limit_holds(tmp_path, monkeypatch, layout, files, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(64)))
    mounts = "\n".join("1 1 0:1 " + mount.format(tmp_path) for mount in layout[1])
    for name, text in {"cgroup": layout[0], "mountinfo": mounts, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert (cores(tmp_path), memory(tmp_path)) == (expected[0], expected[1] or psutil.virtual_memory().total)
