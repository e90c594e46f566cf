"""Every setting, from a TOML file or a preset, with the flags laid over it."""

import logging
import tomllib
from pathlib import Path
from typing import Any

from pydantic import Field

from heartwire_acquisition.settings import BusSettings, RecordingSettings
from heartwire_acquisition.sources.settings import SourceSettings
from heartwire_dashboard.remembered import settings_path
from heartwire_dashboard.settings import DashboardSettings
from heartwire_pipeline.settings import PipelineSettings
from heartwire_records.refusal import Refusal
from heartwire_records.section import merged

_MAX_FILE_BYTES = 2**20

log = logging.getLogger(__name__)


class Settings(SourceSettings, PipelineSettings):
    recording: RecordingSettings = Field(default_factory=RecordingSettings)
    bus: BusSettings = Field(default_factory=BusSettings)
    dashboard: DashboardSettings = Field(default_factory=DashboardSettings)


def presets() -> dict[str, Path]:
    """The presets by name. A wheel carries them inside the package; a checkout has them in `configs/`."""
    here = Path(__file__).parent
    folder = here / "presets" if (here / "presets").is_dir() else here.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load(config: str | Path | None, flags: dict[str, Any], saved: bool = False) -> Settings:
    """`flags` are nested by table, like the file. A flag that is None was not given.

    With `saved` and no `config`, the settings that were saved on the page stand in for it.
    """
    if saved and not config and (path := settings_path()).is_file():
        log.warning("Using the settings that were saved on the page, in %s.", config := path)
    return Settings.checked(merged(_read(Path(config)) if config else {}, _given(flags)))


def _given(flags: dict[str, Any]) -> dict[str, Any]:
    given = {key: _given(value) if isinstance(value, dict) else value for key, value in flags.items()}
    return {key: value for key, value in given.items() if value is not None and value != {}}


def _read(path: Path) -> dict[str, Any]:
    if not path.exists() and str(path).removesuffix(".toml") in presets():
        path = presets()[path.stem]
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_FILE_BYTES + 1)
    except OSError as error:
        names = ", ".join(presets())
        raise Refusal(
            f"Cannot read the settings {path}: {error.strerror}. Give a TOML file or one of {names}."
        ) from None
    if len(data) > _MAX_FILE_BYTES:
        raise Refusal(f"{path} is over 1 MiB, so it is not a settings file. Give a TOML file.")
    try:
        return tomllib.loads("\n".join(_text(data).splitlines()))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise Refusal(f"{path} is not valid TOML: {error}. Correct that line.") from None


def _text(data: bytes) -> str:
    """TOML is UTF-8, but Windows' editors and shells also write UTF-16 and their own code page."""
    try:
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")
