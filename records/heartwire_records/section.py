"""The base of every group of settings, and the wording of their errors."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, create_model, field_validator

from heartwire_records.refusal import Refusal


class Section(BaseModel):
    """One table of the settings file. An unknown key is an error, so that a typing slip never passes unseen."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @field_validator("*")
    @classmethod
    def _home(cls, value: Any) -> Any:
        """No shell has seen a path in a settings file, and Windows' shells leave `~` alone."""
        with suppress(RuntimeError):  # no such user
            return value.expanduser() if isinstance(value, Path) else value
        return value

    @classmethod
    def checked(cls, values: Any, noun: str = "setting") -> Self:
        """Builds the section from a user's values, or refuses and names the first bad one."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            first = error.errors()[0]
            key = ".".join(str(part) for part in first["loc"])
            if first["type"] == "extra_forbidden":
                raise Refusal(f"Unknown {noun} '{key}'. Correct its spelling or remove it.") from None
            reason = first["msg"].removeprefix("Value error, ").rstrip(".")
            given = "" if isinstance(first["input"], dict) else f" = {first['input']!r:.60}"
            raise Refusal(f"Bad {noun} {key}{given}: {reason}." if key else f"{reason}.") from None

    def changed(self, changes: dict[str, Any]) -> Self:
        """A checked copy with `changes` laid over it, table by table."""
        return self.checked(merged(self.model_dump(exclude_unset=True), changes))


def section_of(tables: Mapping[str, type[Section] | None]) -> Any:
    """A base class with a field for each table that there is."""
    fields: Any = {name: (table, Field(default_factory=table)) for name, table in tables.items() if table}
    return create_model("Tables", __base__=Section, **fields)


def merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        result[key] = merged(base[key], value) if both_tables else value
    return result
