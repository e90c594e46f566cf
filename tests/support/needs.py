import os

import pytest


def need(present, what):
    """Skips a test for want of `what`. In CI nothing may be missing, so there it fails."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")
