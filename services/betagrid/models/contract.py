"""What a model declares and how it is called. Methods, forms and docs see nothing else of a model.

Samples are the last axis of every array.
"""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from enum import IntEnum
from math import inf
from typing import Any, ClassVar

import numpy as np

from betagrid.arrays import Array

Design = Mapping[str, Any]
"""The nominal value of every input: a float, int, str, None, a tuple of floats, or a table's tuple of row dicts."""


class Status(IntEnum):
    """Why a sample or a grid point has no numbers. The codes are stored, so new ones go at the end."""

    OK = 0
    OVERLOADED = 1
    UNSTABLE = 2
    NOT_CONVERGED = 3
    OUT_OF_RANGE = 4
    UNDEFINED = 5
    NO_DESIGN_POINT = 6
    PENDING = 7
    LOST = 8


def has_collapsed(status: Array) -> Array:
    """These samples are failures of the structure. Any other that is not OK could not be evaluated."""
    return (status == Status.OVERLOADED) | (status == Status.UNSTABLE)


@dataclass(frozen=True)
class Number:
    """A numeric input. A default of None means that it is optional. `unit` is in Pint's spelling, "" for none."""

    name: str
    unit: str
    default: float | None
    help: str
    _: KW_ONLY
    above: float = -inf
    at_least: float = -inf
    at_most: float = inf
    whole: bool = False
    varies: bool = True
    """Whether it may differ within a batch, and so be random."""
    sets_design: bool = False
    """Whether `prepare` reads it, so that grid points which differ in it cannot share a batch."""
    members: str | None = None
    """The axis along which it may take one value per member, as a list or with `per: member`."""

    def admits(self, value: Any) -> Any:
        return (value > self.above) & (value >= self.at_least) & (value <= self.at_most)

    @property
    def range_text(self) -> str:
        bounds = (("above", self.above), ("at least", self.at_least), ("at most", self.at_most))
        return " and ".join(f"{words} {bound:,.10g}" for words, bound in bounds if abs(bound) < inf)


@dataclass(frozen=True)
class Choice:
    """An input that is one of a few words."""

    name: str
    options: tuple[str, ...]
    default: str
    help: str


@dataclass(frozen=True)
class Table:
    """An input of rows. A cell is named like `layers.2.spt_n`, counting rows from 1."""

    name: str
    columns: tuple[Number, ...]
    help: str
    default: ClassVar[tuple[()]] = ()


Input = Number | Choice | Table


@dataclass(frozen=True)
class Output:
    """A response, over the model's own `axes` or scalar."""

    name: str
    unit: str
    help: str
    axes: tuple[str, ...] = ()
    _: KW_ONLY
    position: bool = False
    """It only says where other outputs lie, so every method reports it for the design, under its own name."""


@dataclass(frozen=True)
class LimitState:
    """A margin that fails at zero or less.

    Its array is (samples,), or (stations, samples) along `axis`. With `branches` it is (stations, branches, samples),
    a station's margin being the least of its smooth branches.
    """

    name: str
    unit: str
    help: str
    axis: str | None = None
    branches: int = 1


@dataclass(frozen=True)
class Flag:
    """A caution about numbers that were computed all the same: an extrapolation, a clamp, an assumed value."""

    name: str
    help: str


@dataclass(frozen=True)
class Batch:
    """Samples around one design."""

    design: Design
    size: int
    varied: Mapping[str, Array] = field(default_factory=dict)
    """The inputs that differ from the design, each (size,) or (members, size), all within their declared range."""
    wanted: frozenset[str] | None = None
    """The outputs that will be read, or None for all. A model may skip the others, but not its limit states."""
    smooth: bool = False
    """Whether the margins' branches will be read. If not, a model may give each station's least instead."""

    def __getitem__(self, name: str) -> Array:
        """An input's read-only values, (size,) or (members, size). NaN where an optional one is not given."""
        if name in self.varied:
            return self.varied[name]
        nominal = design_value(self.design, name)
        values = np.asarray(np.nan if nominal is None else nominal, dtype=float)
        return np.broadcast_to(values[..., None], (*values.shape, self.size))

    def wants(self, *names: str) -> bool:
        """Whether any of these outputs will be read."""
        return self.wanted is None or not self.wanted.isdisjoint(names)


def design_value(design: Design, name: str) -> Any:
    if name in design:
        return design[name]
    table, row, column = name.split(".")
    return design[table][int(row) - 1][column]


@dataclass
class Response:
    """A batch's answers. What a sample's status leaves unknown must be NaN. No `status` means all OK."""

    outputs: dict[str, Array] = field(default_factory=dict)
    margins: dict[str, Array] = field(default_factory=dict)
    status: Array | None = None
    flags: dict[str, Array] = field(default_factory=dict)


Derivatives = dict[str, tuple[Array, Array]]
"""Each output's first and second derivatives along some directions, with the directions as the last axis."""


class Model:
    """A solver. A subclass declares its inputs and outputs and gives `evaluate`; the rest is optional."""

    title: str = ""
    inputs: tuple[Input, ...] = ()
    outputs: tuple[Output, ...] = ()
    limit_states: tuple[LimitState, ...] = ()
    flags: tuple[Flag, ...] = ()
    assumptions: tuple[str, ...] = ()
    """Sentences that are shown with every result."""
    differentiate: Callable[[Any, Batch, Mapping[str, Array]], Derivatives] | None = None
    """A method that gives exact derivatives, from what `prepare` gave, a batch of one, and each input's directions."""

    def check(self, design: Design) -> None:
        """Raise InputError where inputs that are each in range do not fit together."""

    def axes(self, design: Design) -> dict[str, int]:
        """The length of each axis. Where a sweep changes one, the result is padded with NaN to the longest."""
        return {}

    def member_positions(self, design: Design, axis: str) -> Array:
        """Where the members along an axis lie, in m: (members,) or (members, coordinates)."""
        raise NotImplementedError

    def cost(self, design: Design, wanted: frozenset[str]) -> float:
        """Nominal seconds for a sample. It sizes shards, so it is declared and never measured."""
        return 1e-5

    def preparation_cost(self, design: Design) -> float:
        """Nominal seconds for `prepare`."""
        return 0.0

    def prepare(self, design: Design) -> Any:
        """Work that is done once for a design and handed to every `evaluate`."""
        return None

    def evaluate(self, prepared: Any, batch: Batch) -> Response:
        """The outputs, margins, statuses and flags of a batch."""
        raise NotImplementedError

    def warm_up(self) -> None:
        """Compile or load whatever is slow the first time. A worker calls it once, before it starts its pool."""
