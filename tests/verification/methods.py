"""The methods against exact answers and OpenTURNS."""

import numpy as np
from scipy.special import ndtri

from tests.bare import compute, raised
from tests.verification.problems import CORRELATED_SUM, ISHIGAMI, ISHIGAMI_FIRST, ISHIGAMI_TOTAL, PROBLEMS, SUM_SHAPLEY
from tests.verification.rows import Row, amount, percent

_TARGET_COV = 0.02
_IN_BETA = amount(0.05)
"""About a sixth of pf, at these β."""


def sampled():
    for name, problem in PROBLEMS.items():
        result = compute(problem.study(method="auto", target_cov=_TARGET_COV)).squeeze()
        remark = f"Sampled to {result['pf_cov'].item():.1%} by route {result['route'].item()}."
        claim, three_errors = f"{name}: pf by auto", percent(300 * _TARGET_COV)
        yield Row(claim, "Closed form or quadrature", problem.pf, result["pf"].item(), "", three_errors, remark)


def by_design_point():
    """Where FORM is known to be off, the remark names the flags that it raises."""
    for name, method, reason, known in (
        ("RP22", "form", "FORM ignores the curvature.", 2.5),
        ("RP22", "sorm", "", None),
        ("RP89", "form", "FORM sees one of two design points.", 2.78),
        ("RP63", "form", "FORM is wholly wrong here.", -4.5),
    ):
        result, exact = compute(PROBLEMS[name].study(method=method)), -ndtri(PROBLEMS[name].pf)
        remark = f"{reason} Flagged {', '.join(sorted(raised(result)))}." if reason and raised(result) else reason
        yield Row(f"{name}: β by {method}", "Quadrature", exact, result["beta"].item(), "", _IN_BETA, remark, known)


def shares_of_variance():
    sobol, shapley = compute(ISHIGAMI | {"analysis": "sobol"}), compute(CORRELATED_SUM | {"analysis": "shapley"})
    for claim, exact, ours in (
        ("Ishigami: first-order Sobol index", ISHIGAMI_FIRST, sobol["sobol_first"]),
        ("Ishigami: total Sobol index", ISHIGAMI_TOTAL, sobol["sobol_total"]),
        ("Sum of correlated normals: Shapley effect", SUM_SHAPLEY, shapley["shapley"]),
    ):
        for number, pair in enumerate(zip(exact, ours.values[0], strict=True), 1):
            yield Row(f"{claim} of x{number}", "Closed form", *pair, "", amount(0.005))


def form_against_openturns():
    import openturns as ot

    marginals = {
        "gumbel": ot.GumbelMuSigma(10, 3).getDistribution(),
        "weibull": ot.WeibullMinMuSigma(10, 3, 0).getDistribution(),
        "gamma": ot.GammaMuSigma(10, 3, 0).getDistribution(),
        "lognormal": ot.LogNormalMuSigma(10, 3, 0).getDistribution(),
    }
    text = "4*a*b/10 + 5 - c*sqrt(d/10)"
    names = dict(zip("cabd", marginals, strict=True))
    inputs = ot.RandomVector(ot.JointDistribution(list(marginals.values())))
    event = ot.ThresholdEvent(
        ot.CompositeRandomVector(ot.SymbolicFunction(list(names), [text]), inputs), ot.LessOrEqual(), 0.0
    )
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint([10.0] * 4)
    form = ot.FORM(solver, event)
    form.run()
    random = {name: {"distribution": family, "mean": 10, "std": 3} for name, family in names.items()}
    ours = compute({"model": "formula", "random": random, "limit_states": {"g": text}, "analysis": "form"}).squeeze()
    claim, theirs = "Gumbel, Weibull, gamma and lognormal variables", form.getResult()
    beta = theirs.getHasoferReliabilityIndex()
    yield Row(f"{claim}: β by form", "OpenTURNS", beta, ours["beta"].item(), "", percent(0.01))
    # By the Gumbel's location, which moves as its mean does.
    slope = np.array(theirs.getHasoferReliabilityIndexSensitivity()[0])[1]
    yield Row(f"{claim}: ∂β/∂mean of the first", "OpenTURNS", slope, ours["dbeta_dmean"][0].item(), "", percent(0.1))
