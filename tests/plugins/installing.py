"""Makes a test's plug-in look installed, in this process. A service finds it by PYTHONPATH."""

import sys
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from unittest import mock

from betagrid import models

SHELF = str(Path(__file__).with_name("shelf"))
TWO_LOADS = {
    "model": "shelf",
    "inputs": {"loads": [{"name": "books", "force": 2, "place": 1.5}, {"name": 1, "force": "500 N", "place": 2}]},
}
"""The moment at the wall is 2 · 1.5 + 0.5 · 2 = 4 kN·m."""


@contextmanager
def installed(folder):
    with (
        mock.patch("sys.path", [folder, *sys.path]),
        mock.patch.object(models, "_installed", cache(models._installed.__wrapped__)),
    ):
        try:
            yield
        finally:
            models.load_model.cache_clear()
