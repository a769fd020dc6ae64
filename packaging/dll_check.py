"""Check that every import of every Windows binary in a folder resolves to that folder or to Windows itself."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

# In a fresh Windows 10, version 1809, in any edition. The Visual C++ runtime is not.
_WINDOWS = """
    advapi32 authz bcrypt bcryptprimitives cabinet comctl32 comdlg32 crypt32 d3d9 d3d11 d3d12 dbghelp dwmapi dwrite
    dxgi gdi32 icuuc imm32 iphlpapi kernel32 mpr mscms msi msvcrt netapi32 ntdll ole32 oleaut32 propsys psapi rpcrt4
    setupapi shell32 shlwapi uiautomationcore user32 userenv uxtheme version winmm winspool ws2_32 wtsapi32
"""
WINDOWS = re.compile(rf"(api-ms-win-[\w-]+|{'|'.join(_WINDOWS.split())})\.(dll|drv)")


@dataclass(frozen=True)
class Binary:
    imports: Mapping[str, frozenset[str]]
    """The names taken from each library, which is in lower case."""
    exports: frozenset[str]


def read(path: Path) -> Binary:
    import pefile

    wanted = [pefile.DIRECTORY_ENTRY[f"IMAGE_DIRECTORY_ENTRY_{name}"] for name in ("IMPORT", "EXPORT")]
    with pefile.PE(path, fast_load=True, max_symbol_exports=1 << 16) as image:
        image.parse_data_directories(wanted)
        imports = {
            entry.dll.decode().lower(): frozenset(
                each.name.decode() for each in entry.imports if each.name and not each.import_by_ordinal
            )
            for entry in getattr(image, "DIRECTORY_ENTRY_IMPORT", ())
        }
        symbols = image.DIRECTORY_ENTRY_EXPORT.symbols if hasattr(image, "DIRECTORY_ENTRY_EXPORT") else ()
        return Binary(imports, frozenset(each.name.decode() for each in symbols if each.name))


def _searched(path: Path, root: Path) -> Iterator[Path]:
    """Its own folder, the program's, and those that its package adds when it is imported."""
    yield from (path.parent, root)
    if (site := root / "Lib" / "site-packages") in path.parents:
        package = path.relative_to(site).parts[0]
        yield from (site / "PySide6", site / "shiboken6") if package == "PySide6" else (site / f"{package}.libs",)


def unresolved(root: Path, read: Callable[[Path], Binary] = read) -> tuple[int, list[str]]:
    """How many binaries there are, and what would stop any of them from loading."""
    paths = [path for path in sorted(root.rglob("*")) if path.suffix.lower() in (".dll", ".exe", ".pyd")]
    binaries = {(path.parent, path.name.lower()): read(path) for path in paths}
    faults = []
    for path in paths:
        for library, names in binaries[path.parent, path.name.lower()].imports.items():
            copies = [binaries[folder, library] for folder in _searched(path, root) if (folder, library) in binaries]
            if not copies and not WINDOWS.fullmatch(library):
                faults.append(f"{path.relative_to(root)} needs {library}")
            # Whichever copy is loaded first serves everyone, so each must do.
            elif lacking := {name for copy in copies for name in names - copy.exports}:
                faults.append(f"{path.relative_to(root)} needs {min(lacking)} from {library}")
    return len(paths), faults
