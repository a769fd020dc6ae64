"""Recovery copies, files that change outside, saves that fail, unexpected errors, and memory that is given back."""

import errno
import gc
import json
import os
import shutil
import sys
import threading
import weakref

import pytest
from driving import (
    answer_next,
    click,
    dialog,
    field,
    open_scenario,
    pause,
    press,
    settle,
    show_tab,
    type_in,
    wait_until,
    words_in,
)
from episuite.ui.shell.crash_reporter import CrashReporter
from episuite.ui.shell.window import Window
from episuite.ui.state import recovery
from episuite.ui.state.jobs import LatestJobRunner
from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QApplication

import episuite
from episuite.simulation import examples

BETA = ("parameters", "beta")


@pytest.fixture
def path(tmp_path):
    (folder := tmp_path / "Área de trabalho").mkdir()
    examples.built_in("sir").save(folder / "cenário.toml")
    return folder / "cenário.toml"


@pytest.fixture
def another(window):
    """Starts one more window, as a second start of the application would."""
    made = []

    def start():
        made.append(Window())
        made[-1].show()
        pause()
        return made[-1]

    yield start
    for each in made:
        if each.session:
            each.session.document.history.setClean()
        each.close()
        each.deleteLater()


def copies():
    return sorted(recovery.folder().glob("*.json"))


def kept(window, words):
    window.safeguards.autosave.keep_now()
    wait_until(lambda: any(words in copy.read_text() for copy in copies()))


def crash(window):
    """Leaves the copy as a killed process would: with no lock on it."""
    (copy,) = copies()
    content = copy.read_bytes()
    open_scenario(window, None)
    copy.write_bytes(content)


def notices(window):
    pause()
    return words_in(window.notices)


def looked(window):
    watch = window.safeguards.watch
    for _look in range(2):  # one may have been under way
        watch.poll()
        wait_until(lambda: not watch._runner.job)
    return notices(window)


def change(path, old="days = ", new="days = 1"):
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    return path.read_bytes()


def test_an_edit_is_copied_aside_until_it_is_undone_or_saved(window, path):
    before = path.read_bytes()
    open_scenario(window, path)
    type_in(field(window, *BETA), "0.77")
    wait_until(copies)
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]
    press(window, "Ctrl+Z")
    assert not copies()
    type_in(field(window, *BETA), "0.88")
    kept(window, "0.88")
    press(window, "Ctrl+S")
    assert not list(recovery.folder().iterdir())


def test_work_that_is_given_up_is_not_offered_again(window):
    open_scenario(window, "sir").document.set(BETA, 0.77)
    kept(window, "0.77")
    answer_next(window, "Discard")
    window.close()
    assert not copies()


def test_untitled_text_that_is_not_toml_comes_back(window, another):
    document = open_scenario(window, None).document
    document.set(("run", "days"), 77)
    document.set_text(text := document.draft.text + "\nóbitos = [1, \n")
    kept(window, "[1, ")
    crash(window)
    later = another()
    assert "“Untitled” was saved" in notices(later)
    click(later.notices, "Recover")
    settle(later)
    assert later.workspace.page.editor.toPlainText() == text and later.isWindowModified()
    assert later.session.document.get(("run", "days")) == 77 and later.session.document.path is None
    assert not notices(later) and not notices(another()) and len(copies()) == 1


def test_recovered_work_knows_that_its_file_changed_meanwhile(window, another, path):
    open_scenario(window, path).document.set(BETA, 0.77)
    kept(window, "0.77")
    crash(window)
    theirs, later = change(path), another()
    click(later.notices, "Recover")
    assert "changed outside" in looked(later)
    answer_next(later, "Cancel")
    assert not later.save() and path.read_bytes() == theirs


def test_two_windows_do_not_take_each_others_work(window, another):
    open_scenario(window, "sir").document.set(BETA, 0.77)
    kept(window, "0.77")
    for each in recovery.folder().iterdir():
        os.utime(each, (0, 0))  # however long it has been open
    second = another()
    assert not notices(second)
    open_scenario(second, "sir").document.set(BETA, 0.88)
    kept(second, "0.88")
    open_scenario(second, None)
    (copy,) = copies()
    assert "0.77" in copy.read_text()


