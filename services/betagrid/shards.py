"""The unit of work that studies are split into, the ledger tracks and results are made of."""

from collections.abc import Mapping, Sequence
from enum import StrEnum
from typing import Any, NamedTuple


class ShardState(StrEnum):
    """The words are stored in the ledger."""

    WAITING = "waiting"
    SENT = "sent"
    RUNNING = "running"
    DONE = "done"
    LOST = "lost"
    """Given up after too many attempts."""
    SUPERSEDED = "superseded"
    """Its round was taken back, to be planned again. The row stays so that its number is never used twice."""


class RoundId(NamedTuple):
    """Where a round of work, for one group of grid points, is stored."""

    number: int
    """The attempt of the study's last step that planned it, so a later round has a higher number."""
    checksum: str | None


FIRST_ROUND = RoundId(0, None)
"""It follows from the study alone, so it has no file."""


class ShardSpec(NamedTuple):
    """What one shard computes."""

    points: range
    """Its group of grid points, in C order."""
    items: range
    """Its part of the samples, or explicit points, that each grid point asked for in this round. They count from 0."""
    seconds: float
    """Nominal."""
    round: RoundId = FIRST_ROUND
    is_followed: bool = False
    """Whether its group is known to have later shards in this round. The ledger may not list them yet."""


class Shard(NamedTuple):
    """A shard as the ledger knows it."""

    number: int
    spec: ShardSpec
    attempt: int
    state: ShardState
    checksum: str | None
    error: str | None
    version: str | None


class MergeId(NamedTuple):
    """Where a study's first shards are stored, merged."""

    below: int
    """The number of the first shard that is not among them."""
    attempt: int
    checksum: str


class ResultId(NamedTuple):
    """A study's stored result."""

    attempt: int
    checksums: Mapping[str, str] | None
    """Of each file, by its path within the store. An earlier release's result has none until a service has run."""


class ShardsSoFar(NamedTuple):
    shards: list[Shard]
    """Those that the ledger lists after the merged ones, by their numbers."""
    merged: MergeId | None = None


class Damage(NamedTuple):
    """Files that are missing, or that do not match their checksums."""

    shards: Sequence[int] = ()
    rounds: Sequence[ShardSpec] = ()
    """A shard of each such round."""
    merges: bool = False
    is_outdated: bool = False
    """Whether the whole study is to be computed again, as an earlier release got its numbers wrong."""


EXTERNAL = "external"
"""The model that runs users' code."""
CONFINED_EXTERNAL = "external, confined"
"""It stands among the models of a worker that confines solvers."""
REGISTERED_SOLVER = "//registered solver/"
"""With a solver's name, what a snapshot calls its copy. No upload and no file on disk is ever taken for one."""


class Source(NamedTuple):
    """A study as it was submitted, with a snapshot of the files that it names."""

    document: dict[str, Any]
    files: dict[str, bytes]
    call_seconds: float | None = None
    """What a call of the user's own solver costs, once that is known."""
    needs_confinement: bool = False
    """Whether its code is no admin's, and so may run only where it is confined."""


class Ticket(NamedTuple):
    """One attempt at one shard. It is all that a task's message holds."""

    study: str
    number: int
    attempt: int
