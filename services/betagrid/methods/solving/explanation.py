import math
from bisect import bisect
from collections.abc import Sequence
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from betagrid.findings import Finding
from betagrid.formatting import listed
from betagrid.methods.outcome import Outcome
from betagrid.methods.problem import ProblemSpec
from betagrid.methods.solving.root_search import Trial, brackets, nearest
from betagrid.methods.solving.target import ANY_LIMIT_STATE, Target
from betagrid.models.contract import Status

NO_SOLUTION = "no_solution"
_SLIGHT, _NONE = 0.2, 0.02
"""A slight change and a negligible one, as shares of the distance to the target."""


def why_no_solution(
    target: Target, spec: ProblemSpec, guides: Sequence[Trial], trials: Sequence[Trial], closest: Outcome
) -> Finding:
    """Explain why there is no solution. `closest` is the outcome of the trial that came nearest.

    A conclusion reads three of the facts: whether the whole range `passes`, whether it `may_hold_one` all the same, and
    which `limit_state` governs. It words `governs` itself, and drops `advice` where the model knows better.
    """
    subject = "the least annual β" if target.years else "β" if target.measure == "beta" else "the margin"
    if spec.life and "pf_lower" not in closest.values:
        subject = f"FORM's bound on {subject}"
    facts: dict[str, Any] = {
        "subject": subject.replace("the", "The", 1) if subject.startswith("the") else subject,
        "input": target.input,
        "target": format(target.level, "g"),
        "range": f"from {target.text(target.low)} to {target.text(target.high)}",
        "passes": False,
        "may_hold_one": False,
    }

    def explanation(template: str, **more: Any) -> Finding:
        return Finding(NO_SOLUTION, template, facts | more)

    known = [trial for trial in trials if not math.isnan(trial.excess)]
    if not known:
        why = closest.reason.text if closest.reason else f"The status is {Status(closest.status).name.lower()}."
        return explanation("{subject} has no value for any {input} that was tried, {range}. {why}", why=why)
    if undecided := next((trial for trial in known if trial.cannot_tell), None):
        failed, side = ("no sample", "exceeds") if undecided.passes else ("every sample", "is below")
        return explanation(
            f"β cannot be told from {{target}} at {{input}} = {{value}}: {failed} failed, which shows only that it "
            f"{side} {{bound:.2f}}. Raise analysis.samples, or use method auto.",
            value=target.text(undecided.value), bound=float(undecided.bounded_excess + target.level), may_hold_one=True,
        )  # fmt: skip
    # A crossing is left unresolved only if a trial inside it gave no number.
    if crossing := next(iter(brackets(known)), None):
        ends = " and ".join(target.text(trial.value) for trial in crossing)
        template = "{subject} crosses {target} between {input} = {ends}. Some trials gave no number there."
        return explanation(template, ends=ends, may_hold_one=True)

    best, curve = nearest(known), sorted(trial for trial in guides or trials if not math.isnan(trial.excess))
    facts["reached"] = format(best.bounded_excess + target.level, ".2f" if target.measure == "beta" else ".3g")
    facts["value"] = target.text(best.value)
    if governing := _governing(target, spec, closest):
        facts |= {"limit_state": governing, "governs": f"the limit state {governing} governs"}
    level, because = _levels_off(target, curve, best, _SLIGHT), ", because {governs}." if governing else "."
    unknown = sorted({trial.value for trial in (*guides, *trials) if math.isnan(trial.excess)})
    if len(_levels_off(target, curve, best, _NONE)) == len(curve) > 1:
        template = "{subject} stays at {reached} whatever {input} is, {range}" + because
    elif best.passes:
        facts["passes"], tried = True, "that gave a number" if unknown else "{range}"
        template = "{subject} is above {target} for every {input} " + tried
        template += ": at least {reached}, at {input} = {value}."
    elif 1 < len(level) < len(curve):
        facts["stretch"] = f"from {target.text(level[0].value)} to {target.text(level[-1].value)}"
        template = "{subject} levels off at about {reached}, for {input} {stretch}" + because
    else:
        template = "{subject} reaches only {reached}, at {input} = {value}, and so falls short of {target}."
        template += " There, {governs}." if governing else ""
    if len(level) < 2 and best.value in (target.low, target.high):
        facts["advice"], template = " Widen the range on that side.", template + "{advice}"
    if unknown:
        known_below = partial(bisect, sorted(trial.value for trial in (*known, *curve)))
        stretches = ([*values] for _, values in groupby(unknown, known_below))
        gaps = listed([" to ".join(dict.fromkeys(map(target.text, (gap[0], gap[-1])))) for gap in stretches])
        template += " Some trials gave no number, at {gaps}, and a solution may lie among them."
        return explanation(template, gaps=gaps, may_hold_one=True)
    return explanation(template)


def _levels_off(target: Target, curve: Sequence[Trial], best: Trial, share: float) -> list[Trial]:
    """Return the trials that are about as near to the target as any, if they span a good part of the range."""
    if not curve or math.isinf((top := nearest(curve)).excess):
        return []
    allowed = share * abs(best.bounded_excess)
    level = [trial for trial in curve if abs(trial.excess - top.excess) <= allowed + trial.reach]
    return level if level[-1].value - level[0].value > (target.high - target.low) / 20 else []


def _governing(target: Target, spec: ProblemSpec, closest: Outcome) -> str | None:
    if target.row != ANY_LIMIT_STATE or len(spec.limit_states) == 1:
        return None
    parts = np.nan_to_num(target.seen_in(closest.values)[target.measure][: len(spec.limit_states)], nan=np.inf)
    return spec.limit_states[int(parts.argmin())].name
