"""Calling another project's reader, which may fail in any way and may write to the log."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler

from heartwire_records.refusal import Refusal


@contextmanager
def guarded(what: str, library: str) -> Iterator[list[str]]:
    """Turns a failure into a refusal. Afterwards, the list holds a warning if the library logged damage."""
    warnings: list[str] = []
    logger, errors = logging.getLogger(library), BufferingHandler(2**62)
    errors.setLevel(logging.ERROR)
    logger.propagate = False
    logger.addHandler(errors)
    try:
        yield warnings
    except Refusal:
        raise
    except Exception as error:
        raise Refusal(f"it is not a whole {what}, or is damaged. Get the file again, or export it again.") from error
    finally:
        logger.removeHandler(errors)
    if errors.buffer:
        warnings.append("The file is damaged or cut short, and only what is sound was read.")
