"""The settings with which a file was reviewed. They are kept with its edits, so that it gives the same numbers."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from heartwire_pipeline.analysis import settings_for
from heartwire_pipeline.settings import PipelineSettings
from heartwire_records.formats.options import ReadOptions
from heartwire_records.recording.review_store import load_value, save_value
from heartwire_records.section import merged
from heartwire_records.series import Intervals, Recording

Data = TypeVar("Data", bound=Recording | Intervals)

_SETTINGS, _READ_OPTIONS = "analysis_settings", "read_options"
_READ_FIELDS = ("fs", "leads", "counts_per_mv", "read_as")

_Tables = dict[str, dict[str, Any]]


def load_options(path: Path, folder: Path) -> ReadOptions:
    stored = load_value(path, folder, _READ_OPTIONS)
    return ReadOptions(**{name: stored.get(name) for name in _READ_FIELDS})


def save_options(path: Path, folder: Path, options: ReadOptions) -> None:
    save_value(path, folder, _READ_OPTIONS, {name: getattr(options, name) for name in _READ_FIELDS})


def as_chosen(data: Data, given: PipelineSettings, folder: Path) -> Data:
    """With them as the file's own settings, which `given` still wins over. A warning names those that take effect."""
    if data.path is None or not (stored := load_value(data.path, folder, _SETTINGS)):
        return data
    chosen = _over(data, stored)
    changes = _differences(settings_for(chosen, given), settings_for(data, given))
    words = ", ".join(f"{name}.{key} = {json.dumps(value)}" for name in changes for key, value in changes[name].items())
    warning = f"The settings with which this file was reviewed are used: {words}. Flags and --config win over them."
    return replace(chosen, warnings=(*data.warnings, warning)) if words else chosen


def load_settings(data: Recording | Intervals, path: Path, folder: Path, given: PipelineSettings) -> PipelineSettings:
    """For Review. They were chosen over the settings that it was started with, so only other ones win over them."""
    stored = load_value(path, folder, _SETTINGS)
    same = stored.get("given") == _tables(given, exclude_unset=True)
    return settings_for(_over(data, stored), PipelineSettings() if same else given)


def save_settings(
    data: Recording | Intervals, path: Path, folder: Path, given: PipelineSettings, chosen: PipelineSettings
) -> None:
    """Only what differs from the file's own settings, so that nothing is written for most files."""
    changes = _differences(chosen, settings_for(data, PipelineSettings()))
    fields, stored = (
        {"settings": changes, "given": _tables(given, exclude_unset=True)},
        load_value(path, folder, _SETTINGS),
    )
    if stored | fields != stored and (stored or changes or _differences(chosen, settings_for(data, given))):
        save_value(path, folder, _SETTINGS, fields)


def _over(data: Data, stored: dict[str, Any]) -> Data:
    tables = stored.get("settings")
    own = data.settings if isinstance(data.settings, dict) else {}
    return replace(data, settings=merged(own, tables)) if isinstance(tables, dict) else data


def _tables(settings: PipelineSettings, exclude_unset: bool = False) -> _Tables:
    return settings.model_dump(mode="json", include=set(PipelineSettings.model_fields), exclude_unset=exclude_unset)


def _differences(settings: PipelineSettings, base: PipelineSettings) -> _Tables:
    before = _tables(base)
    tables = {
        name: {key: value for key, value in table.items() if value != before[name][key]}
        for name, table in _tables(settings).items()
    }
    return {name: table for name, table in tables.items() if table}
