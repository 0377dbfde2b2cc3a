"""What a method declares and how it is called. Its options are its fields.

A method works on one grid point, in rounds:

    request, state = first_round(spec), None
    while request:
        answer = the request's work, split into shards and merged in order     on the workers
        state = tell(problem, state, answer)
        request = ask(problem, state)
    outcome = finish(spec, state)

`tell`, `ask` and `finish` run in the study's last step, and also for whoever looks at a running study. So they must be
quick, call no model, and depend on nothing but their arguments. Anything heavy, such as a fit, is asked for as work.
Each round's state and request are stored, so both are records.
"""

from collections.abc import Mapping, Sequence
from dataclasses import field, replace
from functools import reduce
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import BaseModel, ConfigDict

from betagrid.arrays import Array
from betagrid.methods.outcome import Field, Outcome
from betagrid.methods.problem import Problem, ProblemSpec
from betagrid.methods.records import Record
from betagrid.models.contract import Flag
from betagrid.probability.streams import STRIDE

_MOST_ITEMS_AT_ONCE = 128 * STRIDE
"""About a million, which bounds the memory of a method that is run within one shard."""


class Method(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    name: ClassVar[str]
    flags: ClassVar[tuple[Flag, ...]] = ()
    assumptions: ClassVar[tuple[str, ...]] = ()
    needs_limit_state: ClassVar[bool] = False
    needs_independence: ClassVar[bool] = False
    needs_variances: ClassVar[bool] = False
    instead_with_jumps: ClassVar[str] = ""
    """The method to use instead, if this one cannot take a variable that is discrete or only sometimes occurs."""
    scalars_only: ClassVar[bool] = False
    places_outputs: ClassVar[bool] = False
    """Whether it chooses the design, and so itself gives the outputs that say where others lie."""
    runs_alone: ClassVar[bool] = False
    """Whether each grid point needs shards of its own, as their requests differ widely."""
    extends: ClassVar[tuple[str, ...]] = ()
    """The options that a submitted study can have raised or tightened."""

    @property
    def open_ended(self) -> bool:
        """Whether its answers so far decide how much more it asks for. A study's estimate says so."""
        return False

    @property
    def foreseen_growth(self) -> int:
        """About how many times its first round it may come to. Fewer grid points then share a shard."""
        return 1

    def guide(self) -> "Method | None":
        """A much quicker method whose β is about the same, to lead `solve`."""
        return None

    def fields(self, spec: ProblemSpec) -> dict[str, Field]:
        """The variables that it adds to the result."""
        raise NotImplementedError

    def axes(self, spec: ProblemSpec) -> dict[str, Any]:
        """The labels of the method's own dimensions."""
        return {}

    def first_round(self, spec: ProblemSpec) -> "Samples":
        """It is planned at submission, so it is the same at every grid point. By default it is one call of `run`."""
        return Samples(self, range(1))

    def run(self, problem: Problem, samples: range, so_far: Any) -> Record:
        """On a worker: the record of some of the samples that were asked for. `so_far` is the request's."""
        raise NotImplementedError

    def tell(self, problem: Problem, state: Any, answer: Any) -> Record:
        """The state after a round's answer. Before the first, `state` is None."""
        return answer

    def ask(self, problem: Problem, state: Any) -> "Request | None":
        """The next round's work, or None to finish."""
        return None

    def finish(self, spec: ProblemSpec, state: Any) -> Outcome:
        """The outcome of a state, also of one that is not the last."""
        raise NotImplementedError

    def wants(self, problem: Problem, state: Any) -> "Request | None":
        """What `ask` gives, or None if that is no work at all."""
        request = self.ask(problem, state)
        return request if request is not None and request.size else None

    def run_here(self, problem: Problem) -> Outcome:
        """All its rounds in this process. It is for a cheap inner loop, within another method's `run`."""
        request: Request | None = self.first_round(problem.spec)
        state = None
        while request is not None:
            items = range(request.size)
            parts = [items[start : start + _MOST_ITEMS_AT_ONCE] for start in items[::_MOST_ITEMS_AT_ONCE]]
            answer = reduce(merged, (request.compute(problem, part) for part in parts), request.so_far)
            state = self.tell(problem, state, answer)
            request = self.wants(problem, state)
        return self.finish(problem.spec, state)


class DirectMethod(Method):
    """A method whose one call of `run` gives the outcome. Shards hold such outcomes as a table, which is quick."""

    def nominal_calls(self, spec: ProblemSpec) -> float:
        """About how many model calls a grid point takes, for sizing shards."""
        return 1

    def solve(self, problem: Problem) -> Outcome:
        raise NotImplementedError

    def first_round(self, spec: ProblemSpec) -> "Samples":
        return Samples(self, range(1), calls_each=self.nominal_calls(spec))

    def run(self, problem: Problem, samples: range, so_far: None) -> Outcome:
        return self.solve(problem)

    def finish(self, spec: ProblemSpec, state: Outcome) -> Outcome:
        return state


class Samples(Record):
    """A request for a range of samples, which `method.run` works out. The answer is their merged record."""

    method: Method
    numbers: range
    so_far: Record | None = None
    """`run` is handed this, and the shards' records are merged onto it."""
    calls_each: float = 1
    """Nominal model calls for a sample, for sizing shards."""
    seconds_each: float = 0.0
    """Nominal, for a sample's work beside its model calls."""
    is_awaited: bool = False
    """Whether it is a short round that nothing can go on without. Its shards are then short, to use every worker."""
    stride: int = 1
    """The range is cut only at multiples of this."""
    takes_more: bool = False
    """Whether the range may be lengthened to what another grid point of the same shards asks for. It may be empty."""
    changes: Mapping[str, Any] = field(default_factory=dict)
    """Inputs that differ from the grid point's design, as for `Problem.changed`."""

    @property
    def size(self) -> int:
        return len(self.numbers)

    def at(self, changes: Mapping[str, Any]) -> Self:
        """The same work at a changed design. A method passes on an inner one's request like this."""
        return replace(self, changes={**changes, **self.changes})

    def compute(self, problem: Problem, items: range) -> Record:
        return self.method.run(problem.changed(self.changes), self.numbers[items.start : items.stop], self.so_far)


class Points(Record):
    """A request for the model's answers at explicit points. The answer is a `PointValues`."""

    u: Array
    """(dimension, points), in standard normal space."""
    wanted: tuple[str, ...] = ()
    """The outputs to give beside the margins."""
    changes: Mapping[str, Any] = field(default_factory=dict)

    so_far: ClassVar[None] = None
    calls_each: ClassVar[float] = 1
    seconds_each: ClassVar[float] = 0.0
    is_awaited: ClassVar[bool] = False
    stride: ClassVar[int] = 1

    @property
    def size(self) -> int:
        return self.u.shape[1]

    def at(self, changes: Mapping[str, Any]) -> Self:
        return replace(self, changes={**changes, **self.changes})

    def compute(self, problem: Problem, items: range) -> "PointValues":
        u = self.u[:, items.start : items.stop]
        batches = problem.changed(self.changes).batches(u, frozenset(self.wanted))
        parts = (PointValues(u[:, part], e.outputs, e.margins, e.status, e.flags) for part, e in batches)
        return reduce(PointValues.merge, parts)


Request = Samples | Points


class PointValues(Record):
    """The model's answers at explicit points, in their order. The fields after `u` are those of an `Evaluation`."""

    u: Array
    outputs: Mapping[str, Array]
    margins: Mapping[str, Array]
    status: Array
    flags: Mapping[str, Array]

    def merge(self, later: Self) -> Self:
        def joined(first: Mapping[str, Array], second: Mapping[str, Array]) -> dict[str, Array]:
            return {name: np.concatenate([values, second[name]], axis=-1) for name, values in first.items()}

        return type(self)(
            np.hstack([self.u, later.u]),
            joined(self.outputs, later.outputs),
            joined(self.margins, later.margins),
            np.concatenate([self.status, later.status]),
            joined_flags([(part.flags, len(part.status)) for part in (self, later)]),
        )


def joined_flags(batches: Sequence[tuple[Mapping[str, Array], int]]) -> dict[str, Array]:
    """Each batch's flags and its size. A model may leave out a flag that none of a batch's samples raised."""
    names = dict.fromkeys(name for flags, _ in batches for name in flags)
    return {
        name: np.concatenate([flags.get(name, np.zeros(size, bool)) for flags, size in batches], axis=-1)
        for name in names
    }


def merged(so_far: Record | None, later: Record) -> Record:
    return later if so_far is None else so_far.merge(later)
