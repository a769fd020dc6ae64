"""A folder that several commands write in: which earlier files are stale, and replacing them in one transaction.

Files come in sets: those of a run, an analysis, a study, a report, or one estimate. An earlier set is stale if it is of
another scenario, or if the new command writes the same set or any of its files. A stale set's files are removed, but
for those that were changed since and those that the scenario reads. A study's checkpoint is in no set.
A user's file that has the name of a new result is kept under another name.
"""

import contextlib
import hashlib
import itertools
import os
import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from episuite.core import files
from episuite.core.i18n import _, ngettext
from episuite.core.problems import KeyPath, ScenarioError, input_error
from episuite.core.temporary import clear_abandoned
from episuite.document.draft import Draft
from episuite.simulation.manifest import MANIFEST, FileSet, file_digest, read_manifest, write_manifest
from episuite.simulation.scenario import Scenario
from episuite.simulation.unlisted_results import recognise_sets

_IGNORED: dict[str, tuple[KeyPath, ...]] = {
    "run": (("fit",), ("sweep",)),
    "analyse": (("fit",), ("sweep",), ("variants",)),
    "sweep": (("fit",), ("sweep", "size"), ("variants",)),
    "report": (("sweep", "size"),),
}
"""What a set does not depend on. The others are estimates."""
_DATA_SUFFIXES = (".csv", ".json", ".toml")


def _inputs_digest(draft: Draft, set_name: str) -> str:
    """Tables count by their content, so that the scenario is the same from any folder."""
    for place in (("description",), ("diagram",), *_IGNORED.get(set_name, (("sweep",),))):
        draft = draft.without(place)
    if set_name not in _IGNORED:  # estimates are made one by one, each with settings of its own
        draft = draft.set(("fit",), {"data": draft.get(("fit", "data"))})
    for place in list(draft.file_places()):
        holds_counts = place[0] == "data" and draft.get((*place[:2], "values"))
        path, sheet = files.split_sheet(draft.folder / draft.get(place))
        draft = draft.set(place, "" if holds_counts else f"{file_digest(path)}#{sheet}")
    return hashlib.sha256(repr(sorted(draft.data.items())).encode()).hexdigest()


def _is_same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except (OSError, ValueError):
        return False


