"""Compiles the models' kernels, and names their cache after the source."""

import zlib
from collections.abc import Callable
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any

from betagrid.kernel_cache import cached_kernel


def _checksum(folder: Traversable) -> int:
    checksum = 0
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.is_dir() and entry.name != "__pycache__":
            checksum = zlib.crc32(_checksum(entry).to_bytes(4), checksum)
        elif entry.name.endswith(".py"):
            checksum = zlib.crc32(entry.read_bytes(), checksum)
    return checksum


_SOURCE_CHECKSUM = _checksum(files(__package__))


def kernel(function: Callable[..., Any], allocates: bool = True) -> Any:
    """Compile on first use, and keep the machine code on disk.

    Numba notices changes only to the kernel's own file. So its cache is named after all the models' source, and an
    upgrade cannot run yesterday's equations.
    """
    function.__qualname__ += f"_{_SOURCE_CHECKSUM:08x}"
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": allocates}
    return cached_kernel(function, **options)


def kernel_in_place(function: Callable[..., Any]) -> Any:
    """A kernel that makes no array. It does without Numba's reference counts, which slow its loops."""
    return kernel(function, allocates=False)
