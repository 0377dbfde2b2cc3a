"""The conclusion of a study with `solve`."""

import numpy as np
import xarray as xr

from betagrid.findings import Finding
from betagrid.formatting import listed
from betagrid.judgements.conclusion import life, reliability
from betagrid.judgements.conclusion.governing import governing, governs, limit_states_of, part_words
from betagrid.judgements.conclusion.influences import Measure, influences
from betagrid.judgements.conclusion.points import Estimates, Index, Points, sampling_error
from betagrid.judgements.conclusion.sensitivity import variable_words
from betagrid.judgements.verdicts import FALLS_SHORT, is_solved_for
from betagrid.methods.problem import SYSTEM
from betagrid.methods.solving.explanation import NO_SOLUTION
from betagrid.results.cautions import stored_findings
from betagrid.results.glossary import Glossary
from betagrid.views.labels import capital, number_text, with_unit
from betagrid.views.life import solve_goal, solved_life
from betagrid.views.plain_text import as_a_clause, finding_text
from betagrid.views.quantities import target_beta

_MOST_LISTED, _MOST_EXPLAINED, _MOST_FACTORS = 6, 2, 8


def findings(result: xr.Dataset, points: Points) -> list[str]:
    glossary, solution = Glossary(result), points.estimates("solution")
    solve, subject = glossary.study["solve"], glossary.key_words(str(glossary.solved_input))
    aimed_at = solve.get("limit_state") or SYSTEM
    goal = solve_goal(result) + ("" if aimed_at == SYSTEM else f" in {part_words(result, aimed_at)}")
    found, sentences = ~np.isnan(solution.value), []
    if found.any():
        sentences.append(f"The {subject} that gives {goal} {_solutions(result['solution'], points, solution)}.")
    if unsolved := int((points.status == "no_solution").sum()):
        sentences += _without_a_solution(result, points, unsolved, subject, goal)
    if not found.any():
        return sentences
    if glossary.is_methods("beta"):
        checks = (_check_solved_lives if glossary.life else _check_solved_designs)(result, points, aimed_at)
        sentences += [f"Where there is a solution, {as_a_clause(text)}" for text in checks[:1]] if unsolved else checks
    if found.sum() > _MOST_LISTED or len(points.dims) > 1:
        change = Measure(f"the {subject} that is needed", lambda size: with_unit(size, result["solution"]), 0)
        sentences += influences(points, solution, change._replace(least_change=1e-4 * np.nanmax(abs(solution.value))))
    return sentences + _partial_factors(result, points, aimed_at)


def _without_a_solution(result: xr.Dataset, points: Points, count: int, subject: str, goal: str) -> list[str]:
    notes = stored_findings(result, "notes")
    explanations = [note for note in notes if note.code == NO_SOLUTION]
    passing = sum(note.facts["passes"] for note in explanations)
    sentence = f"no {subject} in the range gives {'just ' if passing else ''}{goal}."
    if any(note.facts["may_hold_one"] for note in explanations):
        sentence = f"no {subject} was found that gives {'just ' if passing else ''}{goal}."
    elif passing == count:
        sentence = f"every {subject} in the range gives more than {goal}."
    if points.count > 1:
        sentence = f"{points.which(points.status == 'no_solution')}, {sentence}"
    range_ends = [note for note in notes if note.explains == "no_solution"]
    return [capital(sentence), *_explained(result, explanations, range_ends)]


def _solutions(array: xr.DataArray, points: Points, solution: Estimates) -> str:
    def describe(index: Index) -> str:
        estimate, where = solution.at(index), points.where(index).removeprefix(",")
        return with_unit(estimate.value, array) + sampling_error(estimate, number_text) + where

    found = [tuple(index) for index in np.argwhere(~np.isnan(solution.value)).tolist()]
    if len(found) <= (_MOST_LISTED if len(points.dims) < 2 else 2):
        return f"is {listed([describe(index) for index in found])}"
    return f"runs from {describe(points.least(solution.value))}, to {describe(points.least(-solution.value))}"


