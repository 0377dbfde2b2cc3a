"""Why a call failed, in words that say what to do about it."""

import errno
import os
import signal

from betagrid.settings import Settings
from betagrid.solvers.confinement import why_unconfined

_SIGNALS_FROM_OUTSIDE = (signal.SIGKILL, signal.SIGTERM, signal.SIGHUP, signal.SIGINT)


class CallFailedError(Exception):
    pass


class EndedError(CallFailedError):
    """`status` is the exit status, or minus the signal."""

    def __init__(self, status: int) -> None:
        self.status = status

    @property
    def was_killed(self) -> bool:
        """From outside. A wrapper script reports a signal as 128 more than its number."""
        return -self.status in _SIGNALS_FROM_OUTSIDE or self.status - 128 in _SIGNALS_FROM_OUTSIDE

    def __str__(self) -> str:
        if self.status >= 0:
            return f"it ended with exit status {self.status}."
        return f"it was ended by signal {-self.status} ({signal.strsignal(-self.status)})."


def tells_of(said: str, *errors: int) -> bool:
    """Whether a solver's words hold the system's own text for one of these errors."""
    return any(os.strerror(error) in said for error in errors)


def with_advice(fault: str, printed: str, settings: Settings) -> str:
    """A solver does not know what holds it back."""
    said, fault = fault + printed, fault.rstrip(".: ")
    if "MemoryError" in said or tells_of(said, errno.ENOMEM):
        return f"{fault}. A solver may take {settings.solver_bytes / 1e6:,.0f} MB (BETAGRID_SOLVER_MB)."
    if tells_of(said, errno.EACCES, errno.EROFS) and not why_unconfined(settings):
        return (
            f"{fault}. Solvers are confined: an operator lists what else they may reach in BETAGRID_SOLVER_PATHS and "
            "BETAGRID_SOLVER_WRITE_PATHS."
        )
    return f"{fault}."
