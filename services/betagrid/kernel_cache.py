"""Where Numba keeps compiled kernels, and a lock for that place."""

import atexit
import fcntl
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from typing import Any

import numba


def cached_kernel(function: Callable[..., Any], **options: Any) -> Any:
    _cache_folder()
    return numba.njit(function, cache=True, **options)


@contextmanager
def cache_locked() -> Iterator[None]:
    """Numba's cache is not safe against two writers. The lock lies in it, as containers may share nothing else."""
    with ExitStack() as stack:
        with suppress(OSError):  # not every network file system has locks
            fcntl.flock(stack.enter_context(open(os.path.join(_cache_folder(), "betagrid.lock"), "a")), fcntl.LOCK_EX)
        yield


@cache
def _cache_folder() -> str:
    """Numba tries NUMBA_CACHE_DIR, the package's folder and the user's cache, and fails if it can write to none."""

    def probe() -> None:
        pass

    config: Any = numba.config
    home = os.path.expanduser(os.environ.get("BETAGRID_HOME", ""))
    for folder in (config.CACHE_DIR, *([os.path.join(home, "kernels")] if home else [])):
        config.CACHE_DIR = folder
        with suppress(RuntimeError):
            return str(numba.njit(probe, cache=True).stats.cache_path)
    # Its own, since Numba runs what it finds there.
    config.CACHE_DIR, owner = tempfile.mkdtemp(prefix="betagrid-kernels-"), os.getpid()

    @atexit.register
    def clear() -> None:
        if os.getpid() == owner:
            shutil.rmtree(config.CACHE_DIR, ignore_errors=True)

    return config.CACHE_DIR
