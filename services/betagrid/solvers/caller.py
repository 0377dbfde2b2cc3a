"""Answers a study's calls: from those that are kept if it can, and else by running the solver."""

import math
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from betagrid import limits
from betagrid.models.built_in import SLOW_SECONDS
from betagrid.models.external import Answer, Inputs
from betagrid.solvers.call import key_of
from betagrid.solvers.call_log import SHARED, CallLog
from betagrid.solvers.declaration import Solver
from betagrid.solvers.runner import Runner

_LEAST_TIME_LIMIT = 60.0
_TIMES_THE_TRIAL = 100
_LEAST_FUNCTION_SECONDS = 2.0**-12
_LEAST_COMMAND_SECONDS = 2.0**-6
"""So a command always counts as slow, on a fast machine too."""


def nominal_seconds(solver: Solver, measured: float) -> float:
    """The nearest power of two, so that two trials of one solver mostly give the same split."""
    least = _LEAST_FUNCTION_SECONDS if solver.entry.python else _LEAST_COMMAND_SECONDS
    return float(2.0 ** round(math.log2(max(measured, least))))


def time_limit(solver: Solver, call_seconds: float | None) -> float:
    """For a call, given the cost that the trial found. None is the trial itself."""
    if solver.entry.time_limit or call_seconds is None:
        return solver.entry.time_limit or limits.SOLVER_TRIAL_SECONDS
    return min(max(_LEAST_TIME_LIMIT, _TIMES_THE_TRIAL * call_seconds), limits.SOLVER_CALL_SECONDS)


class Caller:
    def __init__(self, solver: Solver, call_seconds: float, calls: Path) -> None:
        self._runner, self._calls = Runner(solver, time_limit(solver, call_seconds)), calls
        self._is_slow = call_seconds >= SLOW_SECONDS
        self._shared = CallLog(calls, SHARED)

    def for_shard(self, number: int) -> Answer:
        """A quick solver makes too many calls for every worker to read them all, so a shard reads only its own."""
        own = self._shared if self._is_slow else CallLog(self._calls, str(number))
        self._shared.catch_up()
        own.catch_up()
        return partial(self._answer, own)

    def close(self) -> None:
        self._runner.close()

    def _answer(self, own: CallLog, inputs: Inputs) -> Mapping[str, float] | None:
        key = key_of(inputs)
        if self._is_slow and key not in own.known:
            own.catch_up()
        if key in self._shared.known:
            return self._shared.known[key]
        if key not in own.known:
            own.add(self._runner.call(inputs), durably=self._is_slow)
        return own.known[key]
