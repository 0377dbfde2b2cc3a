"""The unit of work that studies are split into, the ledger tracks and results are made of."""

from typing import Any, NamedTuple


class Work(NamedTuple):
    points: range
    """Of the grid, in C order."""
    samples: range
    seconds: float
    """Nominal."""


class Shard(NamedTuple):
    """Work as the ledger knows it."""

    number: int
    work: Work
    attempt: int
    state: str
    checksum: str | None
    error: str | None
    version: str | None


class Source(NamedTuple):
    """A study as it was submitted, with a snapshot of the files that it names."""

    document: dict[str, Any]
    files: dict[str, bytes]


class Ticket(NamedTuple):
    """One attempt at one shard. It is all that a task's message holds."""

    study: str
    number: int
    attempt: int
