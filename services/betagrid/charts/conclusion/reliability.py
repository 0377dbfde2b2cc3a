"""The conclusion of a result with a β."""

from collections import Counter

import numpy as np
import xarray as xr

from betagrid.arrays import Array
from betagrid.charts.conclusion.influences import Measure, influences
from betagrid.charts.conclusion.points import Estimates, Goal, Index, Points, sampling_error
from betagrid.charts.conclusion.sensitivity import main_shares, variable_words
from betagrid.charts.face import face_for
from betagrid.charts.labels import capital, number_text
from betagrid.charts.quantities import target_beta
from betagrid.formatting import index_text, listed
from betagrid.methods.problem import SYSTEM
from betagrid.results.glossary import Glossary, plain_words
from betagrid.results.verdicts import FALLS_SHORT, MEETS, UNDECIDED, verdicts

_BETA = Measure("β", index_text, 0.005)
_MOST_STATIONS = 3


def by_limit_state(result: xr.Dataset, points: Points, name: str = "beta") -> Estimates:
    """The limit states are the last axis. The last of them is the system, or the only one."""
    found = points.estimates(name)
    return found if "limit_state" in result[name].dims else found.at((..., None))


def findings(result: xr.Dataset, points: Points) -> list[str]:
    every, target = by_limit_state(result, points), target_beta(result)
    beta = every.at((..., -1))
    if np.isnan(beta.value).all():
        return _without_a_system(result, points, every)
    # What the samples say so far is told as it stands, after the sentence that says that they are not all in.
    status = np.where(np.isin(points.status, ("pending", "lost")), "ok", points.status)
    words = verdicts(*beta, status, target)
    worst = points.least(np.where(np.isposinf(beta.value), 1e3 + beta.lower, beta.value))
    if points.count == 1:
        sentences, told = [_of_one(result, points, beta, str(words), target)], None
    else:
        sentences, told = _of_several(points, beta, words, worst, target)
    sentences += _update(result, points, beta)
    sentences += governing(result, points, every, worst)
    return sentences + influences(points, beta, _BETA, told) + drivers(result, points, worst)


def _without_a_system(result: xr.Dataset, points: Points, every: Estimates) -> list[str]:
    if np.isnan(every.value).all():
        return []
    *index, state = points.least(every.value)
    name, beta = part_words(result, result["limit_state"].values[state]), index_text(every.value[(*index, state)])
    return [
        "The whole has no β, as some limit state has none.",
        f"Of the others, {name} has the least β, {beta}{points.where(tuple(index))}.",
    ]


def beta_text(beta: Estimates) -> str:
    """Of one point, such as "3.21 (± 0.03 by sampling)"."""
    if np.isinf(beta.value) and beta.is_sampled:
        return f"above {index_text(beta.lower)}" if beta.value > 0 else f"below {index_text(beta.upper)}"
    return index_text(beta.value) + sampling_error(beta, index_text, least=0.01)


def _of_one(result: xr.Dataset, points: Points, beta: Estimates, verdict: str, target: float) -> str:
    judged = {
        MEETS: f"meets the target of {target:g}",
        FALLS_SHORT: f"falls short of the target of {target:g}",
        UNDECIDED: f"the samples cannot tell from the target of {target:g}",
    }[verdict]
    if np.isposinf(beta.value) and beta.is_sampled:
        judged = judged if verdict == MEETS else f"is too few samples to show the target of {target:g}"
        return f"No sample failed, so β is {beta_text(beta)}, which {judged}."
    subject = "With what was observed, β" if Glossary(result).study.get("observed") else "β"
    return f"{subject} is {beta_text(beta)}, which {judged}."


def _of_several(
    points: Points, beta: Estimates, words: Array, worst: Index, target: float
) -> tuple[list[str], str | None]:
    goal = Goal(f"meets β = {target:g}", f"meet β = {target:g}", "falls short", "fall short")
    passing, told = points.passing(words == MEETS, words == FALLS_SHORT, goal)
    sentences = [passing]
    if undecided := int((words == UNDECIDED).sum()):
        sentences.append(f"At {points.share(undecided)}, the samples cannot tell β from the target.")
    if (words == MEETS).any() or not (words == FALLS_SHORT).any():
        sentences.append(f"The least β is {beta_text(beta.at(worst))}{_where_if_firm(points, beta, worst)}.")
    else:
        best = points.least(-beta.value)
        sentences.append(f"The greatest β is {beta_text(beta.at(best))}{_where_if_firm(points, beta, best)}.")
    return sentences, told


