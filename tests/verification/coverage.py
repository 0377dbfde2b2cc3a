"""How often each sampling method's 95 % interval holds the truth, over many seeds and many random problems.

Writes to docs/accuracy.md.
"""

import argparse
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from scipy.special import ndtri

from tests.bare import compute
from tests.docs.generated import markdown_table, write_block
from tests.verification import life
from tests.verification.decisions import SOLUTIONS, UPDATES
from tests.verification.problems import CORRELATED_SUM, ISHIGAMI, ISHIGAMI_FIRST, ISHIGAMI_TOTAL, PROBLEMS, SUM_SHAPLEY
from tests.verification.random_problems import trial

_FEW = ["RP22", "RP89", "four-branch", "RP54", "RP107", "RP111"]
RUNS = [
    *(("auto", name) for name in PROBLEMS),
    *((method, name) for method in ("importance", "subset") for name in _FEW),
    *(("monte_carlo", name) for name in _FEW[:3]),
]
SHARES = {
    ("sobol", "Ishigami"): (ISHIGAMI, {"sobol_first": ISHIGAMI_FIRST, "sobol_total": ISHIGAMI_TOTAL}),
    ("shapley", "correlated sum"): (CORRELATED_SUM, {"shapley": SUM_SHAPLEY}),
}


def root_mean_square(values):
    return float(np.sqrt(np.mean(np.square(values))))


def of_probability(method, name, seeds):
    problem = PROBLEMS[name]
    results = [compute(problem.study(seed, method=method, target_cov=0.05)) for seed in range(seeds)]
    pf, lower, upper, cov, calls = (
        np.array([r[key].item() for r in results]) for key in ("pf", "pf_lower", "pf_upper", "pf_cov", "evaluations")
    )
    return (
        np.mean((lower <= problem.pf) & (problem.pf <= upper)),
        cov.mean(),
        root_mean_square(pf / problem.pf - 1),
        calls.mean(),
    )


def of_shares(method, name, seeds):
    study, exact = SHARES[method, name]
    results = [
        compute(study | {"analysis": {"method": method, "samples": 16384}, "seed": seed}) for seed in range(seeds)
    ]
    return np.mean(
        [(r[f"{key}_lower"] <= value) & (value <= r[f"{key}_upper"]) for r in results for key, value in exact.items()]
    )


def openturns_calls(name, error, seeds=40):
    """For subset sampling, and importance sampling after FORM: the calls for this real error, or why there are none."""
    import openturns as ot

    problem = PROBLEMS[name]
    marginals = [
        ot.Exponential(1.0) if "distribution" in each else ot.Normal(each["mean"], each["std"])
        for each in problem.variables
    ]
    margin = ot.SymbolicFunction([f"x{n + 1}" for n in range(len(marginals))], [problem.margin.replace("**", "^")])
    joint = ot.JointDistribution(marginals)
    event = ot.ThresholdEvent(ot.CompositeRandomVector(margin, ot.RandomVector(joint)), ot.LessOrEqual(), 0.0)
    ot.Log.Show(ot.Log.NONE)

    def subset():
        return ot.SubsetSampling(event)

    def importance():
        solver = ot.Cobyla()
        solver.setStartingPoint(joint.getMean())
        form = ot.FORM(solver, event)
        form.run()
        return ot.PostAnalyticalImportanceSampling(form.getResult())

    for make in (subset, importance):
        estimates, before = [], margin.getEvaluationCallsNumber()
        try:
            for seed in range(seeds):
                ot.RandomGenerator.SetSeed(seed)
                algorithm = make()
                algorithm.setMaximumOuterSampling(100)
                algorithm.setBlockSize(100)
                algorithm.setMaximumCoefficientOfVariation(0.0) if make is importance else None
                algorithm.run()
                estimates.append(algorithm.getResult().getProbabilityEstimate() / problem.pf)
        except Exception:
            yield "raises an error"
            continue
        calls, real = (margin.getEvaluationCallsNumber() - before) / seeds, root_mean_square(np.array(estimates) - 1)
        typical = np.median(estimates)
        yield f"{calls * (real / error) ** 2:,.0f}" if 0.8 < typical < 1.25 else f"wrong: {typical:.2g} times the truth"


