from pathlib import Path

import pytest

import episuite
from episuite.document import migrations
from episuite.document.draft import Draft

FIXTURES = Path(__file__).parents[1] / "fixtures"
SAVED = sorted(FIXTURES.glob("format-*/**/*.toml"))


def test_every_format_has_saved_files_and_a_way_to_the_next():
    formats = range(1, migrations.FORMAT + 1)
    assert {path.relative_to(FIXTURES).parts[0] for path in SAVED} == {f"format-{k}" for k in formats}
    assert list(migrations.MIGRATIONS) == list(formats[:-1])


@pytest.fixture
def two_more_formats(monkeypatch):
    def mark(data):
        data["name"] += " (old)"
        yield "The name is marked."

    def describe(data):
        data["description"] = f"From format {data['format']}."
        yield "It has a description."

    first = migrations.FORMAT
    monkeypatch.setattr(migrations, "MIGRATIONS", migrations.MIGRATIONS | {first: mark, first + 1: describe})
    monkeypatch.setattr(migrations, "FORMAT", first + 2)
    return first


@pytest.mark.parametrize("path", SAVED, ids=lambda path: str(path.relative_to(FIXTURES)))
def test_a_saved_file_passes_through_each_step_whole(path, request, tmp_path):
    before, content = episuite.load(path), path.read_bytes()
    first = request.getfixturevalue("two_more_formats")
    after = episuite.load(path)
    changed = {"format": first + 2, "name": f"{before.name} (old)", "description": f"From format {first + 1}."}
    assert after.to_dict() == before.to_dict() | changed
    notes = [warning.message for warning in after.warnings if warning.code == "migrated"]
    assert notes[-2:] == ["The name is marked.", "It has a description."]
    assert [
        line for line in before.to_toml().splitlines() if line.startswith("#") and line not in after.to_toml()
    ] == []
    assert path.read_bytes() == content
    after.save(tmp_path / "saved.toml")
    assert Draft.read(tmp_path / "saved.toml").migration_notes == ()


def test_a_file_of_the_present_format_keeps_its_text():
    text = f'format   = {migrations.FORMAT}  # as typed\nname = "x"\n'
    assert Draft.parse(text, Path()).text == text


@pytest.mark.parametrize(
    "version, code", [("true", "format"), ("0", "format"), ('"1"', "format"), ("99", "newer-format")]
)
def test_what_is_no_known_format_is_refused(two_more_formats, version, code, tmp_path):
    text = (FIXTURES / "format-1" / "branching.toml").read_text(encoding="utf-8")
    (path := tmp_path / "odd.toml").write_text(text.replace("format = 1", f"format = {version}"), encoding="utf-8")
    with pytest.raises(episuite.ScenarioError) as refusal:
        episuite.load(path)
    assert refusal.value.problems[0].code == code
