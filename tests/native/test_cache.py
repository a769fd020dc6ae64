"""The store of compiled kernels, with one small kernel of its own in a copy of the package."""

import os
import shutil
import subprocess
import sys
import time

import pytest

from episuite.core import bundle
from episuite.native import cache, engines, targets

KERNEL = """
from episuite.native.kernel import kernel, routine

@routine
def twice(x):
    return 2 * x

@kernel
def answer(x):
    return twice(x) + 2
"""
CALL = """
import os, platform, sys
platform.node = lambda: os.environ.get("HOST", "here")
from episuite.native import numba_cache, targets
if "LACKING" in os.environ:
    own = targets.host()
    targets.host = lambda: own._replace(features=tuple(set(own.features) - {os.environ["LACKING"]}))
from episuite.models.branching.engine.toy import answer
print(answer(int(os.environ.get("ARGUMENT", 20))), len(numba_cache.compiled))
"""
LOADED, COMPILED = "42 0\n", "42 1\n"


def copy_package(source, folder):
    """With new dates."""
    shutil.copytree(source, folder / "episuite", copy_function=shutil.copy)
    return folder


def start(folder, home, **environment):
    environment = os.environ | {"EPISUITE_CACHE": str(home)} | environment
    return subprocess.Popen(
        [sys.executable, "-c", CALL], cwd=folder, env=environment, stdout=subprocess.PIPE, text=True
    )


def call(folder, home, **environment):
    return start(folder, home, **environment).communicate()[0]


@pytest.fixture(scope="module")
def compiled_once(tmp_path_factory):
    """A checkout and its cache, which two processes that started together have filled, and what those printed."""
    folder = copy_package(bundle.PACKAGE, tmp_path_factory.mktemp("checkout"))
    (folder / "episuite/models/branching/engine/toy.py").write_text(KERNEL)
    processes = [start(folder, folder / "cache") for _process in range(2)]
    return folder, sorted(process.communicate()[0] for process in processes)


@pytest.fixture
def checkout(compiled_once):
    return compiled_once[0]


@pytest.fixture
def home(checkout, tmp_path):
    return shutil.copytree(checkout / "cache", tmp_path / "cache")


def test_one_process_compiles_and_the_other_waits_for_it(compiled_once):
    assert compiled_once[1] == [LOADED, COMPILED]


def test_the_cache_survives_a_fresh_checkout_a_moved_cache_and_a_new_host_name(checkout, home, tmp_path):
    assert call(copy_package(checkout / "episuite", tmp_path / "elsewhere"), home, HOST="there") == LOADED


def test_a_processor_with_fewer_features_compiles_for_itself(checkout, home):
    assert call(checkout, home, LACKING=targets.host().features[0]) == COMPILED