def test_of_two_windows_that_offer_the_same_work_one_gets_it(window, another):
    open_scenario(window, "sir").document.set(BETA, 0.77)
    kept(window, "0.77")
    crash(window)
    first, second = another(), another()
    click(first.notices, "Recover")
    click(second.notices, "Recover")
    assert first.session.document.get(BETA) == 0.77 and second.session is None
    assert "Another window" in words_in(dialog(second))


@pytest.mark.parametrize("choice, answer, left", [("Later", None, 1), ("Discard", "No", 1), ("Discard", "Yes", 0)])
def test_left_work_goes_only_when_that_is_confirmed(window, another, choice, answer, left):
    open_scenario(window, None).document.set(("run", "days"), 77)
    kept(window, "77")
    crash(window)
    later = another()
    if answer:
        answer_next(later, answer)
    click(later.notices, choice)
    assert len(copies()) == left


def test_damaged_copies_do_not_stop_the_start(window, another):
    recovery.folder().mkdir(parents=True)
    for name, content in {"a": "", "b": "[]", "c": json.dumps({"title": "Half"})}.items():
        (recovery.folder() / f"{name}.json").write_text(content)
    later = another()
    click(later.notices, "Recover")
    assert "damaged" in words_in(dialog(later)) and len(copies()) == 3


def test_the_user_is_told_while_no_copy_can_be_kept(window):
    recovery.folder().parent.mkdir(parents=True, exist_ok=True)
    recovery.folder().write_text("a file in the way")
    open_scenario(window, "sir").document.set(BETA, 0.77)
    window.safeguards.autosave.keep_now()
    assert "No recovery copy" in notices(window)
    recovery.folder().unlink()
    kept(window, "0.77")
    wait_until(lambda: not notices(window))


def test_a_change_outside_is_noticed_and_reloading_can_be_undone(window, path):
    document = open_scenario(window, path).document
    days = document.get(("run", "days"))
    document.set(BETA, 0.77)
    path.write_bytes(path.read_bytes())
    assert not looked(window)
    change(path)
    wait_until(lambda: "changed outside" in notices(window))
    click(window.notices, "Reload")
    assert document.get(("run", "days")) == int(f"1{days}") and not window.isWindowModified() and not looked(window)
    press(window, "Ctrl+Z")
    assert document.get(BETA) == 0.77
    assert window.save() and not looked(window)


@pytest.mark.parametrize("answer", ["Cancel", "Save as", "Save over it"])
def test_saving_over_a_change_asks_even_if_size_and_time_are_the_same(window, path, choose_file, answer):
    open_scenario(window, path).document.set(BETA, 0.77)
    before, other = path.stat(), choose_file(path.with_name("outro.toml"))
    theirs = change(path, "SIR", "RIS")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    asked = answer_next(window, answer)
    press(window, "Ctrl+S")
    assert "loses those changes" in asked[0]
    assert (path.read_bytes() != theirs, other.exists()) == (answer == "Save over it", answer == "Save as")


def test_a_stick_that_is_pulled_and_put_back(window, path, choose_file, tmp_path):
    open_scenario(window, path)
    path.parent.rename(tmp_path / "away")
    assert "its disk is gone" in looked(window) and window.isWindowModified()
    (tmp_path / "away").rename(path.parent)
    assert not looked(window) and not window.isWindowModified()
    shutil.rmtree(path.parent)
    elsewhere, asked = choose_file(tmp_path / "cópia.toml"), answer_next(window, "Save as")
    press(window, "Ctrl+S")
    assert "Cannot write" in asked[0] and episuite.load(elsewhere).name == "SIR" and not looked(window)


@pytest.mark.parametrize("text", [None, "not [ TOML"])
def test_a_full_disk_keeps_the_file_and_the_window(window, path, monkeypatch, text):
    def fail(_handle):
        raise OSError(errno.ENOSPC, "No space left on device")

    document, before = open_scenario(window, path).document, path.read_bytes()
    document.set_text(text) if text else document.set(BETA, 0.77)
    monkeypatch.setattr(os, "fsync", fail)
    asked = answer_next(window, "Cancel")
    assert not window.save() and "the disk is full" in asked[0]
    assert path.read_bytes() == before and window.isWindowModified()