class OutFolder:
    def __init__(self, folder: Path, transaction: files.Transaction, scenarios: Sequence[Scenario]) -> None:
        self.notes: list[str] = []
        """For the user, once it is written."""
        self._folder, self._transaction, self._scenarios = folder, transaction, scenarios
        self._draft, self._name = scenarios[0].draft, scenarios[0].name
        listed = read_manifest(folder)
        self._earlier = recognise_sets(folder) if listed is None else listed
        self._new: dict[str, FileSet] = {}
        self._spared: set[str] = set()
        self._tables = [
            files.split_sheet(each.draft.folder / each.draft.get(place))[0]
            for each in scenarios
            for place in each.draft.file_places()
        ]

    @contextlib.contextmanager
    def writing(self, set_name: str) -> Iterator[None]:
        """The files written inside are this set."""
        first, digests = len(self._transaction.replacements), {}
        yield
        for path, temporary, target in self._transaction.replacements[first:]:
            if any(_is_same_file(target, table) for table in self._tables):
                text = _(
                    "The results would replace {path}, which the scenario reads. Choose another folder.", path=path
                )
                raise input_error("conflict", (), text)
            if temporary and (inside := path.parent.resolve() / path.name).is_relative_to(self._folder.resolve()):
                digests[inside.relative_to(self._folder.resolve()).as_posix()] = file_digest(temporary)
        self._new[set_name] = FileSet(self._name, _inputs_digest(self._draft, set_name), digests)

    def spare(self, set_names: Collection[str]) -> None:
        """These earlier sets stay even if the scenario was edited since, so long as it has the same name."""
        self._spared.update(set_names)

    def supersede(self, set_names: Collection[str]) -> None:
        """These earlier sets are stale, whatever their scenario."""
        self._new = {name: FileSet(self._name, "", {}) for name in set_names} | self._new

    def keeps(self, set_name: str) -> bool:
        """Whether an earlier set of this name stays, given what was written so far."""
        if set_name in self._new or not (earlier := self._earlier.get(set_name)):
            return False
        written = {name.casefold() for each in self._new.values() for name in each.files}
        if any(name.casefold() in written for name in earlier.files):
            return False
        return self._is_current(set_name) or (set_name in self._spared and earlier.scenario == self._name)

    def _is_current(self, set_name: str) -> bool:
        """It is of this scenario, or it made this scenario, as a fit makes fitted.toml."""
        earlier = self._earlier[set_name]
        if not earlier.inputs and earlier.scenario == self._name:
            return True
        digest = _inputs_digest(self._draft, set_name)
        return earlier.inputs == digest or any(
            made.source_text == self._draft.source_text or _inputs_digest(made, set_name) == digest
            for name in earlier.files
            if (made := self._scenario_in(name))
        )

    def _scenario_in(self, name: str) -> Draft | None:
        with contextlib.suppress(ScenarioError):
            return Draft.read(self._folder / name) if name.endswith(".toml") else None
        return None

    def _is_removable(self, name: str, digest: str) -> bool:
        path = self._folder / name
        if os.path.realpath(path) != str(Path(os.path.realpath(self._folder), name)):  # through a link, or outside
            return False
        used = [*self._tables, *(replacement.target for replacement in self._transaction.replacements)]
        if any(_is_same_file(path, other) for other in used):
            return False
        if (made := self._scenario_in(name)) and any(made.source_text == s.draft.source_text for s in self._scenarios):
            return False
        return bool(digest) and file_digest(path) == digest

    def _keep_users_files(self) -> None:
        """Copy each table, summary or scenario about to be replaced, unless it is as we wrote it."""
        ours = {item for each in self._earlier.values() for item in each.files.items()}
        for name, digest in [item for each in self._new.values() for item in each.files.items()]:
            path = self._folder / name
            if path.suffix not in _DATA_SUFFIXES or (old := file_digest(path)) in ("", digest) or (name, old) in ours:
                continue
            copies = (path.with_stem(f"{path.stem}-kept-{count}") for count in itertools.count(1))
            copy = next(each for each in copies if not os.path.lexists(each))
            files.save_bytes(copy, path.read_bytes())
            text = _("{name} was not as EpiSuite wrote it, so it was kept as {copy}.", name=name, copy=copy.name)
            self.notes.append(text)

    def _finish(self) -> None:
        self._keep_users_files()
        kept = {name: each for name, each in self._earlier.items() if self.keeps(name)}
        stale = [item for name, each in self._earlier.items() if name not in kept for item in each.files.items()]
        removed = [name for name, digest in stale if self._is_removable(name, digest)]
        outdated = [file for name, each in kept.items() if not self._is_current(name) for file in each.files]
        replacements = self._transaction.replacements
        # The manifest is the last to leave and the first to arrive, so that it lists whatever a kill leaves.
        write_manifest(self._folder, kept | {name: each for name, each in self._new.items() if each.files})
        for name in removed:
            files.remove(self._folder / name)
        replacements.sort(key=lambda each: (each.path.name != MANIFEST, each.path == self._folder / "summary.json"))
        if removed:
            self.notes.append(
                ngettext(
                    "Removed {count} file of earlier results.",
                    "Removed {count} files of earlier results.",
                    len(removed),
                )
            )
        if outdated:
            text = _("These were made before the scenario changed, and were kept: {names}.", names=", ".join(outdated))
            self.notes.append(text)


@contextlib.contextmanager
def out_folder(folder: Path, scenario: Scenario, *others: Scenario) -> Iterator[OutFolder]:
    """Replace the stale files in `folder` with those written inside. `others` are scenarios that were read too."""
    with files.write_transaction() as transaction:
        files.prepare_folder(folder)
        out = OutFolder(folder, transaction, (scenario, *others))
        yield out
        out._finish()
    _remove_empty_variants(folder / "variants")


def _remove_empty_variants(variants: Path) -> None:
    for own in variants.glob("*/"):
        if not re.fullmatch(r"\d\d?(-.+)?", own.name):
            continue
        clear_abandoned(own)
        with contextlib.suppress(OSError):
            own.rmdir()
            variants.rmdir()
