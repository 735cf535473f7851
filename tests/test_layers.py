import ast

import pytest
from support import ROOT

MAY_IMPORT = {
    "gls_ray/core": set(),
    "gls_ray/system": set(),
    "gls_ray/text": {"core"},
    "gls_ray/instances": {"core", "text"},
    "gls_ray/search": {"core"},
    "gls_ray/report": {"core", "system", "text"},
    "gls_ray/export": {"core", "text", "report"},
    "baselines": {"core"},
    "exact": {"core", "system"},
}


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_go_one_way(folder):
    trees = [ast.parse(path.read_text()) for path in (ROOT / folder).rglob("*.py")]
    modules = {node.module or "" for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    ours = {module.split(".")[1] for module in modules if module.startswith("gls_ray.")}
    assert trees and ours <= MAY_IMPORT[folder] | {folder.rpartition("/")[2]}
