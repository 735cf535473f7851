import gc
import os
import sys
from importlib import import_module

import pytest

from gls_ray.system.forks import meanwhile
from gls_ray.system.imports import quick_imports


@pytest.mark.skipif(sys.platform != "linux", reason="only there do we fork")
@pytest.mark.parametrize("may_fork", [False, True])
def test_work_is_done_in_a_fork_only_if_allowed(tmp_path, monkeypatch, may_fork):
    monkeypatch.setattr("gls_ray.system.forks.cores", lambda: 2)
    with meanwhile(lambda: (tmp_path / "who").write_text(str(os.getpid())), may_fork):
        pass
    assert (int((tmp_path / "who").read_text()) != os.getpid()) == may_fork


def test_work_that_fails_in_a_fork_raises_its_error_here(tmp_path):
    with pytest.raises(FileNotFoundError), meanwhile(lambda: (tmp_path / "no" / "file").write_text(""), True):
        pass


def test_a_package_is_hidden_only_meanwhile(tmp_path, monkeypatch):
    (tmp_path / "optional_package.py").write_text("ANSWER = 42")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ImportError), quick_imports("optional_package", "os"):
        assert import_module("os") is os
        import_module("optional_package")
    gc.unfreeze()
    assert gc.isenabled() and import_module("optional_package").ANSWER == 42
