"""The folder that a solver runs in."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from betagrid.models.external import Inputs
from betagrid.solvers.declaration import Solver
from betagrid.solvers.templates import filled


class Scratch:
    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self.root = Path(tempfile.mkdtemp(prefix="betagrid-solver-"))
        self.work, self.temporary = self.root / "work", self.root / "tmp"
        self.work.mkdir()
        self.temporary.mkdir()
        self._written = {name: self._write(name, data) for name, data in solver.files.items()}
        self._lasting: set[str] | None = None

    def keep_what_is_there(self) -> None:
        """From now on, each call finds the folder as it is now."""
        self._lasting = {entry.path for entry in _entries(str(self.work))}

    def set_up(self, inputs: Inputs) -> None:
        """No file of an earlier call may be left: a solver that failed to write its own would read that one."""
        if self._lasting is not None:
            for entry in [each for each in _entries(str(self.work)) if each.path not in self._lasting]:
                if entry.is_dir(follow_symlinks=False):
                    shutil.rmtree(entry.path, ignore_errors=True)
                else:
                    Path(entry.path).unlink(missing_ok=True)
        for name, data in self._solver.files.items():
            if name in self._solver.entry.templates:
                self._write(name, filled(data, inputs))
            elif _stamp(self.work / name) != self._written[name]:
                self._written[name] = self._write(name, data)

    def remove(self) -> None:
        shutil.rmtree(self.root, ignore_errors=True)

    def _write(self, name: str, data: bytes) -> tuple[int, int] | None:
        path = self.work / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        path.write_bytes(data)
        path.chmod(0o700)  # a snapshot does not say which files are programs
        os.utime(path, (1e9, 1e9))  # so that a change shows, however coarse the clock
        return _stamp(path)


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        found = os.stat(path)
    except OSError:
        return None
    return found.st_mtime_ns, found.st_size


def _entries(folder: str) -> Iterator[os.DirEntry[str]]:
    for entry in list(os.scandir(folder)):
        yield entry
        if entry.is_dir(follow_symlinks=False):
            yield from _entries(entry.path)
