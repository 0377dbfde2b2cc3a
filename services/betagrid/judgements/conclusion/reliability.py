"""The conclusion of a result with a β."""

from typing import Any

import numpy as np
import xarray as xr

from betagrid.arrays import Array
from betagrid.formatting import index_text, listed
from betagrid.judgements.conclusion.governing import governing, misses_failures, part_words
from betagrid.judgements.conclusion.influences import Measure, influences
from betagrid.judgements.conclusion.points import Estimates, Goal, Index, Points, sampling_error
from betagrid.judgements.conclusion.sensitivity import main_shares, variable_words
from betagrid.judgements.judging import as_judged, is_doubted
from betagrid.judgements.verdicts import FALLS_SHORT, MEETS, NOT_FINAL, UNDECIDED, verdicts
from betagrid.methods.problem import SYSTEM
from betagrid.results.glossary import Glossary
from betagrid.views.labels import capital, number_text
from betagrid.views.life import is_bounded, period_words, target_source, year_words
from betagrid.views.plain_text import as_a_clause
from betagrid.views.quantities import target_beta

_BETA = Measure("β", index_text, 0.005)
NO_VERDICT = "There is no verdict without a target β, which depends on the period that the loads describe."


def by_limit_state(result: xr.Dataset, points: Points, name: str = "beta") -> Estimates:
    """Return β with the limit states as the last axis. The last limit state is the system, or the only one."""
    found = points.estimates(name)
    return found if "limit_state" in result[name].dims else found.at((..., None))


def weakest(points: Points, beta: Estimates) -> Index:
    """Find the point with the least β. Points without a failed sample come last, ordered by their lower bounds."""
    return points.least(np.where(np.isposinf(beta.value), 1e3 + beta.lower, beta.value))


def quoted_point(result: xr.Dataset) -> dict[str, Any]:
    """Return the labels of the point whose β and main variables the conclusion quotes. Empty if it quotes none."""
    glossary = Glossary(result)
    if not glossary.is_methods("beta") or result["status"].size == 1:
        return {}
    points = Points(as_judged(result))
    beta = by_limit_state(result, points).at((..., -1))
    known = int((~np.isnan(beta.value)).sum())
    # Designs that were all solved for one β differ in it only by the search's tolerance.
    are_alike = glossary.solved_input and (glossary.study["solve"].get("limit_state") or SYSTEM) == SYSTEM
    if not known or (are_alike and known > 1):
        return {}
    return {dim: result[dim].values[place] for dim, place in zip(points.dims, weakest(points, beta), strict=True)}


def findings(result: xr.Dataset, points: Points, says_what_governs: bool = True) -> list[str]:
    betas, target = by_limit_state(result, points), target_beta(result)
    beta = betas.at((..., -1))
    if np.isnan(beta.value).all():
        return _without_a_system(result, points, betas)
    worst, decisive_dim = weakest(points, beta), None
    if target is None:
        sentences = _without_a_target(result, points, beta, worst)
    elif points.count == 1:
        sentences = [_verdict_on_one_point(result, points, beta, target)]
    else:
        sentences, decisive_dim = _verdict_on_sweep(result, points, beta, worst, target)
    if life := Glossary(result).life:
        sentences[0] = f"{capital(period_words(life))}, {as_a_clause(sentences[0])}"
    sentences += _nearest_design_point(result, points, beta, worst) + _effect_of_observations(result, points, beta)
    sentences += governing(result, points, betas, worst) if says_what_governs else []
    bounded = bounded_points(result, points)
    measure = _BETA._replace(name="the bound on β" if bounded.all() else "β or its bound" if bounded.any() else "β")
    sentences += influences(points, beta, measure, decisive_dim) + drivers(result, points, worst)
    return sentences + ([NO_VERDICT] if target is None else [])


def bounded_points(result: xr.Dataset, points: Points, prior: bool = False) -> Array:
    """Mark the points whose β is only a lower bound."""
    return points.grid(is_bounded(result, prior) | xr.zeros_like(result["status"], bool))


