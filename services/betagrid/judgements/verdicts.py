"""Whether a β meets its target."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from betagrid.arrays import Array
from betagrid.formatting import counted, index_text
from betagrid.methods.form.first_order import of_all_design_points
from betagrid.studies.life.entry import read_life
from betagrid.units import number_in
from betagrid.views.quantities import target_of

MEETS, FALLS_SHORT, UNDECIDED = "meets", "falls short", "undecided"
"""A verdict is undecided if β's 95 % interval contains the target, the point is unfinished, or FORM is in doubt."""
DOUBTS_OF_BETA = (
    "contradicted",
    "search_incomplete",
    "undefined_samples",
    "too_many_branches",
    "strong_curvature",
    "failures_missed",
)
"""The flags that say that a β may be far too high."""
COLLAPSED = ("overloaded", "unstable", "collapsed")
NOT_FINAL = ("pending", "lost")
"""The statuses of a point whose work is incomplete."""
_HALF_A_DIGIT = 0.005
"""β is judged as it is shown, to two decimals, so that no table says that 3.80 falls short of 3.8."""


def is_solved_for(study: Mapping[str, Any], target: float | None) -> bool:
    return (solved := (study.get("solve") or {}).get("beta")) is not None and number_in("", solved, "") == target


def verdicts(
    beta: Array, lower: Array, upper: Array, status: Array, target: float, solved: bool = False, doubted: Any = False
) -> Array:
    """Return the verdict on each β, or "" where there is none.

    `lower` and `upper` are NaN where β was not sampled. A design that was `solved` for the target lies within its
    sampling error of it by construction, and meets it. A β that is `doubted` never meets it. One that is only a lower
    bound has an infinite `upper`, and so never falls short.
    """
    lower, upper = (np.where(np.isnan(end), beta, end) for end in (lower, upper))
    level, is_final = target - _HALF_A_DIGIT, ~np.isin(status, NOT_FINAL)
    words = np.select(
        [np.isnan(beta) & np.isin(status, COLLAPSED), np.isnan(beta), ~is_final, upper < level, lower >= level],
        [FALLS_SHORT, "", UNDECIDED, FALLS_SHORT, MEETS],
        np.where(solved & np.isfinite(beta), MEETS, UNDECIDED),
    )
    return np.where(doubted & (words == MEETS), UNDECIDED, words).astype(object)


@dataclass
class Headline:
    """The least β of a result and its verdict, gathered while the result is written, for the list of studies."""

    study: Mapping[str, Any]
    flags: Sequence[str]
    least: float = math.inf
    bound: float = math.inf
    """The least lower end of β's 95 % intervals."""
    words: frozenset[str] = frozenset()
    without_beta: int = 0
    is_bounded: bool = False
    """Whether the least β is only a lower bound."""

    def add(self, slab: Mapping[str, Array]) -> None:
        """Take in a block of grid points. The last limit state is the system, or the only one."""
        if "beta" not in slab or slab["beta"].ndim == slab["status"].ndim:  # a user's output may be named beta
            return
        beta, target = slab["beta"][..., -1], target_of(self.study)
        if "pf_union" in slab:
            beta = of_all_design_points(beta, slab["pf_union"][..., -1])
        lower, upper = (-ndtri(slab[end][..., -1]) if end in slab else beta for end in ("pf_upper", "pf_lower"))
        # Over a life, a β that was not sampled is FORM's lower bound.
        bounded = bool(self.study.get("life")) & ~np.isnan(beta) & (np.isnan(upper) | ("pf_lower" not in slab))
        upper, found = np.where(bounded, np.inf, upper), np.array([""])
        if target is not None:
            doubts = np.isin(self.flags, DOUBTS_OF_BETA)
            doubted = doubts.any() and slab["limit_state_flags"][..., -1, doubts].any(axis=-1)
            found = verdicts(beta, lower, upper, slab["status"], target, is_solved_for(self.study, target), doubted)
        if (least := float(np.fmin.reduce(beta, axis=None, initial=math.inf))) < self.least:
            self.least, self.is_bounded = least, bool((bounded & (beta == least)).any())
        self.bound = float(np.fmin.reduce(lower, axis=None, initial=self.bound))
        self.words |= {*found.ravel()}
        self.without_beta += int((np.isnan(beta) & (slab["status"] != "ok")).sum())

    def __str__(self) -> str:
        if not self.words:
            return ""
        without_beta = f"{self.without_beta:,} without a β" if self.without_beta else ""
        if self.bound == self.least == math.inf:
            return without_beta
        shown = f"{'≥' if self.is_bounded else '='} {index_text(self.least)}"
        shown = f"> {index_text(self.bound)}" if self.least == math.inf else shown
        if life := read_life(self.study.get("life")):
            shown += f" over {counted(len(life.ages), 'year')}"
        verdict = next((f": {word}" for word in (FALLS_SHORT, UNDECIDED, MEETS) if word in self.words), "")
        if verdict == f": {MEETS}" and self.least < (target_of(self.study) or 0) - _HALF_A_DIGIT:  # it was solved for
            verdict += " within its sampling error"
        return ", ".join(filter(None, [f"least β {shown}{verdict}", without_beta]))