def test_a_damaged_entry_is_compiled_again_and_mended(checkout, home):
    (entry,) = home.glob("branching/*/answer-*")
    content = bytearray(entry.read_bytes())
    content[len(content) // 2] ^= 1
    entry.write_bytes(content)
    assert [call(checkout, home), call(checkout, home)] == [COMPILED, LOADED]


def test_a_cache_that_cannot_be_written_costs_only_time(checkout, tmp_path):
    (tmp_path / "file").touch()
    assert call(checkout, tmp_path / "file", TMPDIR=str(tmp_path)) == COMPILED
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_shipped_kernels_are_used_and_nothing_is_written(checkout, tmp_path):
    installed = copy_package(checkout / "episuite", tmp_path / "installed")
    fastest = next(iter(targets.runnable().values()))
    assert call(installed, installed / "episuite/native/compiled", **fastest.environment) == COMPILED
    assert call(installed, tmp_path / "empty") == LOADED
    assert not (tmp_path / "empty").exists()


@pytest.mark.parametrize("lacking", targets.TARGETS["avx2"].features)
def test_a_processor_that_lacks_any_feature_of_a_target_gets_the_baseline(monkeypatch, tmp_path, lacking):
    monkeypatch.setattr(cache, "SHIPPED", tmp_path / "shipped")
    monkeypatch.setenv("EPISUITE_CACHE", str(tmp_path / "shipped"))
    for name, target in targets.TARGETS.items():
        monkeypatch.setattr(targets, "compiling_for", lambda target=target: target)
        cache.save("lattice", "entry", name.encode())
    monkeypatch.setenv("EPISUITE_CACHE", str(tmp_path / "user"))
    full = targets.TARGETS["avx2"]._replace(cpu="some")
    hosts = {
        b"avx2": full,
        b"x86-64": full._replace(features=tuple(set(full.features) - {lacking})),
        b"arm64": targets.Target("arm64", "some"),
        None: targets.Target("riscv64", "some"),
    }
    for expected, host in hosts.items():
        monkeypatch.setattr(targets, "host", lambda host=host: host)
        assert cache.load("lattice", "entry") == expected


@pytest.mark.skipif(targets.architecture() != "x86-64" or not shutil.which("gcc"), reason="needs gcc for x86-64")
def test_the_features_of_the_avx2_target_are_all_that_its_level_has():
    def instruction_sets(*flags):
        macros = subprocess.run(["gcc", *flags, "-dM", "-E", "-"], input="", capture_output=True, text=True).stdout
        return {line.split()[1] for line in macros.splitlines() if line.split()[1].isupper()}

    target = targets.TARGETS["avx2"]
    listed = instruction_sets("-march=x86-64", *(f"-m{name}" for name in target.features))
    assert "__AVX2__" in listed and instruction_sets(f"-march={target.cpu}") <= listed


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setenv("EPISUITE_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "_complete", set())
    for entry in ("a", "b"):
        cache.save("lattice", entry, entry.encode() * 100)
    return cache.writable_folder("lattice")


@pytest.mark.parametrize("entry", ["b", cache.MANIFEST])
@pytest.mark.parametrize("size", [None, 0, 33])
def test_an_engine_with_a_missing_or_half_written_entry_is_not_complete(store, entry, size):
    cache.mark_complete("lattice", ["a", "b"])
    whole = (store / entry).read_bytes()
    (store / entry).unlink() if size is None else (store / entry).write_bytes(whole[:size])
    assert not cache.is_complete("lattice")
    (store / entry).write_bytes(whole)
    assert cache.is_complete("lattice")


def test_a_read_only_cache_is_still_read_and_new_entries_go_elsewhere(store, monkeypatch, tmp_path):
    write = cache._write

    def refusing(path, content):
        if path.parent == store:
            raise PermissionError
        write(path, content)

    monkeypatch.setattr(cache, "_write", refusing)
    monkeypatch.setenv(cache._FALLBACK, str(tmp_path / "temporary"))
    cache.save("lattice", "c", b"new")
    assert (cache.load("lattice", "a"), cache.load("lattice", "c")) == (b"a" * 100, b"new")
    assert not (store / "c").exists()


def test_old_versions_are_pruned_and_nothing_else(store):
    def aged(path, days):
        os.utime(path, (time.time() - days * 86400,) * 2)
        return path.name

    for name in ["my results", *(f"{k:016x}" for k in range(10))]:
        (store.parent / name).mkdir()
    (store / "torn.tmp").touch()
    recent = [aged(store.parent / f"{k:016x}", k) for k in range(10)]
    kept = {aged(store.parent / "my results", 999), aged(store / "torn.tmp", 1) and aged(store, 999)}
    cache.prune()
    assert {path.name for path in store.parent.iterdir()} == kept | set(recent[: cache.KEPT_VERSIONS - 1])
    assert not (store / "torn.tmp").exists()
    aged(store.parent / recent[0], cache.KEPT_DAYS + 1)
    cache.prune()
    assert not (store.parent / recent[0]).exists()


@pytest.mark.parametrize(
    "module, outdated",
    [
        ("episuite.models.compartments.runtime.layout", {"compartments", "stochastic", "sweeps"}),
        ("episuite.models.compartments.engine.deterministic.nordsieck", {"compartments", "sweeps"}),
        ("episuite.native.pipeline", set(engines.ENGINES)),
        ("episuite.native.cache", set()),
        ("episuite.models.lattice.engine.replay", set()),
    ],
)
def test_an_edit_outdates_the_engines_that_use_the_file_and_no_other(module, outdated):
    path = bundle.PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py")
    assert path.is_file()
    assert {name for name in engines.ENGINES if path in engines.sources(name)} == outdated


def test_an_edit_to_a_kernel_is_compiled(checkout, home, tmp_path):
    edited = copy_package(checkout / "episuite", tmp_path / "edited")
    (edited / "episuite/models/branching/engine/toy.py").write_text(KERNEL.replace("2 * x", "10 * x"))
    assert call(edited, home) == "202 1\n"


DEFERRED = """
from episuite.native.kernel import deferred, kernel

@deferred
def rare(x: int) -> int:
    return x + 100

@kernel
def answer(x):
    return rare(x) if x > 10 else x
"""


def test_a_deferred_routine_is_compiled_when_a_run_first_reaches_it(checkout, tmp_path):
    edited = copy_package(checkout / "episuite", tmp_path / "edited")
    (edited / "episuite/models/branching/engine/toy.py").write_text(DEFERRED)
    printed = [call(edited, tmp_path / "cache", ARGUMENT=argument) for argument in ("1", "20", "20")]
    assert printed == ["1 1\n", "120 1\n", "120 0\n"]
