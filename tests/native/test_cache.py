import os
import shutil
import subprocess
import sys

import pytest

from episuite.core import bundle
from episuite.native import cache

BRANCHING = """
import episuite
from episuite.models.branching.engine import kernels
episuite.run(episuite.load("branching").with_values({"run.runs": 2}))
stats = [kernel.stats for kernel in vars(kernels).values() if hasattr(kernel, "stats") and kernel.stats.cache_path]
print(episuite.__file__, sum(len(each.cache_hits) for each in stats), sum(len(each.cache_misses) for each in stats))
"""


@pytest.fixture
def copied(tmp_path):
    """The package in another folder, with new dates."""
    target = tmp_path / "elsewhere" / "episuite"
    shutil.copytree(bundle.PACKAGE, target, copy_function=shutil.copy, ignore=shutil.ignore_patterns("__pycache__"))
    return target


def test_a_moved_checkout_compiles_nothing(copied):
    def run(folder):
        return subprocess.check_output([sys.executable, "-c", BRANCHING], cwd=folder, text=True).rsplit(maxsplit=2)

    if not cache.is_warm("branching"):
        run(bundle.PACKAGE.parent)
    source, hits, misses = run(copied.parent)
    assert (source, int(hits) > 0, int(misses)) == (str(copied / "__init__.py"), True, 0)


@pytest.mark.parametrize(
    "module, engines",
    [
        ("episuite.models.compartments.runtime.layout", {"compartments", "stochastic", "sweeps"}),
        ("episuite.models.compartments.engine.deterministic.nordsieck", {"compartments", "sweeps"}),
        ("episuite.models.compartments.engine.stochastic.tables", {"stochastic"}),
        ("episuite.native.kernel", set(cache.ENGINES)),
        ("episuite.models.lattice.engine.replay", set()),
    ],
)
def test_an_edit_outdates_the_engines_that_use_the_file_and_no_other(copied, monkeypatch, module, engines):
    monkeypatch.setattr(bundle, "PACKAGE", copied)
    before = {name: cache._kernel_files.__wrapped__(name) for name in cache.ENGINES}
    path = copied.parent.joinpath(*module.split(".")).with_suffix(".py")
    path.write_bytes(path.read_bytes() + b"EDITED = True\n")
    assert {name for name in cache.ENGINES if cache._kernel_files.__wrapped__(name) != before[name]} == engines


def test_a_cache_that_cannot_be_written_moves_to_a_temporary_folder(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("EPISUITE_CACHE", str(tmp_path / "file"))
    folder = cache.folder.__wrapped__("lattice")
    assert folder.is_dir()
    assert tmp_path not in folder.parents


def test_the_cache_keeps_a_few_versions_and_nothing_else_is_removed(tmp_path, monkeypatch):
    monkeypatch.setenv("EPISUITE_CACHE", str(tmp_path))
    for name in ["my results", *(f"{k:016x}" for k in range(10))]:
        (tmp_path / "lattice" / name).mkdir(parents=True)
        os.utime(tmp_path / "lattice" / name, (1, 1 + (name != "my results")))
    assert cache.folder.__wrapped__("lattice").is_dir()
    assert (tmp_path / "lattice" / "my results").is_dir()
    assert len(list((tmp_path / "lattice").iterdir())) == cache.KEPT_VERSIONS + 1
