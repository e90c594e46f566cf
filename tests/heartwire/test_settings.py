from pathlib import Path

import pytest

from heartwire.settings import Settings, load, presets
from heartwire_records.refusal import Refusal

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("path", sorted((ROOT / "configs").glob("*.toml")), ids=lambda path: path.stem)
def test_each_preset_is_commented_changes_something_and_loads_by_name(path):
    assert path.read_text(encoding="utf-8").startswith("#")
    assert presets()[path.stem] == path
    assert load(path.stem, {}) == load(path, {})
    assert load(path, {}).model_dump(exclude_unset=True)


def test_flags_win_over_the_file_and_leave_the_rest_of_it(tmp_path):
    (tmp_path / "a.toml").write_text('[filters]\nmains = 60\nlowpass_hz = 100\n[bus]\nbed = "A"\n')
    settings = load(tmp_path / "a.toml", {"filters": {"mains": "off"}, "bus": {"bed": None}})
    assert (settings.filters.mains, settings.filters.lowpass_hz, settings.bus.bed) == ("off", 100, "A")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_file_from_any_editor_reads_the_same(tmp_path, encoding, ending):
    (tmp_path / "a.toml").write_bytes(f'# µV{ending}[bus]{ending}bed = "Liège"{ending}'.encode(encoding))
    assert load(tmp_path / "a.toml", {}).bus.bed == "Liège"


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("colour = 1", "Unknown setting 'colour'"),
        ("[bus]\nadress = 1", "Unknown setting 'bus.adress'"),
        ("[recording]\nlead_in_s = nan", "recording.lead_in_s"),
        ("bus = 5", "Bad setting bus"),
        ("[bus\nbed = 1", "line 1"),
        ("# long\n" * 200_000, "over 1 MiB"),
    ],
    ids=range(6),
)
def test_a_bad_file_is_refused_by_naming_what_is_wrong(tmp_path, text, named):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(Refusal, match=named):
        load(tmp_path / "a.toml", {})


def test_every_setting_is_in_the_docs():
    docs = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "docs").glob("*.md"))
    names = [(table, name) for table, field in Settings.model_fields.items() for name in field.annotation.model_fields]
    assert [(table, name) for table, name in names if f"`{name}`" not in docs] == []
