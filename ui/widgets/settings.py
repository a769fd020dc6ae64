"""What the application remembers between starts."""

from pathlib import Path

from PySide6.QtCore import QSettings

MAX_RECENT = 8


def _store() -> QSettings:
    return QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "episuite", "window")


def folder() -> Path:
    return Path(_store().fileName()).parent


def recall(key: str) -> str:
    return str(_store().value(key, ""))


def remember(key: str, value: str) -> None:
    _store().setValue(key, value)


def recent_files() -> list[Path]:
    return [Path(name) for name in recall("recent").splitlines()]


def note_recent(path: Path, keep: bool = True) -> None:
    recent = [other for other in recent_files() if other != path]
    if keep:
        recent.insert(0, path)
        remember("folder", str(path.parent))
    remember("recent", "\n".join(map(str, recent[:MAX_RECENT])))


def last_folder() -> Path:
    folder = recall("folder")
    return Path(folder) if folder and Path(folder).is_dir() else Path.home()