def judged(result: xr.Dataset, points: Points, target: float, solved: bool = False) -> Array:
    """Return the verdict on the system at each point."""
    beta = by_limit_state(result, points).at((..., -1))
    doubted = points.grid(is_doubted(result).isel(limit_state=-1, missing_dims="ignore"))
    upper = np.where(bounded_points(result, points), np.inf, beta.upper)
    return verdicts(beta.value, beta.lower, upper, points.status, target, solved, doubted)


def _without_a_target(result: xr.Dataset, points: Points, beta: Estimates, worst: Index) -> list[str]:
    if points.count == 1:
        return [f"{_subject(result, beta)} is {beta_text(beta)}."]
    return [
        f"The {word} β is {beta_text(beta.at(index))}{_where_extreme(points, beta, index)}."
        for word, index in {"least": worst, "greatest": points.least(-beta.value)}.items()
        if word == "least" or beta_text(beta.at(index)) != beta_text(beta.at(worst))
    ]


def _subject(result: xr.Dataset, beta: Estimates) -> str:
    if np.isposinf(beta.value) and beta.is_sampled:
        return "No sample failed, so β"
    return "With what was observed, β" if Glossary(result).study.get("observed") else "β"


def _nearest_design_point(result: xr.Dataset, points: Points, beta: Estimates, worst: Index) -> list[str]:
    nearest = points.at(result["beta"], worst).values.ravel()[-1]
    if not nearest > beta.value[worst] + _BETA.least_change:
        return []
    which = "That" if points.count == 1 else "The least β"
    return [f"{which} counts all of FORM's design points. The nearest alone gives {index_text(nearest)}."]


def _without_a_system(result: xr.Dataset, points: Points, betas: Estimates) -> list[str]:
    if np.isnan(betas.value).all():
        return []
    *index, state = points.least(betas.value)
    name, beta = part_words(result, result["limit_state"].values[state]), index_text(betas.value[(*index, state)])
    return [
        "The whole has no β, as some limit state has none.",
        f"Of the others, {name} has the least β, {beta}{points.where(tuple(index))}.",
    ]


def beta_text(beta: Estimates, is_a_bound: bool = False) -> str:
    """Format one point's β, such as "3.21 (± 0.03 by sampling)"."""
    if is_a_bound:
        return f"at least {index_text(beta.value)}"
    if np.isinf(beta.value) and beta.is_sampled:
        return f"above {index_text(beta.lower)}" if beta.value > 0 else f"below {index_text(beta.upper)}"
    return index_text(beta.value) + sampling_error(beta, index_text, least=0.01)


def _verdict_on_one_point(result: xr.Dataset, points: Points, beta: Estimates, target: float) -> str:
    verdict, is_a_bound = str(judged(result, points, target)), bool(bounded_points(result, points))
    aim = f"{target:g}, {source}" if (source := target_source(result)) else f"the target of {target:g}"
    clause = {
        MEETS: f"meets {aim}",
        FALLS_SHORT: f"falls short of {aim}",
        UNDECIDED: f"the samples cannot tell from {aim}",
    }[verdict]
    if np.isin(points.status, NOT_FINAL):
        clause = f"leaves {aim}{',' if source else ''} undecided until all of the work is in"
    elif verdict == UNDECIDED and is_a_bound and beta.value < target:
        clause = f"leaves {aim}{',' if source else ''} undecided: FORM gives only a lower bound"
    elif verdict == UNDECIDED and not beta.lower < target <= beta.upper:
        clause = f"is in doubt, and so does not show {aim}"
    elif verdict != MEETS and np.isposinf(beta.value) and beta.is_sampled:
        clause = f"is too few samples to show {aim}"
    return f"{_subject(result, beta)} is {beta_text(beta, is_a_bound)}, which {clause}."