def test_a_table_that_changes_is_noticed_and_read_again(window, path):
    (table := path.with_name("população.csv")).write_text("region,population\nNorte,1000\nSul,2000\n")
    examples.built_in("sir").with_folder(path.parent).set(("population", "size"), table.name).save(path)
    open_scenario(window, path)
    assert not looked(window)
    change(table, "2000", "50000")
    assert table.name in looked(window)
    click(window.notices, "Run again")
    settle(window)
    assert sum(window.session.simulation.result[name][0] for name in "SIR") == 51000 and not looked(window)


def fail(*_given):
    raise LookupError("<b>unforeseen</b>")


@pytest.fixture
def faults(window, monkeypatch):
    for module in (sys, threading):
        monkeypatch.setattr(module, "excepthook", module.excepthook)
    CrashReporter(window).install()


@pytest.mark.qt_no_exception_capture
@pytest.mark.parametrize("where", ["window", "job", "thread"])
def test_an_unexpected_error_can_be_copied_and_the_work_saved(window, faults, choose_file, tmp_path, where):
    open_scenario(window, "sir").document.set(BETA, 0.77)
    {
        "window": lambda: QTimer.singleShot(0, fail),
        "job": lambda: LatestJobRunner(window.session.jobs, window.session).submit(fail, ""),
        "thread": threading.Thread(target=fail).start,
    }[where]()
    wait_until(lambda: dialog(window))
    click(dialog(window), "Copy the details")
    copied = QApplication.clipboard().text()
    assert "LookupError: <b>unforeseen</b>" in copied and "in fail" in copied and episuite.__version__ in copied
    saved = choose_file(tmp_path / "salvo.toml")
    click(dialog(window), "Save as…")
    assert episuite.load(saved).draft.get(BETA) == 0.77


@pytest.mark.qt_no_exception_capture
def test_an_error_that_keeps_coming_is_shown_once(window, faults):
    timer = QTimer(window, interval=1, timeout=fail)
    timer.start()
    wait_until(lambda: dialog(window))
    click(dialog(window), "OK")
    pause(30)
    timer.stop()
    assert dialog(window) is None


def test_a_job_that_exits_frees_its_lane(window, qtbot):
    open_scenario(window, "sir")
    with qtbot.captureExceptions() as caught:
        LatestJobRunner(window.session.jobs, window.session).submit(lambda _progress: sys.exit(3), "")
        settle(window)
    assert caught[0][0] is SystemExit


def collect():
    for _round in range(3):  # freeing a wrapper may leave a widget to be deleted later
        pause()
        gc.collect()


@pytest.mark.parametrize("name", ["first-outbreak", "lattice-quarantine", "branching"])
def test_a_closed_scenario_leaves_nothing_behind(window, name):
    open_scenario(window, None)
    collect()
    before = len(window.findChildren(QObject)), len(QApplication.allWidgets())
    window.open(examples.built_in(name).with_values({"lattice.size": 30} if "lattice" in name else {}))
    tabs, session = window.workspace.tabs, window.session
    pages = [show_tab(window, tabs.tabText(position)) for position in range(tabs.count())]
    held = [
        weakref.ref(each) for each in (session, session.document, session.simulation.result, window.workspace, *pages)
    ]
    del tabs, session, pages
    open_scenario(window, None)
    collect()
    assert [each() for each in held if each() is not None] == []
    assert (len(window.findChildren(QObject)), len(QApplication.allWidgets())) == before


def test_runs_leave_nothing_behind(window):
    document, results, counts = open_scenario(window, "first-outbreak").document, [], []
    for days in range(101, 107):
        document.set(("run", "days"), days)
        settle(window)
        results.append(weakref.ref(window.session.simulation.result))
        counts.append(len(window.findChildren(QObject)))
    collect()
    assert [each() for each in results[:-1]] == [None] * 5 and counts[-1] <= counts[1]
