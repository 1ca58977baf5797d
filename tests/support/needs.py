import os

import pytest


def require(is_present, what):
    """Skips a test for want of a tool, except in CI, where that is a failure."""
    if not is_present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")
