"""A method that works in rounds of explicit points. Importing this makes it known."""

import numpy as np

from betagrid.methods import METHODS
from betagrid.methods.contract import Method, Points
from betagrid.methods.outcome import Field, Outcome
from betagrid.methods.records import Record


class Bracket(Record):
    safe: float
    failing: float
    rounds: int
    evaluations: int


class Narrowing(Method):
    """β of one random variable. Each round tries points across the bracket in which the margin changes sign."""

    name = "narrowing"
    points: int = 12_000

    def fields(self, spec):
        return {name: Field((), "", name) for name in ("root", "rounds", "evaluations")}

    def run(self, problem, samples, so_far):
        return Bracket(0.0, 8.0, rounds=0, evaluations=0)

    def ask(self, problem, state):
        return Points(np.linspace(state.safe, state.failing, self.points)[None]) if state.rounds < 3 else None

    def tell(self, problem, state, answer):
        if state is None:
            return answer
        (u,), margins = answer.u, answer.margins["g"][0, 0]
        first = np.flatnonzero(margins <= 0)[0]
        return Bracket(u[first - 1], u[first], state.rounds + 1, state.evaluations + len(u))

    def finish(self, spec, state):
        return Outcome({"root": state.failing, "rounds": state.rounds, "evaluations": state.evaluations})


METHODS[Narrowing.name] = Narrowing
