"""What the Python API says of a study and of the service."""

from dataclasses import dataclass
from enum import StrEnum


class StudyState(StrEnum):
    """The words are stored in the ledger, and are what `StudyStatus.state` holds."""

    RUNNING = "running"
    PAUSED = "paused"
    DONE = "done"
    FAILED = "failed"
    CANCELLED = "cancelled"


UNFINISHED = (StudyState.RUNNING, StudyState.PAUSED)


@dataclass(frozen=True, kw_only=True)
class StudyStatus:
    """A study at one moment. Times are in seconds since 1970."""

    id: str
    name: str
    owner: str
    shared: bool
    may_steer: bool
    model: str
    method: str
    state: str
    """running (which includes waiting its turn), paused, done, failed or cancelled."""
    message: str
    points: int
    done: int
    """Shards, as are `total` and `lost`. The total grows while a study works in rounds."""
    total: int
    lost: int
    shards_per_second: float | None
    seconds_left: float | None
    created: float
    finished: float | None
    has_result: bool


@dataclass(frozen=True, kw_only=True)
class WorkerStatus:
    name: str
    version: str
    slots: int
    busy: int
    in_use: bool
    """False for a worker of another version than the dispatcher's, which gets no work."""


@dataclass(frozen=True, kw_only=True)
class UserShare:
    name: str
    running: int
    """Shards, as is `waiting`."""
    waiting: int
    bytes: int


@dataclass(frozen=True, kw_only=True)
class Overview:
    """The service at one moment."""

    dispatching: bool
    workers: tuple[WorkerStatus, ...]
    users: tuple[UserShare, ...]

    @property
    def queue_depth(self) -> int:
        return sum(user.waiting for user in self.users)

    @property
    def slots(self) -> int:
        return sum(worker.slots for worker in self.workers if worker.in_use)


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """What a valid study would take."""

    name: str
    model: str
    method: str
    points: int
    shards: int
    seconds: float
    """Of one worker, from the model's declared cost."""
    open_ended: bool
    """Whether it works towards a target, so that these are the figures of its first round only."""
    result_bytes: int
    notes: tuple[str, ...]
    awaits_trial: bool = False
    """Whether it has a solver of its own. Then `shards` and `seconds` are 0, as only a trial call can tell them."""
