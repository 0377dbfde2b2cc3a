"""What some tests need from the machine."""

import os

import pytest


def need(found, what):
    """Skips, loudly, where something is missing. In CI nothing may be."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"This needs {what}, which is not installed.")
    return found
