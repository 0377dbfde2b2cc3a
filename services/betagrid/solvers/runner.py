"""Makes one call of a solver. Whatever the solver does, the answer is a `Call`."""

import json
import math
import os
import secrets
import shutil
import signal
import sys
import time
from pathlib import Path, PurePosixPath

from betagrid.models.external import Inputs, SolverUnavailableError
from betagrid.solvers.call import Call
from betagrid.solvers.declaration import Solver
from betagrid.solvers.process import Process
from betagrid.solvers.results_file import UnreadableResultsError, read_results
from betagrid.solvers.scratch import Scratch
from betagrid.solvers.templates import UnfitValueError, filled

_SECONDS_TO_LOAD = 600.0
_FROM_OUTSIDE = (-signal.SIGKILL, -signal.SIGTERM, -signal.SIGHUP, -signal.SIGINT)


class _CallFailedError(Exception):
    pass


class Runner:
    """A Python solver stays loaded until `close`, or until it crashes or hangs."""

    def __init__(self, solver: Solver, time_limit: float) -> None:
        self._solver, self._time_limit = solver, time_limit
        self._mark = secrets.token_hex(8)
        self._scratch: Scratch | None = None
        self._process: Process | None = None

    def call(self, inputs: Inputs, keep_in: Path | None = None) -> Call:
        """`keep_in` is a new folder for a copy of the call's own."""
        try:
            call, status = self._attempt(inputs, keep_in)
            # A machine that shuts down, or is short of memory, says nothing about the sample.
            return self._attempt(inputs, keep_in)[0] if status in _FROM_OUTSIDE else call
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        process, scratch, self._process, self._scratch = self._process, self._scratch, None, None
        if process:
            process.close()
        if scratch:
            scratch.remove()

    def _attempt(self, inputs: Inputs, keep_in: Path | None) -> tuple[Call, int | None]:
        entry, outputs, fault, status = self._solver.entry, None, "", None
        if self._process and self._process.has_ended():
            self.close()
        if entry.python and not self._process:
            self._load()
        began = time.monotonic()
        scratch = self._scratch = self._scratch or Scratch(self._solver)
        try:
            scratch.set_up(inputs)
            outputs = _finite(self._call_function(inputs) if entry.python else self._run_command(inputs, scratch))
        except TimeoutError:
            assert self._process is not None
            self._process.stop()
            fault = f"it was stopped after {self._time_limit:g} s. If it needs longer, raise solver.time_limit."
        except (_CallFailedError, UnfitValueError, UnreadableResultsError) as error:
            fault, status = str(error), self._process.status if self._process else None
        seconds = time.monotonic() - began
        printed = self._process.take_printed() if self._process else ""
        if keep_in:
            shutil.copytree(scratch.work, keep_in, symlinks=True, dirs_exist_ok=True)
        if not self._process or self._process.status is not None:
            self.close()
        return Call(inputs, outputs, seconds, fault, printed), status

    def _load(self) -> None:
        entry = self._solver.entry
        program, *options = entry.interpreter or [sys.executable]
        host = str(Path(__file__).with_name("host.py"))
        words = [self._program(program), *options, host, self._mark, entry.script, entry.function, *entry.outputs]
        self._scratch = Scratch(self._solver)
        self._process = Process(words, self._scratch, entry.environment, converses=True)
        try:
            self._answer(max(self._time_limit, _SECONDS_TO_LOAD))
        except (_CallFailedError, TimeoutError) as error:
            why, printed = str(error) or "it never finished loading.", self._process.take_printed()
            raise SolverUnavailableError(f"{entry.python} cannot be loaded: {why}\n{printed}".strip()) from None
        self._scratch.keep_what_is_there()

    def _call_function(self, inputs: Inputs) -> dict[str, float]:
        assert self._process is not None
        taken = self._solver.usage.arguments
        self._process.send(json.dumps({k: v for k, v in inputs.items() if taken is None or k in taken}).encode())
        return self._answer(self._time_limit)

    def _answer(self, seconds: float) -> dict[str, float]:
        assert self._process is not None
        if (line := self._process.wait(seconds, self._mark.encode())) is None:
            raise _CallFailedError(_ending(self._process.status or 0))
        if "fault" in (answer := json.loads(line)):
            raise _CallFailedError(answer["fault"])
        return dict(answer.get("outputs", {}))

    def _run_command(self, inputs: Inputs, scratch: Scratch) -> dict[str, float]:
        entry = self._solver.entry
        program, *words = (filled(word.encode(), inputs).decode() for word in entry.command)
        self._process = Process([self._program(program), *words], scratch, entry.environment, converses=False)
        self._process.wait(self._time_limit)
        if self._process.status:
            raise _CallFailedError(_ending(self._process.status))
        return read_results(scratch.work / entry.results, entry.results, entry.outputs)

    def _program(self, word: str) -> str:
        is_own = PurePosixPath(word) in map(PurePosixPath, self._solver.files)
        return f"./{word}" if is_own else os.path.expanduser(word)


def _finite(outputs: dict[str, float]) -> dict[str, float]:
    for name, value in outputs.items():
        if not math.isfinite(value):
            raise _CallFailedError(f"it gave {name} = {value}.")
    return outputs


def _ending(status: int) -> str:
    if status >= 0:
        return f"it ended with exit status {status}."
    return f"it was ended by signal {-status} ({signal.strsignal(-status)})."
