"""Numba's cache where the package cannot be written, and where several hosts share it."""

import fcntl
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import betagrid
from tests.service import environment


@pytest.fixture(scope="module")
def read_only(tmp_path_factory):
    """A copy of the package. A file stands where each __pycache__ would go, which stops root too."""
    site = tmp_path_factory.mktemp("site")
    shutil.copytree(Path(betagrid.__file__).parent, site / "betagrid", ignore=shutil.ignore_patterns("__pycache__"))
    for folder, _, _ in list(os.walk(site / "betagrid")):
        Path(folder, "__pycache__").touch()
    return {"PYTHONPATH": site, "HOME": os.devnull, "XDG_CACHE_HOME": os.devnull, "NUMBA_CACHE_DIR": ""}


@pytest.mark.parametrize("has_a_home", [True, False])
def test_kernels_compile_with_a_read_only_package_and_no_home_folder(read_only, tmp_path, has_a_home):
    program = (
        "from tests.bare import marginal; import numpy, betagrid; betagrid.describe_model('bridge'); "
        "print(betagrid.__file__, marginal(mean=0, std=1, lower=-1, upper=1).from_normal(numpy.zeros(5000))[0])"
    )
    env = environment(tmp_path if has_a_home else os.devnull, **read_only)
    done = subprocess.run([sys.executable, "-c", program], env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    path, median = done.stdout.split()
    assert path.startswith(str(read_only["PYTHONPATH"])) and float(median) == pytest.approx(0, abs=1e-9)
    assert bool(list(tmp_path.glob("kernels/*/*.nbi"))) == has_a_home


def test_the_lock_lies_in_the_cache_that_it_guards(tmp_path):
    program = "from betagrid.kernel_cache import cache_locked\nwith cache_locked(): input('locked\\n')"
    options = {
        "env": environment(tmp_path, NUMBA_CACHE_DIR=tmp_path),
        "stdin": subprocess.PIPE,
        "stdout": subprocess.PIPE,
    }
    with subprocess.Popen([sys.executable, "-c", program], **options) as holder:
        holder.stdout.readline()
        with next(tmp_path.rglob("*.lock")).open() as lock, pytest.raises(BlockingIOError):
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        holder.communicate(b"\n")
