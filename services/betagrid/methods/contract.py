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

from functools import reduce
from typing import Any, ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict

from betagrid.findings import Finding
from betagrid.methods.outcome import EVALUATIONS, Field, Outcome, OutcomeTable
from betagrid.methods.problem import Problem, ProblemSpec
from betagrid.methods.records import Record
from betagrid.models.declarations import Flag
from betagrid.models.extended import Evaluation
from betagrid.probability.streams import STRIDE

_MOST_ITEMS_AT_ONCE = 128 * STRIDE
"""About a million. It bounds the memory of a method that runs within one shard."""


class Method(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    name: ClassVar[str]
    flags: ClassVar[tuple[Flag, ...]] = ()
    assumptions: ClassVar[tuple[Finding | str, ...]] = ()

    # What it needs of a study.
    needs_random_variables: ClassVar[bool] = True
    needs_limit_state: ClassVar[bool] = False
    needs_independence: ClassVar[bool] = False
    needs_variances: ClassVar[bool] = False
    instead_with_jumps: ClassVar[str] = ""
    """The method to use instead, if this one cannot take a variable that is discrete or only sometimes occurs."""

    # What it gives.
    is_sampled: ClassVar[bool] = True
    """Whether its numbers have a sampling error."""
    is_for_rare_events: ClassVar[bool] = False
    """Whether it samples towards the failures until pf has its `target_cov`, or its `samples` are spent."""
    gives_histograms: ClassVar[bool] = False
    scalars_only: ClassVar[bool] = False
    """Whether it studies scalar outputs alone, as a sensitivity analysis does."""
    places_outputs: ClassVar[bool] = False
    """Whether it chooses the design, and so itself gives the coordinate outputs, such as depth."""
    extends: ClassVar[tuple[str, ...]] = ()
    """The options that a submitted study can have raised or tightened."""
    over_a_life: ClassVar[Literal["", "weighted", "plain", "bounded"]] = ""
    """How it serves `life`, if it does: by weighted samples, by plain ones, or by a bound from its design points."""

    # How it is run.
    is_direct: ClassVar[bool] = False
    """Whether one call of `run` gives the outcome. Shards hold such outcomes as a table, which is quick."""
    batches_points: ClassVar[bool] = False
    """Whether grid points that share a design are the samples of one batch, whose `outcomes` it gives."""
    runs_alone: ClassVar[bool] = False
    """Whether each grid point needs shards of its own, as their requests differ widely."""
    shares_out_its_calls: ClassVar[bool] = False
    """Whether its requests already spread a slow model's calls over the workers. If not, `InRounds` does it."""
    takes_differences: ClassVar[bool] = False
    """Whether it takes finite differences, which a noisy solver disturbs."""

    @property
    def open_ended(self) -> bool:
        """Whether its results so far decide how much more work it asks for. A study's time estimate says so."""
        return False

    @property
    def foreseen_growth(self) -> int:
        """The expected total work as a multiple of the first round. With more, fewer grid points share a shard."""
        return 1

    @property
    def inner_methods(self) -> tuple["Method", ...]:
        """The methods that it wraps, whose assumptions and flags are the study's too."""
        return ()

    @property
    def helpers(self) -> tuple["Method", ...]:
        """Further methods that it runs on the way. They can raise flags, but the result does not rest on them."""
        return ()

    def guide(self) -> "Method | None":
        """Return a much quicker method with about the same β, to steer `solve`."""
        return None

    def for_a_slow_model(self) -> Self:
        """Return this method with defaults that save model calls."""
        return self

    def check(self, spec: ProblemSpec, is_new: bool) -> None:
        """Raise InputError if it cannot serve this study. A stored study was admitted already."""

    def fields(self, spec: ProblemSpec) -> dict[str, Field]:
        """Declare the variables that it adds to the result."""
        raise NotImplementedError

    def axes(self, spec: ProblemSpec) -> dict[str, Any]:
        return {}

    def nominal_calls(self, spec: ProblemSpec) -> float:
        """Estimate the model calls of the default first round, for sizing shards."""
        return 1

    def first_round(self, spec: ProblemSpec) -> "Samples":
        """Request the first round, which is the same at every grid point. By default it is one call of `run`."""
        return Samples(self, range(1), calls_each=self.nominal_calls(spec))

    def run(self, problem: Problem, samples: range, so_far: Any) -> Record:
        """Compute some of the requested samples, on a worker. `so_far` is that of the request."""
        raise NotImplementedError

    def tell(self, problem: Problem, state: Any, answer: Any) -> Record:
        """Return the state after a round's answer. Before the first round, `state` is None."""
        return answer

    def ask(self, problem: Problem, state: Any) -> "Samples | None":
        """Request the next round's work, or return None to finish."""
        return None

    def finish(self, spec: ProblemSpec, state: Any) -> Outcome:
        """Return the outcome of a state. It is also called for the states of a running study."""
        raise NotImplementedError

    def outcomes(self, spec: ProblemSpec, evaluation: Evaluation) -> OutcomeTable:
        """Return the outcomes of a batch whose samples are grid points, if the method `batches_points`."""
        raise NotImplementedError

    def wants(self, problem: Problem, state: Any) -> "Samples | None":
        """Return the request of `ask`, or None if it is empty."""
        request = self.ask(problem, state)
        return request if request is not None and request.size else None

    def run_here(self, problem: Problem) -> Outcome:
        """Run all rounds in this process, as a cheap inner loop of another method's `run`."""
        request: Samples | None = self.first_round(problem.spec)
        state = None
        while request is not None:
            items = range(request.size)
            parts = [items[start : start + _MOST_ITEMS_AT_ONCE] for start in items[::_MOST_ITEMS_AT_ONCE]]
            answer = reduce(merged, (request.compute(problem, part) for part in parts), request.so_far)
            state = self.tell(problem, state, answer)
            request = self.wants(problem, state)
        return self.finish(problem.spec, state)


class OuterMethod(Method):
    """A method that runs another. By default its result has the same variables and axes."""

    open_ended: ClassVar[bool] = True
    inner: Method

    @property
    def inner_methods(self) -> tuple[Method, ...]:
        return (self.inner,)

    def fields(self, spec: ProblemSpec) -> dict[str, Field]:
        return EVALUATIONS | self.inner.fields(spec)

    def axes(self, spec: ProblemSpec) -> dict[str, Any]:
        return self.inner.axes(spec)


class DirectMethod(Method):
    """A method that works out a grid point in one go, in `solve`."""

    is_direct = True
    is_sampled = False

    def solve(self, problem: Problem) -> Outcome:
        raise NotImplementedError

    def run(self, problem: Problem, samples: range, so_far: None) -> Outcome:
        return self.solve(problem)

    def finish(self, spec: ProblemSpec, state: Outcome) -> Outcome:
        return state


class Samples(Record):
    """A request for a range of samples, which `method.run` works out. The answer is their merged record."""

    method: Method
    numbers: range
    so_far: Record | None = None
    """The record so far. It is passed to `run`, and the shards' records are merged onto it."""
    calls_each: float = 1
    """The estimated model calls per sample, for sizing shards."""
    seconds_each: float = 0.0
    """The estimated time per sample, apart from its model calls."""
    is_awaited: bool = False
    """Whether this is a short round that everything waits for. Its shards are then small, to use every worker."""
    stride: int = 1
    """The range is cut only at multiples of this."""
    takes_more: bool = False
    """Whether the range may be lengthened to what another grid point of the same shards asks for. It may be empty."""

    @property
    def size(self) -> int:
        return len(self.numbers)

    def compute(self, problem: Problem, items: range) -> Record:
        """Run the method on some items. It gets a problem whose count of calls starts at 0, as it reports that."""
        return self.method.run(problem.changed({}), self.numbers[items.start : items.stop], self.so_far)


def merged(so_far: Record | None, later: Record) -> Record:
    return later if so_far is None else so_far.merge(later)
