"""The methods against exact answers and OpenTURNS."""

import numpy as np
import openturns as ot
from scipy.special import ndtri

from tests.bare import compute
from tests.verification.problems import CORRELATED_SUM, ISHIGAMI, ISHIGAMI_FIRST, ISHIGAMI_TOTAL, PROBLEMS, SUM_SHAPLEY


def rows():
    for name, problem in PROBLEMS.items():
        result = compute(problem.study(method="auto", target_cov=0.02)).squeeze()
        remark = f"Sampled to {result['pf_cov'].item():.1%} by route {result['route'].item()}."
        yield f"{name}: pf by auto", "Closed form or quadrature", problem.pf, result["pf"].item(), "", remark
    for name, method, remark in (
        ("RP22", "form", "FORM ignores the curvature."),
        ("RP22", "sorm", ""),
        ("RP89", "form", "FORM sees one of two design points, and flags that."),
        ("RP63", "form", "FORM is wholly wrong here, and flags that."),
    ):
        beta = compute(PROBLEMS[name].study(method=method))["beta"].item()
        yield f"{name}: β by {method}", "Quadrature", -ndtri(PROBLEMS[name].pf), beta, "", remark
    yield from form_against_openturns()
    sobol, shapley = compute(ISHIGAMI | {"analysis": "sobol"}), compute(CORRELATED_SUM | {"analysis": "shapley"})
    for claim, exact, ours in (
        ("Ishigami: first-order Sobol index", ISHIGAMI_FIRST, sobol["sobol_first"]),
        ("Ishigami: total Sobol index", ISHIGAMI_TOTAL, sobol["sobol_total"]),
        ("Sum of correlated normals: Shapley effect", SUM_SHAPLEY, shapley["shapley"]),
    ):
        for number, pair in enumerate(zip(exact, ours.values[0], strict=True), 1):
            yield f"{claim} of x{number}", "Closed form", *pair, "", ""


def form_against_openturns():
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
    yield f"{claim}: β by form", "OpenTURNS", theirs.getHasoferReliabilityIndex(), ours["beta"].item(), "", ""
    slope = np.array(theirs.getHasoferReliabilityIndexSensitivity()[0])[
        1
    ]  # by the Gumbel's location, which moves as its mean
    yield f"{claim}: ∂β/∂mean of the first", "OpenTURNS", slope, ours["dbeta_dmean"][0].item(), "", ""
