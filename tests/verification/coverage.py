"""How often each sampling method's 95 % interval holds the truth, over many seeds. Writes to docs/methods.md."""

import argparse
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from tests.bare import compute
from tests.docs.generated import markdown_table, write_block
from tests.verification.problems import CORRELATED_SUM, ISHIGAMI, ISHIGAMI_FIRST, ISHIGAMI_TOTAL, PROBLEMS, SUM_SHAPLEY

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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    seeds = parser.parse_args().seeds
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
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
    write_block("methods.md", "coverage", f"Over {seeds} seeds each.\n\n{markdown_table(headings, rows)}")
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
    write_block("methods.md", "calls", markdown_table(headings, rows))
    least = min(value if run in SHARES else value[0] for run, value in found.items())
    print(f"The least coverage is {least:.1%}. The tables are in docs/methods.md.")
    sys.exit(int(least < 0.9))


if __name__ == "__main__":
    main()
