"""Hebrew and Arabic for the PDF, which draws every line from left to right and joins no letters.

This is the simple case of Unicode's bidirectional algorithm: right-to-left words within a left-to-right line.
"""

import re
import unicodedata
from functools import cache

_LETTERS = "\u0590-\u05ff\u0600-\u065f\u066e-\u06ef\u06fa-\u06ff\u0750-\u077f\ufb1d-\ufdff\ufe70-\ufefc"
_PHRASE = re.compile(f"[{_LETTERS}](?:[ ,.'\u200c-]*[{_LETTERS}])*")
_FORMS = {(False, False): "isolated", (True, False): "final", (False, True): "initial", (True, True): "medial"}


def in_visual_order(line: str) -> str:
    return _PHRASE.sub(lambda phrase: _joined(phrase[0])[::-1], line)


def _joined(phrase: str) -> str:
    """Each Arabic letter in the form that its neighbours call for. Vowel marks do not part them."""
    shapes, letters = _shapes(), list(phrase)
    bases = [at for at, letter in enumerate(phrase) if not unicodedata.combining(letter)]

    def join(first: int, second: int) -> bool:
        if first < 0 or second >= len(bases):
            return False
        return (phrase[bases[first]], "initial") in shapes and (phrase[bases[second]], "final") in shapes

    for place, at in enumerate(bases):
        letters[at] = shapes.get((phrase[at], _FORMS[join(place - 1, place), join(place, place + 1)]), phrase[at])
    return "".join(letters)


@cache
def _shapes() -> dict[tuple[str, str], str]:
    """(letter, form): the presentation form, from Unicode's own tables."""
    shapes = {}
    for code in (*range(0xFB50, 0xFC00), *range(0xFE80, 0xFEF5)):
        if len(parts := unicodedata.decomposition(chr(code)).split()) == 2:
            shapes[chr(int(parts[1], 16)), parts[0].strip("<>")] = chr(code)
    return shapes
