"""What the source imports is declared, in versions that it can use."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
LINES = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
DECLARED = {canonicalize_name(each.name): each.specifier for each in map(Requirement, LINES)}


def test_every_package_that_is_imported_is_declared():
    imported = set()
    for path in (path for folder in ("services", "workers", "ui") for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text())) if "examples" not in path.parts else ():
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [node.module] if isinstance(node, ast.ImportFrom) else [each.name for each in node.names]
                imported |= {name.partition(".")[0] for name in names}
    packages = packages_distributions()
    needed = {canonicalize_name(packages[name][0]) for name in imported - sys.stdlib_module_names if name in packages}
    assert "numpy" in needed and needed - DECLARED.keys() - {"betagrid"} == set()


def test_versions_that_would_break_it_are_not_admitted():
    assert not DECLARED["httpx"].contains("1.0.dev3", prereleases=True)
    assert not DECLARED["streamlit"].contains("1.99")
