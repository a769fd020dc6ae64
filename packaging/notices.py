"""The licence notices of everything in a package, gathered from what was installed."""

import re
from collections.abc import Iterator, Mapping
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import bundled_data
from building import DISTRIBUTION, HERE, ROOT, VERSION

NAME = "NOTICES.txt"
_LICENCE = re.compile(r"licen[cs]e|copying|notice|authors|legal code", re.IGNORECASE)
# Qt's commercial terms are not the ones under which it is used here.
_NOT_A_NOTICE = re.compile(rf"\.(py|pyc|pyi|html)$|Qt-Commercial|{bundled_data.UNUSED.pattern}")


def required(site: Path, system: Mapping[str, str] | None = None) -> tuple[list[metadata.Distribution], list[str]]:
    """What EpiSuite needs on a system, given by its markers: the distributions in `site`, and what is not there."""
    present = {canonicalize_name(each.name): each for each in metadata.distributions(path=[str(site)])}
    found: dict[str, metadata.Distribution] = {}
    missing, waiting = [], [Requirement(DISTRIBUTION)]
    while waiting:
        wanted = waiting.pop()
        if (name := canonicalize_name(wanted.name)) not in present:
            missing.append(f"{wanted.name}{wanted.specifier}")
        elif name not in found:
            found[name] = present[name]
            for need in map(Requirement, present[name].requires or ()):
                markers = ({**(system or {}), "extra": extra} for extra in ("", *wanted.extras))
                if need.marker is None or any(map(need.marker.evaluate, markers)):
                    waiting.append(need)
    return [found[name] for name in sorted(found)], missing


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace").strip()


def _parts(distribution: metadata.Distribution) -> Iterator[str]:
    about = distribution.metadata
    classifiers = (line for line in about.get_all("Classifier") or () if line.startswith("License"))
    stated = [*(about.get_all("License-Expression") or ()), *(about.get_all("License") or ()), *classifiers]
    if stated:
        yield f"Licence: {stated[0].splitlines()[0]}"
    for file in distribution.files or ():
        path = Path(str(file.locate()))
        if _LICENCE.search(file.name) and not _NOT_A_NOTICE.search(file.as_posix()) and path.is_file():
            yield f"--- {file}\n\n{_read(path)}"


def text(distributions: list[metadata.Distribution], others: Mapping[str, Path]) -> str:
    """`others` names what is bundled besides Python packages, with the file of its terms."""
    sections, supplied = {}, [path.stem for path in (HERE / "licences").iterdir()]
    for each in distributions:
        if canonicalize_name(each.name) != DISTRIBUTION:
            if not (parts := list(_parts(each))):
                raise SystemExit(f"{each.name} states no licence, so it cannot be bundled.")
            if not any(part.startswith("--- ") or any(name in part for name in supplied) for part in parts):
                raise SystemExit(f"{each.name} has no text of its licence. Put that in packaging/licences.")
            sections[f"{each.name} {each.version}"] = "\n\n".join(parts)
    data = ROOT / "resources" / "data"
    files = [data / "NOTICE.md", *sorted(data.glob("LICENSE*")), *sorted((HERE / "licences").iterdir())]
    sections |= {name: _read(path) for name, path in (dict(others) | {path.name: path for path in files}).items()}
    opening = _read(HERE / "notices-opening.txt").format(version=VERSION)
    rule = "=" * 79
    return "\n\n".join([opening, *(f"{rule}\n{name}\n{rule}\n\n{body}" for name, body in sections.items())]) + "\n"
