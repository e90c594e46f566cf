"""Times and users' text, as every terminal, page, report and exported file writes them."""

import unicodedata


def clock(seconds: float, hours: bool = True) -> str:
    """A time from the start as 0:05:30, or without `hours` as 5:30."""
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}" if hours else f"{minutes}:{second:02}"


def one_line(text: str) -> str:
    """Without control characters, which would end a field or steer a terminal, and without halves of characters."""
    spaced = "".join(" " if unicodedata.category(letter) in ("Cc", "Zl", "Zp") else letter for letter in text)
    return spaced.encode(errors="replace").decode()
