"""The words beside a list's intervals or beats, as labels."""

import re

from heartwire_records.formats.text.cells import tidy
from heartwire_records.formats.text.dialect import is_comment
from heartwire_records.formats.text.headings import Column, seconds_per
from heartwire_records.formats.text.table import Table

_LABELS = {
    "N": r"|n|l|r|nn|normal|sinus|ok|good|valid",
    "V": r"v|e|pvc|vpc|vpb|ves|veb|esv|ev|ventric\w*",
    "S": r"s|a|j|pac|apc|apb|sves|sveb|svpb|essv|esa|atrial|supra\w*",
    "Q": r"q|z|f|x|\?|art[ei]fa\w+|noise|bad|unknown|ectop\w+",
}


def label_column(table: Table, column: Column) -> int | None:
    if not any(other.name for other in table.columns[1:]):
        texts = [other.index for other in table.columns if other.kind == "text" and other.index > column.index]
        return texts[0] if texts else max(other.index for other in table.columns if other.kind != "missing") + 1
    names = r"(beat ?)?(label|type|class|annotation|symbol)s?|beat|ectopic"
    return next((c.index for c in table.columns if c.kind != "number" and re.fullmatch(names, c.words)), None)


def labels_of(texts: dict[int, str], count: int) -> list[str] | None:
    """Any word beside an interval marks an ectopic beat, unless such words are the rule and so name something else."""
    words = {text: tidy(text).casefold() for text in set(texts.values())}
    words = {
        text: "" if is_comment(word) or (seconds_per(word) and word != "s") else word for text, word in words.items()
    }
    known = {
        text: next((k for k, form in _LABELS.items() if re.fullmatch(form, word)), None) for text, word in words.items()
    }
    strange = sum(known[text] is None for text in texts.values())
    is_unit = len(texts) == count > 1 and set(words.values()) == {"s"}
    if not any(words.values()) or is_unit or (strange > 0.5 * count and count > 2):
        return None
    return [known[texts[row]] or "Q" if row in texts else "N" for row in range(count)]