def of_random_problems(pool, count):
    """Writes their tables. Gives whether they meet the standard."""
    trials = list(pool.map(trial, range(count)))
    wrong, flagged = sum(each.silently_wrong for each in trials), np.mean([any(each.doubts) for each in trials])
    parts = np.concatenate([each.held[: max(len(each.held) - 1, 1)] for each in trials])
    systems = [each.held[-1] for each in trials if len(each.held) > 1]
    exact = np.concatenate([each.exact for each in trials])
    bounded = np.concatenate([each.held[each.set_aside] for each in trials])
    figures = [
        ["Problems", f"{count:,}"],
        ["Their variables", f"{min(each.variables for each in trials)} to {max(each.variables for each in trials)}"],
        ["Their exact pf", f"{exact.min():.0e} to {exact.max():.1g}"],
        ["Off by more than a factor of 2, without a flag", f"{wrong}"],
        ["With a flag on a sampled pf", f"{flagged:.1%}"],
        [
            "With `form_is_off`, which is about `form_beta` alone",
            f"{np.mean([each.form_is_off for each in trials]):.1%}",
        ],
        [
            "With any flag, also those about first-order means and deviations",
            f"{np.mean([each.has_any_flag for each in trials]):.1%}",
        ],
        ["Intervals of limit states that hold", f"{parts.mean():.1%} of {len(parts):,}"],
        ["Intervals of systems that hold", f"{np.mean(systems):.1%} of {len(systems):,}"],
        ["Limit states that were set aside, and whose bound holds", f"{len(bounded)} and {bounded.sum()}"],
        ["Model calls, the median", f"{np.median([each.calls for each in trials]):,.0f}"],
    ]
    worst = [
        [
            f"{each.seed}",
            f"{each.variables}",
            f"`{each.routes[at]}`",
            f"{each.exact[at]:.2e}",
            f"{each.ratio[at]:.2f}",
            ", ".join(f"`{name}`" for name in sorted(each.doubts[at])),
        ]
        for each in sorted(trials, key=lambda each: -each.factor.max())[:10]
        for at in [each.factor.argmax()]
    ]
    headings = ["Seed", "Variables", "Route", "Exact pf", "Found over exact", "Flags"]
    text = f"{markdown_table(['Measure', 'Figure'], figures)}\n\nThe worst ten:\n\n{markdown_table(headings, worst)}"
    write_block("accuracy.md", "random problems", text)
    print(text, flush=True)
    return not wrong and flagged <= 0.05 and min(parts.mean(), np.mean(systems)) >= 0.92


def of_benchmarks(pool, seeds):
    """Writes their tables. Gives whether every interval holds often enough."""
    futures = {
        run: pool.submit(of_shares if run in SHARES else of_probability, *run, seeds) for run in [*RUNS, *SHARES]
    }
    found = {run: future.result() for run, future in futures.items()}
    rows = [
        [f"`{method}`", name, f"{PROBLEMS[name].pf:.2e}", f"{cover:.1%}", f"{said:.1%}", f"{real:.1%}", f"{calls:,.0f}"]
        for method, name in RUNS
        for cover, said, real, calls in [found[method, name]]
    ]
    rows += [[f"`{method}`", name, "", f"{found[method, name]:.1%}", "", "", ""] for method, name in SHARES]
    headings = ["Method", "Problem", "pf", "Interval holds it", "Stated error", "Real error", "Model calls"]
    write_block("accuracy.md", "coverage", f"Over {seeds} seeds each.\n\n{markdown_table(headings, rows)}")
    rows = []
    for name in _FEW:
        error = found["auto", name][2]
        ours = [
            f"{found[method, name][3] * (found[method, name][2] / error) ** 2:,.0f}"
            for method in ("auto", "importance", "subset")
        ]
        rows.append([name, f"{error:.1%}", *ours, *openturns_calls(name, error)])
    headings = [
        "Problem",
        "Real error",
        "`auto`",
        "`importance`",
        "`subset`",
        "OpenTURNS subset",
        "OpenTURNS FORM and importance",
    ]
    write_block("accuracy.md", "calls", markdown_table(headings, rows))
    least = min(value if run in SHARES else value[0] for run, value in found.items())
    print(f"The least coverage is {least:.1%}. The tables are in docs/accuracy.md.")
    return least >= 0.9


def of_decision(name, seed):
    """The number, the ends of its interval, and the model calls."""
    result = compute((UPDATES | SOLUTIONS)[name].study(seed))
    if name in SOLUTIONS:
        return [result[key].item() for key in ("solution", "solution_lower", "solution_upper", "evaluations")]
    return [*(-ndtri(result[key].item()) for key in ("pf", "pf_upper", "pf_lower")), result["evaluations"].item()]


def of_decisions(pool, seeds):
    """Writes the table of `solve` and `observed`. Gives whether every interval holds often enough."""
    rows, least = [], 1.0
    for name, problem in (SOLUTIONS | UPDATES).items():
        value, lower, upper, calls = np.transpose(list(pool.map(of_decision, [name] * seeds, range(seeds))))
        exact = problem.answer()
        least = min(least, held := np.mean((lower <= exact) & (exact <= upper)))
        figures = [f"{exact:.4g}", f"{held:.1%}", f"{np.mean(upper - lower) / 2:.2g}"]
        figures += [f"{root_mean_square(value - exact):.2g}", f"{calls.mean():,.0f}"]
        rows.append(["Solution" if name in SOLUTIONS else "Updated β", name, *figures])
        print(*rows[-1], sep=" | ", flush=True)
    headings = ["Of", "Problem", "Exact", "Interval holds it", "Its half width", "Real error", "Model calls"]
    write_block("accuracy.md", "decisions", f"Over {seeds} seeds each.\n\n{markdown_table(headings, rows)}")
    return least >= 0.9


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200, help="for each benchmark; 0 leaves them out")
    parser.add_argument("--problems", type=int, default=1000, help="random ones; 0 leaves them out")
    parser.add_argument("--decisions", type=int, default=200, help="seeds for solve and observed; 0 leaves them out")
    parser.add_argument("--lives", type=int, default=life.PROBLEMS, help="problems with life; 0 leaves them out")
    asked = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        parts = (
            (of_random_problems, asked.problems),
            (of_benchmarks, asked.seeds),
            (of_decisions, asked.decisions),
            (life.of_lives, asked.lives),
        )
        met = [measure(pool, count) for measure, count in parts if count]
    sys.exit(int(not all(met)))


if __name__ == "__main__":
    main()