def _explained(result: xr.Dataset, explanations: list[Finding], range_ends: list[Finding]) -> list[str]:
    """Say why points have no solution. A note in `range_ends`, on why the range ends, replaces "Widen the range"."""
    glossary, sentences = Glossary(result), []
    first_short = next((note for note in explanations if not note.facts["passes"]), None)
    point = first_short.point if first_short else {}
    borehole = point.get("borehole") or point.get("ground.borehole")
    end = next((note for note in range_ends if not borehole or note.facts.get("borehole") == borehole), None)
    for note in explanations[:_MOST_EXPLAINED]:
        facts = {"governs": governs(result, note.facts["limit_state"])} if "limit_state" in note.facts else {}
        facts |= {"advice": ""} if end and not note.facts["passes"] else {}
        text = finding_text(note, glossary, **facts).replace(" -", " −")
        sentences.append(f"{text} {finding_text(end, glossary)}" if end and note is first_short else text)
    return sentences


def _check_solved_designs(result: xr.Dataset, points: Points, aimed_at: str) -> list[str]:
    betas = reliability.by_limit_state(result, points)
    if np.isnan((system := betas.at((..., -1))).value).all():
        return []
    worst, target = reliability.weakest(points, system), target_beta(result)
    assert target is not None  # a solve for a margin has no β
    is_for_one_state = aimed_at in limit_states_of(result)[:-1]
    solved = is_for_one_state or is_solved_for(Glossary(result).study, target)
    short = reliability.judged(result, points, target, solved) == FALLS_SHORT
    where = f" {points.which(short)}" if points.count > 1 else ""
    if is_for_one_state:
        subject, beta = "the least β" if points.count > 1 else "β", reliability.beta_text(system.at(worst))
        lead = f"the design then falls short of {target:g}{where}: {subject}" if short.any() else f"{subject} then"
        sentences = [f"With all limit states, {lead} is {beta}{points.where(worst)}."]
    else:
        sentences = [f"The design then falls short of the target of {target:g}{where}."] if short.any() else []
    sentences += governing(result, points, betas, worst)
    return sentences + (reliability.drivers(result, points, worst) if np.isfinite(system.value).sum() == 1 else [])


def _check_solved_lives(result: xr.Dataset, points: Points, aimed_at: str) -> list[str]:
    """Give what was not solved for: the remaining life, the verdict over the whole period, or both."""
    glossary, is_for_one_state = Glossary(result), aimed_at in limit_states_of(result)[:-1]
    if solved_life(glossary.study) and not is_for_one_state:
        return reliability.findings(result, points)
    if is_solved_for(glossary.study, target_beta(result)) and not is_for_one_state:
        return life.remaining_life(result, points) + _check_solved_designs(result, points, aimed_at)
    return life.findings(result, points)


def _partial_factors(result: xr.Dataset, points: Points, aimed_at: str) -> list[str]:
    """State the partial factors of the limit state that was solved for, which need not be the governing one."""
    if not Glossary(result).is_methods("partial_factor"):
        return []
    factors = points.grid(result["partial_factor"]).reshape(-1, result.sizes["variable"]).T
    labels = variable_words(result, result["variable"].values)
    phrases = [
        f"{' to '.join(dict.fromkeys(f'{end:.2f}' for end in (np.nanmin(factor), np.nanmax(factor))))} on {label}"
        for label, factor in zip(labels, factors, strict=True)
        if not np.isnan(factor).all()
    ]
    if not 0 < len(phrases) <= _MOST_FACTORS:
        return []
    whose = f" for {part_words(result, aimed_at)}" if aimed_at in limit_states_of(result)[:-1] else ""
    sentence = f"The partial factors{whose} are {listed(phrases)}"
    if Glossary(result).is_methods("design_value"):
        values = points.grid(result["design_value"]).reshape(-1, result.sizes["variable"]).T
        named = zip(labels, factors, values, strict=True)
        # There is no factor where the design value and the characteristic value differ in sign.
        if lacking := [label for label, factor, value in named if (np.isnan(factor) & np.isfinite(value)).any()]:
            sentence += f", with the design value itself for {listed(lacking)}"
    return [f"{sentence}."]