def _verdict_on_sweep(
    result: xr.Dataset, points: Points, beta: Estimates, worst: Index, target: float
) -> tuple[list[str], str | None]:
    verdict, bounded = judged(result, points, target), bounded_points(result, points)
    goal = Goal(f"meets β = {target:g}", f"meet β = {target:g}", "falls short", "fall short")
    passing, decisive_dim = points.passing(verdict == MEETS, verdict == FALLS_SHORT, goal)
    sentences = [passing, *([f"That is {source}."] if (source := target_source(result)) else [])]
    is_too_low = bounded & (beta.value < target)
    straddles, is_final = (beta.lower < target) & (target <= beta.upper), ~np.isin(points.status, NOT_FINAL)
    reasons = {
        "the verdict is undecided until all of the work is in": ~is_final,
        "the samples cannot tell β from the target": is_final & straddles,
        "FORM's lower bound is under the target, which leaves it undecided": is_final & is_too_low,
        "β is in doubt": is_final & ~straddles & ~is_too_low,
    }
    for why, chosen in reasons.items():
        if undecided := int((chosen & (verdict == UNDECIDED)).sum()):
            sentences.append(f"At {points.share(undecided)}, {why}.")
    word, index = "least", worst
    if (verdict == FALLS_SHORT).any() and not (verdict == MEETS).any():
        word, index = "greatest", points.least(-beta.value)
    text = beta_text(beta.at(index), bounded[index])
    sentences.append(f"The {word} β is {text}{_where_extreme(points, beta, index)}.")
    return sentences, decisive_dim


def _where_extreme(points: Points, beta: Estimates, index: Index) -> str:
    """Say where the extreme β lies, and how many other points are within its sampling error."""
    overlapping = (beta.lower <= beta.upper[index]) & (beta.upper >= beta.lower[index])
    if (others := int(overlapping.sum()) - 1) and beta.at(index).is_sampled:
        return f"{points.where(index)}, and within the sampling error also at {others:,} more"
    return points.where(index, beta.value)


def _effect_of_observations(result: xr.Dataset, points: Points, beta: Estimates) -> list[str]:
    if not Glossary(result).is_methods("prior_beta"):
        return []
    prior = by_limit_state(result, points, "prior_beta").at((..., -1))
    if np.isnan(prior.value + 0 * np.sign(beta.value)).all():
        return []
    if bounded_points(result, points, prior=True).any():  # a bound cannot show what the observations changed
        return [f"Before the observations it was {beta_text(prior, is_a_bound=True)}."] if points.count == 1 else []
    raised, lowered = beta.lower > prior.upper, beta.upper < prior.lower
    if not (raised | lowered).any():
        before = f", from {beta_text(prior)}" if points.count == 1 else ""
        return [f"The observations do not change β beyond the sampling error{before}."]
    if points.count == 1:
        return [f"The observations {'raise' if raised else 'lower'} it from {beta_text(prior)}."]
    sentences = []
    for verb, changed in (("raise", raised), ("lower", lowered)):
        if changed.any():
            sizes = abs(beta.value[changed] - prior.value[changed])
            amount = f", by up to {index_text(sizes.max())}" if np.isfinite(sizes).all() else ""
            sentences.append(f"The observations {verb} β at {points.share(int(changed.sum()))}{amount}.")
    return sentences


def drivers(result: xr.Dataset, points: Points, index: Index) -> list[str]:
    """Name the variables with the greatest FORM importance for the system, unless its design point is misleading."""
    if not Glossary(result).is_methods("importance") or misses_failures(result, points, index):
        return []
    system = {"limit_state": -1}
    if "limit_state_flags" in result and "form_is_off" in result["flag"]:
        flags = result["limit_state_flags"].sel(flag="form_is_off")
        if points.at(flags, index).isel(system, missing_dims="ignore"):
            return []
    shares = points.at(result["importance"], index).isel(system, missing_dims="ignore").to_series()
    shares = shares.groupby(np.array(variable_words(result, shares.index))).sum(min_count=1).dropna()
    if len(shares) < 2:
        return []
    main = main_shares(shares)
    named = [f"{name} ({number_text(round(100 * share))} %)" for name, share in main.items()]
    where = "Where β is least, the" if points.count > 1 and not Glossary(result).solved_input else "The"
    if Glossary(result).life:
        year = year_words(points.part(index))
        where = f"{capital(year)}, the" if where == "The" else f"Where β is least, {year}, the"
    if main.sum() < shares.sum() / 2:
        return [f"{where} uncertainty is spread over many variables, with at most {round(100 * main.max())} % each."]
    return [f"{where} uncertainty comes mainly from {listed(named)}."]
