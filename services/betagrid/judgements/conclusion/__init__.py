"""What a result says, in sentences that are made from its numbers by rules. docs/results.md lists the rules."""

from dataclasses import replace
from typing import NamedTuple

import xarray as xr

from betagrid.findings import Weight
from betagrid.formatting import listed
from betagrid.judgements.conclusion import life, outputs, reliability, sensitivity, solution
from betagrid.judgements.conclusion.points import Points
from betagrid.judgements.judging import as_judged
from betagrid.judgements.ranking import RankedCaution, ranked
from betagrid.judgements.verdicts import NOT_FINAL
from betagrid.results.cautions import cautions
from betagrid.results.glossary import Glossary, label_of
from betagrid.solvers.call import FAILED_CALLS
from betagrid.views.input_table import central_inputs, input_rows
from betagrid.views.labels import capital
from betagrid.views.plain_text import as_a_clause, first_sentence, result_text
from betagrid.views.quantities import described, with_target

_HOW_TO_REPORT_A_COLLAPSE = (
    'If the solver fails because the structure collapses, have it report that: return {"collapsed": True}, or write '
    "collapsed = 1 in its results file."
)


class Conclusion(NamedTuple):
    partial: str
    """The sentence that says that the result is partial. Empty if it is complete."""
    findings: list[str]
    """The sentences on the numbers, with the answer first."""
    warnings: list[tuple[str, RankedCaution]]
    """The failed points, and the cautions that could change the answer."""
    cautions: list[RankedCaution]
    """All of the result's cautions, ranked."""

    @property
    def sentences(self) -> list[str]:
        return [*filter(None, [self.partial]), *self.findings, *(text for text, _ in self.warnings)]

    @property
    def in_brief(self) -> list[str]:
        """The first two sentences, and the first urgent caution if there is one."""
        return [*self.findings[:2], *[text for text, cause in self.warnings if cause.weight == Weight.URGENT][:1]]


def conclusion(result: xr.Dataset, *, target_beta: float | None = None) -> list[str]:
    """The answer in plain sentences: what passes, what governs, what drives it, and what could change it.

    Args:
        result: From `run` or `Study.result`: whole, partial, or a slice over the sweep.
        target_beta: Replaces the study's target.

    Raises:
        InputError: If the target is not a number from 0 to 8.
    """
    return conclude(with_target(result, target_beta)).sentences


def conclude(result: xr.Dataset) -> Conclusion:
    result = described(result.assign(status=result["status"].compute()))
    points, ranking = Points(as_judged(result)), ranked(result, cautions(result))
    unfinished = sum(entry.caution.points or 0 for entry in ranking if entry.caution.name in NOT_FINAL)
    partial = ""
    if unfinished:
        where = f" at {points.share(unfinished)}" if points.count > 1 else ""
        partial = f"This result is partial: not all of the work is in{where}."
    findings = _findings(result, points)
    if findings and any(entry.weight == Weight.URGENT for entry in ranking):
        findings[0] = f"{findings[0][:-1]}, but see the first caution."
    findings = (findings and findings + _case_sentence(result)) or [
        "There are no numbers yet." if unfinished else "The study gave no numbers."
    ]
    return Conclusion(partial, findings, _warnings(result, ranking, points), ranking)


def _case_sentence(result: xr.Dataset) -> list[str]:
    """Name the case that a solved size or a borehole's result is for, as it is easily quoted for the wrong one."""
    glossary, rows = Glossary(result), input_rows(result, central_inputs(result))
    if not (glossary.solved_input or glossary.study.get("ground")):
        return []
    keys = {f"inputs.{name}": label_of(glossary.inputs[name]) for name in glossary.declared.defining_inputs}
    facts = [
        f"{label} {rows[key].value}" for key, label in (keys | {"ground.borehole": "borehole"}).items() if key in rows
    ]
    return [f"This is for {listed(facts)}."] if facts else []


def _findings(result: xr.Dataset, points: Points) -> list[str]:
    glossary = Glossary(result)
    if glossary.solved_input and glossary.is_methods("solution"):
        return solution.findings(result, points)
    if glossary.life and glossary.is_methods("beta"):
        return life.findings(result, points)
    if glossary.is_methods("beta") and (found := reliability.findings(result, points)):
        return found
    return sensitivity.findings(result, points) or outputs.findings(result, points)


def _warnings(result: xr.Dataset, ranking: list[RankedCaution], points: Points) -> list[tuple[str, RankedCaution]]:
    failed = {entry.caution.name: entry for entry in ranking if entry.weight == Weight.FAILED}
    causes = {entry.caution.finding.explains: entry for entry in ranking if entry.caution.finding.explains in failed}
    sentences = []
    for status, entry in failed.items():
        if status not in (*NOT_FINAL, "no_solution"):
            text, where = first_sentence(entry.text), points.which(points.status == status)
            if cause := causes.get(status):
                reason = cause.caution.finding.facts.get("reason")
                text += " " + first_sentence(result_text(reason, Glossary(result)) if reason else cause.text)
                entry = replace(entry, fix=cause.fix)
            sentences.append((f"{capital(where)}, {as_a_clause(text)}" if points.count > 1 else text, entry))
    for entry in ranking:
        caution = entry.caution
        if entry.weight in (Weight.URGENT, Weight.GRAVE) and caution.finding.explains not in causes:
            is_local = 0 < (caution.points or 0) < points.count
            where = f", {points.which(points.grid(result['flags'].sel(flag=caution.name)))}" if is_local else ""
            is_on_calls = caution.finding.code == FAILED_CALLS
            text = f"{entry.text} {_HOW_TO_REPORT_A_COLLAPSE}" if is_on_calls else first_sentence(entry.text)
            sentences.append((f"Caution{where}: {as_a_clause(text)}", entry))
    return sentences
