"""How well studies with `life` match the exact answers of `life_problems`, and what they cost.

`make coverage` writes the table to docs/accuracy.md. Run as a module, this prints a line for each problem and the same
table, and writes nothing: python -m tests.verification.life --kinds steady repair --problems 46
"""

import argparse
import re
import sys
from typing import NamedTuple

import numpy as np
import yaml
from scipy.special import ndtr, ndtri

from tests.bare import compute
from tests.docs.generated import markdown_table, write_block
from tests.verification.life_problems import KINDS, kind_of, life_problem
from tests.verification.life_quadrature import distribution

PROBLEMS = 9 * len(KINDS)
PAIRS = 5
"""The number of problems with daily pulses that are also run with yearly ones."""
TINY, LEAST_COMPARED = 1e-10, 1e-9
RELATIVE_SLACK, ABSOLUTE_SLACK = 1e-4, 1e-16
"""How far an exact probability may lie outside an interval, for the error of the quadrature."""
RULES = """\
The shares count every limit state, system and year. The intervals of exact zeros and of probabilities below 1e-10
must hold too. To allow for the error of the quadrature, an interval may miss by 0.01 % plus 1e-16. The factors are the
worst by which a probability is off, and those of single years count probabilities above 1e-9. They leave out a limit
state that is flagged `too_safe_to_matter` if its `pf_upper` holds. The calls are a multiple of those that `auto` needs
for the last year alone."""


class Trial(NamedTuple):
    seed: int
    kind: str
    exact_beta: float
    beta: float
    held: np.ndarray
    """Whether each interval holds, as (annual and cumulative, limit states and any system, ages)."""
    tiny: np.ndarray
    """Whether each exact probability is below `TINY`, in the same shape."""
    factors: tuple
    """The worst factor by which a lifetime, an annual and a cumulative probability is off."""
    worst_year: str
    """The limit state and age of the worst annual probability, with the found and the exact one."""
    exact_life: int
    life_interval: tuple
    calls: int
    last_year_calls: int
    flags: list

    @property
    def life_held(self):
        return self.life_interval[0] <= self.exact_life <= self.life_interval[1]

    @property
    def cost(self):
        return self.calls / self.last_year_calls

    def __str__(self):
        annual, cumulative = self.held.mean(axis=(1, 2))
        return (
            f"{self.seed:3} {self.kind:17} β {self.beta:.2f} (exact {self.exact_beta:.2f})"
            f" | held: annual {annual:4.0%}, cumulative {cumulative:4.0%}"
            f" | off: lifetime {self.factors[0]:.2f}, cumulative {self.factors[2]:.2f}, annual {self.factors[1]:.2f}"
            f" ({self.worst_year}) | life {self.life_interval[0]:.0f} to {self.life_interval[1]:.0f}"
            f" (exact {self.exact_life}) | calls {self.calls:,} ({self.cost:.1f} times) {' '.join(self.flags)}"
        ).rstrip()


def holds(lower, exact, upper):
    slack = RELATIVE_SLACK * exact + ABSOLUTE_SLACK
    return (lower - slack <= exact) & (exact <= upper + slack)


def factor(found, exact, counted):
    """Return the factor by which each counted probability is off, and 1 for the others. NaN is infinitely far off."""
    with np.errstate(divide="ignore", invalid="ignore"):
        factors = np.nan_to_num(np.maximum(found / exact, exact / found), nan=np.inf, posinf=np.inf)
    return np.where(counted & (found != exact), factors, 1)


def last_year_alone(study):
    """Return the study of one draw of every variable, at the age `until`, without its observations."""
    alone = {key: part for key, part in study.items() if key not in ("life", "observed")}
    alone["random"] = {
        name: {key: value for key, value in variable.items() if key != "renews"}
        for name, variable in study["random"].items()
    }
    if re.search(r"\bage\b", str(alone)):
        alone["inputs"] = study.get("inputs", {}) | {"age": study["life"]["until"]}
    return alone | {"analysis": {"method": "auto"}}


def with_yearly_pulses(study):
    """Replace the daily Gumbel load by its yearly maximum, which leaves the exact answers as they are."""
    daily = distribution(study["random"]["s"])
    mean = float(daily.mean() + daily.std() * np.sqrt(6) / np.pi * np.log(365))
    yearly = {"distribution": "gumbel", "mean": mean, "cov": float(daily.std() / mean), "renews": 1}
    return study | {"random": study["random"] | {"s": yearly}}


def calls_of(study):
    return int(compute(study)["evaluations"].item())


def daily_over_yearly(seed):
    study = life_problem(seed).study
    return calls_of(study) / calls_of(with_yearly_pulses(study))