def _where_if_firm(points: Points, beta: Estimates, index: Index) -> str:
    """Another point whose interval overlaps may just as well be the extreme one."""
    overlapping = (beta.lower <= beta.upper[index]) & (beta.upper >= beta.lower[index])
    if (others := int(overlapping.sum()) - 1) and beta.at(index).is_sampled:
        return f"{points.where(index)}, and within the sampling error also at {others:,} more"
    return points.where(index, beta.value)


def _update(result: xr.Dataset, points: Points, beta: Estimates) -> list[str]:
    if not Glossary(result).is_methods("prior_beta"):
        return []
    prior = by_limit_state(result, points, "prior_beta").at((..., -1))
    if np.isnan(prior.value + 0 * np.sign(beta.value)).all():
        return []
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


def part_words(result: xr.Dataset, state: str) -> str:
    is_own = state in (Glossary(result).study.get("limit_states") or ())
    return (not is_own and face_for(result).parts.get(state)) or f"the limit state {plain_words(state)}"


def governs(result: xr.Dataset, state: str) -> str:
    part = part_words(result, state)
    return f"{part} {'govern' if part.endswith('s') and 'limit state' not in part else 'governs'}"


def governing(result: xr.Dataset, points: Points, every: Estimates, worst: Index) -> list[str]:
    """The limit state with the least β, where its interval lies below all others'."""
    states = [state for state in np.atleast_1d(result["limit_state"].values) if state != SYSTEM]
    if len(states) < 2:
        return _governing_stations(result, points, states[0], worst) if states else []
    value, lower, upper = (each[..., : len(states)].reshape(-1, len(states)) for each in every)
    known = ~np.isnan(value).any(axis=1) & np.isfinite(value).any(axis=1)
    reach = np.take_along_axis(upper, np.nan_to_num(value, nan=np.inf).argmin(axis=1)[:, None], 1) + _BETA.least_change
    contenders, counts = np.unique((lower <= reach)[known], axis=0, return_counts=True)
    found = Counter(
        {tuple(np.compress(row, states)): int(count) for row, count in zip(contenders, counts, strict=True)}
    )
    alike = "cannot be told apart by the samples" if every.is_sampled else "govern alike"
    clauses = [
        (
            governs(result, own[0])
            if len(own) == 1
            else f"{listed([part_words(result, each) for each in own])} {alike}",
            count,
        )
        for own, count in found.most_common(3)
    ]
    if len(clauses) == 1:
        return [f"{capital(clauses[0][0])}."]
    told = [f"{clause} at {count:,}" for clause, count in clauses]
    return [f"Of the {points.count:,} points, {'; '.join(told)}."] if told else []


def _governing_stations(result: xr.Dataset, points: Points, state: str, worst: Index) -> list[str]:
    """Where they have names, as a frame's members do."""
    if not Glossary(result).is_index(name := f"{state}_beta"):
        return []
    beta = points.at(result[name], worst)
    if (axis := str(beta.dims[0])) not in face_for(result).labelled_axes or not np.isfinite(beta).any():
        return []
    labels = beta[axis].values[beta.values <= np.nanmin(beta) + _BETA.least_change].tolist()
    shown = labels if len(labels) <= _MOST_STATIONS else [*labels[:2], f"{len(labels) - 2} more"]
    subject = f"{axis} {labels[0]} governs" if len(labels) == 1 else f"{axis}s {listed(shown)} govern alike"
    return [f"Where β is least, {subject}." if points.count > 1 else f"{capital(subject)}."]


def drivers(result: xr.Dataset, points: Points, index: Index, state: int = -1) -> list[str]:
    """By FORM's importance, unless the samples have shown its design point to be misleading."""
    if not Glossary(result).is_methods("importance"):
        return []
    own = {"limit_state": state}
    if "limit_state_flags" in result and "form_is_off" in result["flag"]:
        flags = result["limit_state_flags"].sel(flag="form_is_off")
        if points.at(flags, index).isel(own, missing_dims="ignore"):
            return []
    shares = points.at(result["importance"], index).isel(own, missing_dims="ignore").to_series()
    shares = shares.groupby(np.array(variable_words(result, shares.index))).sum(min_count=1).dropna()
    if len(shares) < 2:
        return []
    main = main_shares(shares)
    named = [f"{name} ({number_text(round(100 * share))} %)" for name, share in main.items()]
    where = "Where β is least, the" if points.count > 1 and not Glossary(result).solved_input else "The"
    if main.sum() < shares.sum() / 2:
        return [f"{where} uncertainty is spread over many variables, with at most {round(100 * main.max())} % each."]
    return [f"{where} uncertainty comes mainly from {listed(named)}."]
