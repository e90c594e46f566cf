"""Who was recorded."""

from dataclasses import asdict, astuple, dataclass, fields, replace
from datetime import date
from pathlib import Path

from heartwire_records.recording import review_store
from heartwire_records.refusal import Refusal
from heartwire_records.wording import one_line

SEXES = ("female", "male", "other")
MAX_NAME_LENGTH = 200
MAX_NOTES_LENGTH = 10_000


@dataclass(frozen=True)
class Subject:
    """Every field is text, and empty when it is not known."""

    identifier: str = ""
    name: str = ""
    birth_date: str = ""  # YYYY-MM-DD
    sex: str = ""  # one of SEXES
    notes: str = ""

    @property
    def born(self) -> date | None:
        try:
            return date.fromisoformat(self.birth_date)
        except ValueError:
            return None

    def anonymous(self) -> "Subject":
        """Without the name and the birth date, as exports have it unless they are asked for."""
        return replace(self, name="", birth_date="")


def checked_identifier(text: str | None) -> str | None:
    """An identifier as it is stored, or None for a blank one."""
    text = one_line(text or "").strip()
    if len(text) > MAX_NAME_LENGTH:
        raise Refusal(f"A subject's identifier may have {MAX_NAME_LENGTH} characters, and this has {len(text)}.")
    return text or None


def merged_notes(before: str, mine: str, theirs: str) -> str:
    """Two people began with `before`. The result has the lines that either wrote, less those that either took out."""
    if theirs == before:
        return mine
    old, new, other = before.splitlines(), mine.splitlines(), theirs.splitlines()
    kept = [line for line in other if line in new or line not in old]
    return "\n".join(kept + [line for line in new if line not in old and line not in other])


def load_subject(path: Path, recordings_folder: Path) -> Subject:
    stored = review_store.load_value(Path(path), Path(recordings_folder), "subject")
    return Subject(**{field.name: str(stored.get(field.name) or "") for field in fields(Subject)})


def save_subject(path: Path, recordings_folder: Path, subject: Subject) -> None:
    born = subject.born
    if subject.birth_date and (born is None or born.isoformat() != subject.birth_date or born > date.today()):
        raise Refusal("The birth date must be a past date written as YYYY-MM-DD, such as 1970-12-31.")
    if subject.sex not in ("", *SEXES):
        raise Refusal(f"Sex must be {', '.join(SEXES)} or empty.")
    if max(len(subject.identifier), len(subject.name)) > MAX_NAME_LENGTH or len(subject.notes) > MAX_NOTES_LENGTH:
        raise Refusal(f"Keep the identifier and name to {MAX_NAME_LENGTH} characters, and notes to {MAX_NOTES_LENGTH}.")
    if any(text.encode(errors="ignore").decode() != text for text in astuple(subject)):
        raise Refusal("The text holds half of a character. Type it again.")
    review_store.save_value(Path(path), Path(recordings_folder), "subject", asdict(subject))
