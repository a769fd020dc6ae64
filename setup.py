"""Finds the packages. `ui`, `docs` and `resources` are installed inside `episuite`."""

from setuptools import find_packages, setup

beside = find_packages(include=["ui", "ui.*", "docs", "resources"])
setup(packages=[*find_packages(include=["episuite", "episuite.*"]), *(f"episuite.{name}" for name in beside)])
