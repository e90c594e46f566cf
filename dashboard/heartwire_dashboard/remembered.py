"""What the pages keep for next time, in the user's data folder: saved settings, and the last source."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from heartwire_records.recording.review_store import data_folder
from heartwire_records.refusal import Refusal

Tables = dict[str, dict[str, Any]]


def settings_path() -> Path:
    return data_folder() / "settings.toml"


def as_toml(tables: Tables) -> str:
    return "\n".join(
        f"[{name}]\n" + "".join(f"{key} = {_value(value)}\n" for key, value in table.items() if value is not None)
        for name, table in tables.items()
        if table
    )


def save_settings(tables: Tables) -> None:
    """With none, the file goes, and the defaults hold again."""
    _write(settings_path(), as_toml(tables))


def last_source() -> dict[str, Any] | None:
    with suppress(OSError, ValueError):
        choice = json.loads((data_folder() / "source.json").read_text(encoding="utf-8"))
        return choice if isinstance(choice, dict) else None
    return None


def remember_source(choice: dict[str, Any]) -> None:
    with suppress(Refusal):  # the source matters more than the memory of it
        _write(data_folder() / "source.json", json.dumps(choice))


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_value(key)} = {_value(each)}" for key, each in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", " ")


def _write(path: Path, text: str) -> None:
    try:
        if text:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.with_suffix(".part").write_text(text, encoding="utf-8", errors="replace")
            path.with_suffix(".part").replace(path)
        else:
            path.unlink(missing_ok=True)
    except OSError as error:
        raise Refusal(f"Cannot write {path}: {error.strerror}. Set HEARTWIRE_HOME to a folder of yours.") from None