def trial(seed):
    problem = life_problem(seed)
    try:
        result = compute(problem.study)
    except Exception as error:
        error.add_note(f"In life problem {seed}, of the kind {problem.kind}.")
        raise
    names, life = [*problem.study["limit_states"], "system"][: len(problem.annual)], problem.study["life"]
    ages = np.arange(life["survived"] + 1, life["until"] + 1)
    result = result.sel(limit_state=names, age=ages)

    def probabilities(suffix):
        betas = [result[f"{key}_beta{suffix}"].transpose("limit_state", "age") for key in ("annual", "cumulative")]
        return ndtr(-np.array(betas))

    exact, found = np.array([problem.annual, problem.cumulative]), probabilities("")
    lifetime = problem.cumulative[:, -1]
    raised = [set(result["flag"].values[own].tolist()) for own in result["limit_state_flags"].values]
    set_aside = np.array(["too_safe_to_matter" in flags for flags in raised])
    counted = ~(set_aside & holds(0, lifetime, result["pf_upper"].values))
    by_year = factor(found, exact, counted[:, None] & (exact > LEAST_COMPARED))
    row, year = np.unravel_index(by_year[0].argmax(), by_year[0].shape)
    return Trial(
        seed=seed,
        kind=problem.kind,
        exact_beta=-ndtri(lifetime[-1]),
        beta=result["beta"].values[-1],
        held=holds(probabilities("_upper"), exact, probabilities("_lower")),
        tiny=exact < TINY,
        factors=(factor(result["pf"].values, lifetime, counted).max(), *by_year.max(axis=(1, 2))),
        worst_year=f"{names[row]} at {ages[year]}: {found[0, row, year]:.1e} for {exact[0, row, year]:.1e}",
        exact_life=problem.remaining_life,
        life_interval=(result["remaining_life_lower"].item(), result["remaining_life_upper"].item()),
        calls=int(result["evaluations"].item()),
        last_year_calls=calls_of(last_year_alone(problem.study)),
        flags=sorted(result["flag"].values[result["flags"].values].tolist()),
    )


def shares_held(trials):
    """Return the shares of the annual and of the cumulative intervals that hold."""
    return np.concatenate([one.held.reshape(2, -1) for one in trials], axis=1).mean(axis=1)


def table_row(name, trials):
    costs = [one.cost for one in trials]
    return [
        name,
        len(trials),
        *(f"{share:.1%}" for share in shares_held(trials)),
        f"{np.mean([one.life_held for one in trials]):.0%}",
        *(f"{worst:.2f}" for worst in np.max([one.factors for one in trials], axis=0)),
        f"{np.median(costs):.1f}",
        f"{max(costs):.1f}",
    ]


def report(trials, daily_costs):
    """Return the text of the results, and whether they meet the standard."""
    groups = {f"`{kind}`": [one for one in trials if one.kind == kind] for kind in KINDS} | {"All": trials}
    headings = ["Kind", "Problems", "Annual β held", "Cumulative β held", "Remaining life held"]
    headings += ["Factor, lifetime", "Factor, annual", "Factor, cumulative", "Calls, median", "Calls, greatest"]
    table = markdown_table(headings, [table_row(name, group) for name, group in groups.items() if group])
    tiny = np.concatenate([one.held[one.tiny] for one in trials])
    parts = [RULES, table, f"Of the {len(tiny):,} intervals of probabilities below 1e-10, {tiny.sum():,} hold."]
    if daily_costs:
        listed = ", ".join(f"{cost:.2f}" for cost in daily_costs)
        parts.append(f"On otherwise equal problems, daily pulses take {listed} times the calls of yearly ones.")
    accurate = shares_held(trials).min() >= 0.9 and max(max(one.factors) for one in trials) < 2
    return "\n\n".join(parts), bool(accurate and max(daily_costs, default=0) <= 3)


def daily_seeds(seeds):
    return [seed for seed in seeds if kind_of(seed) == "daily"][:PAIRS]


def of_lives(pool, count):
    """Write the table of `life`. Return whether it meets the standard."""
    trials = list(pool.map(trial, range(count)))
    text, met = report(trials, list(pool.map(daily_over_yearly, daily_seeds(range(count)))))
    print(text, flush=True)
    write_block("accuracy.md", "life", text)
    return met


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=PROBLEMS, help="run the seeds below this number")
    parser.add_argument("--seeds", type=int, nargs="+", help="run these seeds instead")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS, help="keep only the seeds of these kinds")
    parser.add_argument("--show", action="store_true", help="print the studies and do not run them")
    asked = parser.parse_args()
    seeds = [seed for seed in asked.seeds or range(asked.problems) if kind_of(seed) in asked.kinds]
    if not seeds:
        parser.error("none of these seeds is of these kinds")
    if asked.show:
        studies = [life_problem(seed).study for seed in seeds]
        print(yaml.safe_dump_all(studies, sort_keys=False, default_flow_style=None, width=120), end="")
        return
    trials = []
    for seed in seeds:
        try:
            trials.append(trial(seed))
            print(trials[-1], flush=True)
        except Exception as error:
            if len(seeds) == 1:
                raise
            print(f"{seed:3} {kind_of(seed):17} raises {error!r}", flush=True)
    if not trials:
        sys.exit(1)
    text, met = report(trials, [daily_over_yearly(seed) for seed in daily_seeds(one.seed for one in trials)])
    print(f"\n{text}")
    sys.exit(int(not met or len(trials) < len(seeds)))


if __name__ == "__main__":
    main()
