"""The exact answers of the life problems agree with a plain simulation of histories, which reads only the study."""

import ast
import operator

import numpy as np
import pytest
from scipy import stats

from betagrid.models.expressions.operations import FUNCTIONS
from tests.verification.life_problems import KINDS, life_problem
from tests.verification.life_quadrature import distribution

OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.Gt: operator.gt,
}


def evaluate(node, values):
    match node:
        case ast.Constant(number):
            return number
        case ast.Name(name):
            return values[name]
        case ast.UnaryOp(ast.USub(), term):
            return -evaluate(term, values)
        case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]):
            return OPERATORS[type(sign)](evaluate(left, values), evaluate(right, values))
        case ast.Call(ast.Name(name), terms):
            return FUNCTIONS[name][0](*(evaluate(term, values) for term in terms))
    raise NotImplementedError(ast.dump(node))


def responses(study, values):
    values = dict(values)
    for name, text in (study.get("outputs", {}) | study["limit_states"]).items():
        values[name] = evaluate(ast.parse(text, mode="eval").body, values)
    return values


def draws_in(variable, age):
    """Return the number of new draws of a variable in a year."""
    renews = variable.get("renews", "never")
    if renews == "never":
        return int(age == 1)
    if isinstance(renews, list):
        return int(age - 1 in [0, *renews])
    return round(1 / renews) if renews < 1 else int((age - 1) % renews == 0)


def pulses(study):
    return max(draws_in(variable, 1) for variable in study["random"].values())


def simulate(study, histories, rng):
    """Return each first year of failure after `survived`, as (limit states and any system, histories), or infinity.

    Only the histories that survived and that match the observations are kept.
    """
    life, steps, values = study["life"], pulses(study), {}
    marginals = {name: distribution(variable) for name, variable in study["random"].items()}
    first, kept = np.full((len(study["limit_states"]), histories), np.inf), np.ones(histories, bool)
    for age in range(1, life["until"] + 1):
        for name, variable in study["random"].items():
            if count := draws_in(variable, age):
                drawn = marginals[name].rvs((count, histories), random_state=rng)
                if "occurs" in variable:
                    drawn *= rng.random(drawn.shape) < variable["occurs"]
                values[name] = drawn if count == 1 else np.repeat(drawn, steps // count, axis=0)
        found = responses(study, values | {"age": age})
        failed = [(found[name] < 0).any(axis=0) for name in study["limit_states"]]
        first = np.where(failed, np.minimum(first, age), first)
        for entry in study.get("observed", []):
            if entry["at"]["age"] == age:
                seen = responses(study, values | entry["at"])
                if "holds" in entry:
                    kept &= seen[entry["holds"]][0] > 0
                else:
                    error = (seen[entry["output"]][0] - entry["value"]) / entry["std"]
                    kept &= rng.random(histories) < np.exp(-(error**2) / 2)
    first = first[:, kept & (first.min(axis=0) > life["survived"])]
    return np.vstack([first, first.min(axis=0)]) if len(first) > 1 else first


def least_p_value(problem, first):
    """Test the count of failures in each year and up to each year, and return the least two-sided p-value."""
    ages = np.arange(problem.study["life"]["survived"] + 1, problem.study["life"]["until"] + 1)
    failed = (first[..., None] <= ages).sum(axis=1)
    in_year = np.diff(failed, prepend=0)
    tests = (in_year, first.shape[1] - failed + in_year, problem.annual), (failed, first.shape[1], problem.cumulative)
    return 2 * min(
        np.minimum(stats.binom.cdf(count, trials, exact), stats.binom.sf(count - 1, trials, exact)).min()
        for count, trials, exact in tests
    )


@pytest.mark.parametrize("seed", range(len(KINDS)), ids=list(KINDS))
def test_the_exact_answers_agree_with_simulated_histories(seed):
    """There are about 800 comparisons in all, so right answers fail at this level for under 1 % of the seeds."""
    problem = life_problem(seed, beta=1.0, until=14)
    first = simulate(problem.study, max(60_000 // pulses(problem.study), 1_500), np.random.default_rng(seed))
    assert first.shape[1] > 500 and problem.cumulative[-1, -1] > 0.02
    assert least_p_value(problem, first) > 1e-5
