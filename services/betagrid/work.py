"""The unit of work that studies are split into, the ledger tracks and results are made of."""

from typing import NamedTuple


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
