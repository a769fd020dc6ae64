"""A name means one thing throughout the source."""

import ast
from collections import Counter
from pathlib import Path

import episuite

ROOT = Path(__file__).parents[1]


def test_no_two_classes_share_a_name():
    paths = [path for package in ("episuite", "ui") for path in (ROOT / package).rglob("*.py")]
    nodes = (node for path in paths for node in ast.walk(ast.parse(path.read_bytes())))
    counts = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert {"Scenario", "ReportPage"} <= counts.keys()
    assert [name for name, count in counts.items() if count > 1] == []


def test_no_package_has_the_name_of_a_public_function():
    """Importing `episuite.NAME` would put the package in the function's place, and a deeper one would confuse."""
    packages = {path.parent.name for path in (ROOT / "episuite").rglob("__init__.py")}
    modules = {path.stem for path in (ROOT / "episuite").glob("*.py")}
    assert "reports" in packages
    assert (packages | modules) & set(episuite.__all__) == set()
