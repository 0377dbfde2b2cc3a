"""The conclusion of a result with `life`: how long it lasts, what ends it, and the verdict over the whole period."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from betagrid.formatting import counted
from betagrid.judgements.conclusion import reliability
from betagrid.judgements.conclusion.governing import contenders, governing, governs, limit_states_of
from betagrid.judgements.conclusion.points import Estimates, Index, Points
from betagrid.judgements.verdicts import NOT_FINAL
from betagrid.methods.life.service_life import AGE, ServiceLife
from betagrid.methods.problem import SYSTEM
from betagrid.results.glossary import Glossary
from betagrid.views.labels import capital
from betagrid.views.life import annual_target_source
from betagrid.views.plain_text import as_a_clause


class _Remaining(NamedTuple):
    """The remaining life at one point."""

    life: ServiceLife
    years: Estimates
    is_bounded: bool

    @property
    def reaches_the_end(self) -> bool:
        return bool(self.years.value == len(self.life.ages))

    @property
    def interval(self) -> str:
        """The sampling interval, if it spans more than a year."""
        _, lower, upper = self.years
        if not upper - lower > 1:
            return ""
        if upper == len(self.life.ages):
            return f" ({lower:.0f} or more by sampling)"
        return f" ({lower:.0f} to {upper:.0f} by sampling)"

    def words(self, more: bool = False) -> str:
        """Describe it, as in "23 more years (22 to 24 by sampling), to age 63"."""
        count, survived = int(self.years.value), self.life.survived
        if not count:
            return "none that FORM can show" if self.is_bounded else f"0 years{self.interval}"
        years = counted(count, "more year" if more and survived else "year") + self.interval
        if self.reaches_the_end:
            end = "the end of the life" + (f" at age {self.life.until}" if survived else "")
            return f"{'' if self.interval else 'at least '}{years}, to {end}"
        return ("at least " if self.is_bounded else "") + years + (f", to age {survived + count}" if survived else "")


def findings(result: xr.Dataset, points: Points) -> list[str]:
    """Lead with the remaining life if the structure has stood for some years, or its annual target is a number."""
    life = Glossary(result).life
    assert life
    remaining = remaining_life(result, points)
    is_asked_for = life.survived or not annual_target_source(result)
    if not (remaining and is_asked_for):
        lifetime = reliability.findings(result, points)
        return [*lifetime[:1], *remaining, *lifetime[1:]] if points.count == 1 else lifetime + remaining
    return (
        remaining + _what_ends_it(result, points, life) + reliability.findings(result, points, says_what_governs=False)
    )


def remaining_life(result: xr.Dataset, points: Points) -> list[str]:
    """Say how long the annual β stays above its target. Empty if no point has a remaining life."""
    glossary = Glossary(result)
    if not (life := glossary.life) or not glossary.is_methods("remaining_life"):
        return []
    if "limit_state" not in result.dims or result.sizes.get(AGE) != len(life.ages):  # only a part of the curves
        return []
    years, bounded = points.estimates("remaining_life"), reliability.bounded_points(result, points)
    if np.isnan(years.value).all():
        return []
    source = annual_target_source(result)
    target = f"{life.annual_beta:g}" + (f", {source}," if source else "")
    shortest, longest = points.least(years.value), points.least(-years.value)
    if points.count == 1:
        sentences = [_at_one_point(result, points, _Remaining(life, years, bool(bounded)), target)]
    elif years.value[shortest] == years.value[longest]:
        ends = Estimates(years.value[shortest], np.nanmin(years.lower), np.nanmax(years.upper))
        where, words = points.which(~np.isnan(years.value)), _Remaining(life, ends, bool(bounded.any())).words()
        sentences = [f"{capital(where)}, the remaining life at an annual β of {target} is {words}."]
    else:
        most, least = (_extreme(points, life, years, bounded, index) for index in (longest, shortest))
        subject = "FORM's bound on the remaining life" if bounded.all() else "The remaining life"
        sentences = [f"{subject} at an annual β of {target} is longest {most}.", f"It is shortest {least}."]
    if glossary.study.get("observed"):
        sentences[0] = f"With what was observed, {as_a_clause(sentences[0])}"
    if np.isin(points.status, NOT_FINAL).any():
        sentences[0] = f"So far, {as_a_clause(sentences[0])}"
    return sentences


def _at_one_point(result: xr.Dataset, points: Points, remaining: _Remaining, target: str) -> str:
    if remaining.reaches_the_end and remaining.interval:
        shown = counted(int(remaining.years.lower), "year")
        return (
            f"The annual β is not seen to fall below {target} in the life, but the samples show that only for {shown}."
        )
    if remaining.years.value:
        return f"The annual β stays above {target} for {remaining.words(more=True)}."
    first = reliability.by_limit_state(result, points, "annual_beta").at((-1, 0))
    beta, year = reliability.beta_text(first, remaining.is_bounded), f"year {result[AGE].values[0]}"
    lead, target = f"The annual β in {year} is {beta}", target.removesuffix(",")
    if remaining.is_bounded:
        return f"{lead}. That bound is below {target}, so the remaining life is undecided."
    return f"{lead}, already below {target}, so the remaining life is 0 years{remaining.interval}."


def _extreme(points: Points, life: ServiceLife, years: Estimates, bounded: np.ndarray, index: Index) -> str:
    """Say where the remaining life is longest or shortest, and how long it is there."""
    equal = years.value == years.value[index]
    where, count = points.where(index).removeprefix(", "), int(equal.sum())
    if count > 1:
        are_named = points.which(equal) != (share := f"at {points.share(count)}")
        where = points.which(equal) if are_named else f"{share}, such as {where}"
    words = _Remaining(life, years.at(index), bool(bounded[equal].any())).words()
    overlapping = (years.lower <= years.upper[index]) & (years.upper >= years.lower[index]) & ~equal
    also = f", and within the sampling error also at {overlapping.sum():,} more" if overlapping.any() else ""
    return f"{where}{also}: {words}"


def _what_ends_it(result: xr.Dataset, points: Points, life: ServiceLife) -> list[str]:
    """Say what governs in the first year below the target, or else in the weakest year, and since when."""
    annual, years = reliability.by_limit_state(result, points, "annual_beta"), points.estimates("remaining_life").value
    weakest = np.nan_to_num(annual.value[..., -1, :], nan=np.inf).argmin(axis=-1)
    year = np.where(years < len(life.ages), np.nan_to_num(years), weakest).astype(int)
    then = Estimates(*(np.take_along_axis(array, year[..., None, None], -1)[..., 0] for array in annual))
    states = [state for state in limit_states_of(result) if state != SYSTEM]
    if points.count == 1 and len(states) > 1:
        leads = contenders(result, Estimates(*(array.T for array in annual)), states)
        if leads[year].sum() == 1 and (change := _change_of_lead(leads, int(year), annual.value)):
            (state,), (first, last) = np.compress(leads[year], states), change
            since = f" from age {life.ages[first]}" if first else ""
            until = f" {'to' if first else 'until'} age {life.ages[last]}" if last < len(life.ages) - 1 else ""
            return [f"{capital(governs(result, state))}{since}{until}."]
    return governing(result, points, then, points.least(years))


def _change_of_lead(leads: np.ndarray, year: int, betas: np.ndarray) -> tuple[int, int] | None:
    """Find the first and the last year of the lead that a limit state has in `year`. None if it has it throughout.

    A lead changes only if another limit state has it clearly at some time. It then changes where the curves cross.
    """
    state = int(leads[year].argmax())
    is_behind = leads.any(axis=1) & ~leads[:, state]
    if not is_behind.any():
        return None
    is_not_least = is_behind | (betas[state] > betas[: leads.shape[1]].min(axis=0))
    first = np.flatnonzero(is_not_least[:year])[-1] + 1 if is_behind[:year].any() else 0
    last = year + is_not_least[year + 1 :].argmax() if is_behind[year:].any() else len(leads) - 1
    return int(first), int(last)
