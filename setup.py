"""Finds the packages. `ui`, `docs` and `resources` stand beside `episuite` in a checkout, and are installed inside it."""

from setuptools import find_packages, setup

beside = find_packages(include=["ui", "ui.*", "docs", "resources"])
setup(packages=[*find_packages(include=["episuite", "episuite.*"]), *(f"episuite.{name}" for name in beside)])
