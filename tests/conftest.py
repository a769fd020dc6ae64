import gc
import os
import sys
from pathlib import Path

# Before numba is imported: every index of every kernel is checked, in a cache of its own.
os.environ["NUMBA_BOUNDSCHECK"] = "1"
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["EPISUITE_LANGUAGE"] = "en"
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
sys.path.append(str(Path(__file__).parents[1]))  # for scripts/, which is not installed

import pytest
from hypothesis import settings

from episuite.core import i18n

settings.register_profile("quick", deadline=None, derandomize=True, database=None, max_examples=40)
settings.load_profile("quick")
NO_DATA = "the public data sets are not beside the repository"
_modules = 0
_shipped = {}


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol():
    """As in the application: the objects of libraries would slow every full collection."""
    global _modules
    if len(sys.modules) > _modules + 20:
        _modules = len(sys.modules)
        gc.collect()
        gc.freeze()
    return (yield)


def pytest_terminal_summary(terminalreporter):
    count = sum(NO_DATA in report.longreprtext for report in terminalreporter.stats.get("skipped", ()))
    terminalreporter.write_line(
        f"Tests skipped for lack of the public data in ../shared/data: {count}", yellow=count > 0
    )


@pytest.fixture(autouse=True)
def _language_of_the_environment():
    yield
    i18n.set_language(None)


@pytest.fixture(scope="session")
def public_data():
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip(NO_DATA)
    return folder


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """The command line in this process. A call returns the exit code, the output and the notes."""
    from episuite.cli import application

    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["episuite", *map(str, arguments)])
        with pytest.raises(SystemExit) as exit_:
            application.main()
        return exit_.value.code, *capsys.readouterr()

    return call


@pytest.fixture(autouse=True)
def _no_kernel_is_left_out_of_the_installers():
    """An engine's `warm_up` must reach every kernel that a test does, with the same types, or users compile it."""
    yield
    if numba_cache := sys.modules.get("episuite.native.numba_cache"):
        for engine, entries in numba_cache.used.items():
            if new := entries - _shipped.setdefault(engine, set(numba_cache.cache.manifest(engine))):
                known, _shipped[engine] = _shipped[engine], _shipped[engine] and _shipped[engine] | new
                assert not known, f"{engine}: warm_up does not compile {new}"
