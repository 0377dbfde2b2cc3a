"""A method that runs other methods one after another, and chooses each from the outcomes so far.

Short requests are worked out one after another within a shard. A long one becomes a round, in parts of about equal
length, so that the points of a group can be at different stages and still share shards.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import field, replace
from functools import reduce
from typing import Any, Self

from betagrid.arrays import Array
from betagrid.errors import InputError
from betagrid.findings import Finding
from betagrid.methods.contract import Method, OuterMethod, Samples, merged
from betagrid.methods.outcome import Outcome
from betagrid.methods.problem import VARIABLE_SECONDS, Problem, ProblemSpec
from betagrid.methods.records import Record
from betagrid.models.contract import Status

_PART_SECONDS, _SHARD_SECONDS = 2.0, 4.0
"""The estimated time of one part of a long request, and the time after which a shard starts no further short one."""


class Job(Record):
    """One run of the method that `Wrapper.method_for` gives for `role`, with `changes` as in `Problem.changed`."""

    role: str
    changes: Mapping[str, Any] = field(default_factory=dict)


class Run(Record):
    job: Job
    state: Record | None = None
    """The inner method's state. It is kept so that an extended study can ask again."""
    outcome: Outcome = Outcome({})
    positions: Mapping[str, Array] = field(default_factory=dict)
    """The coordinate outputs, such as depth, at the job's design."""


class PartialAnswer(Record):
    parts: int = 0
    answer: Record | None = None
    positions: Mapping[str, Array] = field(default_factory=dict)
    refusal: str = ""

    def merge(self, later: Self) -> Self:
        answer = self.answer if later.answer is None else merged(self.answer, later.answer)
        positions, refusal = self.positions or later.positions, self.refusal or later.refusal
        return type(self)(self.parts + later.parts, answer, positions, refusal)


class Runs(Record):
    runs: tuple[Run, ...] = ()
    outcome: Outcome = Outcome({})
    """The wrapper's outcome so far."""


class PendingRequest(Record):
    """A request of one of the runs, on its way through the workers."""

    runs: tuple[Run, ...]
    place: int
    request: Samples
    parts: int
    answered: PartialAnswer

    def merge(self, later: Any) -> Any:
        """Add a shard's parts of the answer. Any other record is a newer state, and replaces this one."""
        return replace(self, answered=self.answered.merge(later)) if isinstance(later, PartialAnswer) else later

    def items(self, part: int) -> range:
        strides = math.ceil(self.request.size / self.request.stride)
        start, stop = (self.request.stride * (strides * end // self.parts) for end in (part, part + 1))
        return range(start, min(stop, self.request.size))


class Wrapper(OuterMethod):
    def method_for(self, role: str) -> Method:
        raise NotImplementedError

    def next_job(self, runs: Sequence[Run]) -> Job | None:
        raise NotImplementedError

    def conclude(self, problem: Problem, runs: Sequence[Run], is_over: bool) -> Outcome:
        """Return the outcome of the runs. Until it `is_over`, a run may be unfinished and more may follow."""
        raise NotImplementedError

    def closed(self, run: Run) -> Run:
        """Return what is kept of a finished run. A run without its state is never asked again."""
        return run

    def run(self, problem: Problem, samples: range, so_far: PendingRequest | None) -> Record:
        if so_far and so_far.parts > 1:
            return reduce(PartialAnswer.merge, (self._answer(problem, so_far, part) for part in samples))
        pending, seconds = so_far or self._next_request(problem, ()), 0.0
        runs: tuple[Run, ...] = ()
        while pending and pending.parts == 1 and seconds < _SHARD_SECONDS:
            at_design, before = problem.changed(pending.runs[pending.place].job.changes), problem.evaluations
            runs = self._with_answer(problem, pending.merge(self._answer(problem, pending, 0)))
            if calls := problem.evaluations - before:
                seconds += calls * at_design.seconds_a_call
            runs, pending = self._with_closed(problem, runs), self._next_request(problem, runs)
        return Runs(runs)

    def tell(self, problem: Problem, state: Runs | None, answer: Runs | PendingRequest) -> Runs:
        is_whole = isinstance(answer, Runs) or answer.answered.parts == answer.parts
        runs = answer.runs if isinstance(answer, Runs) else self._with_answer(problem, answer)
        runs = self._with_closed(problem, runs) if is_whole else runs
        return Runs(runs, self.conclude(problem, runs, is_whole and self._next_request(problem, runs) is None))

    def ask(self, problem: Problem, state: Runs) -> Samples | None:
        if (pending := self._next_request(problem, state.runs)) is None:
            return None
        calls = pending.request.size * pending.request.calls_each
        return Samples(self, range(pending.parts), so_far=pending, calls_each=calls / pending.parts)

    def finish(self, spec: ProblemSpec, state: Runs) -> Outcome:
        return state.outcome

    def _wanted_by(self, problem: Problem, run: Run) -> Samples | None:
        if run.state is None:
            return None
        return self.method_for(run.job.role).wants(problem.changed(run.job.changes), run.state)

    def _with_closed(self, problem: Problem, runs: tuple[Run, ...]) -> tuple[Run, ...]:
        return tuple(run if run.state is None or self._wanted_by(problem, run) else self.closed(run) for run in runs)

    def _next_request(self, problem: Problem, runs: tuple[Run, ...]) -> PendingRequest | None:
        wanted = ((place, self._wanted_by(problem, run)) for place, run in enumerate(runs))
        place, request = next((pair for pair in wanted if pair[1]), (len(runs), None))
        if request is None:
            if (job := self.next_job(runs)) is None:
                return None
            runs, request = (*runs, Run(job)), self.method_for(job.role).first_round(problem.spec)
        parts = _parts(problem.changed(runs[place].job.changes), request)
        return PendingRequest(runs, place, request, parts, PartialAnswer(answer=request.so_far))

    def _answer(self, problem: Problem, pending: PendingRequest, part: int) -> PartialAnswer:
        run = pending.runs[pending.place]
        at_design = problem.changed(run.job.changes)
        try:
            answer = pending.request.compute(at_design, pending.items(part))
            is_first = run.state is None and not part and self.places_outputs
            return PartialAnswer(1, answer, at_design.positions() if is_first else {})
        except InputError as error:
            if not run.job.changes:  # the grid point itself is at fault
                raise
            return PartialAnswer(1, refusal=str(error))

    def _with_answer(self, problem: Problem, pending: PendingRequest) -> tuple[Run, ...]:
        run, answered = pending.runs[pending.place], pending.answered
        if answered.refusal:
            run = Run(
                run.job, outcome=Outcome({}, Status.OUT_OF_RANGE, reason=Finding("refused_design", answered.refusal))
            )
        elif answered.parts:
            method = self.method_for(run.job.role)
            state = method.tell(problem.changed(run.job.changes), run.state, answered.answer)
            run = Run(run.job, state, method.finish(problem.spec, state), run.positions or answered.positions)
        return (*pending.runs[: pending.place], run, *pending.runs[pending.place + 1 :])


def _parts(problem: Problem, request: Samples) -> int:
    if request.size <= request.stride:
        return 1
    try:
        design = problem.setting.design
    except InputError:
        return 1
    call = problem.spec.model.cost(design, problem.spec.response_names)
    seconds = request.size * (request.calls_each * (call + VARIABLE_SECONDS * problem.dimension) + request.seconds_each)
    return max(min(math.ceil(seconds / _PART_SECONDS), math.ceil(request.size / request.stride)), 1)
