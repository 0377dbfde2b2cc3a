"""Loads OpenSeesPy, the optional peer."""

import ctypes
import os
from importlib.util import find_spec
from pathlib import Path


def load_opensees():
    # Its Linux wheel carries the BLAS that it needs, in a folder where the loader does not look.
    if package := find_spec("openseespylinux"):
        for name in ("libquadmath.so.0", "libgfortran.so.4", "libblas.so.3"):
            if (library := Path(package.origin).parent / "lib" / name).exists():
                ctypes.CDLL(str(library), mode=ctypes.RTLD_GLOBAL)
    import openseespy.opensees as ops

    ops.logFile(os.devnull, "-noEcho")  # a search meets thousands of failed analyses, each with its own complaint
    return ops
