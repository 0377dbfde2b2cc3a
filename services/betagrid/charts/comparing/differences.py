"""The differences between studies, and whether sampling error alone could explain them."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from betagrid.charts.comparing.pairing import error_correlation
from betagrid.charts.face import face_for
from betagrid.charts.plotting.marks import WITHIN_ERROR
from betagrid.charts.slicing import RAISED, STATUS, Slice, with_flag_texts
from betagrid.results.glossary import Glossary
from betagrid.views.labels import heading, subject
from betagrid.views.quantities import LOWER, UPPER, is_probability

Estimate = tuple[Any, ...]
"""A value and the ends of its interval. Where it was not sampled, the ends are the value."""
_SOUNDS_LIKE_A_RESISTANCE = ("margin", "capacity", "_load", "stiffness", "modulus", "resistance", "friction_angle")
"""Endings that suggest that more is safer, for outputs that declare nothing. The ranking states its order."""


def more_is_safer(result: xr.Dataset, name: str) -> bool:
    glossary = Glossary(result)
    statistic, output = glossary.statistics.get(name), glossary.output_behind(name)
    if statistic and statistic.kind != "mean":
        return False
    if glossary.life and name in ("remaining_life", "survival") and glossary.is_methods(name):
        return True
    if output is None and glossary.model:
        return glossary.is_index(name) or name == "margin"
    declared = None if output in glossary.own_outputs else face_for(result).resistances
    if declared is None:
        return glossary.is_index(name) or (output or name).endswith(_SOUNDS_LIKE_A_RESISTANCE)
    return output in declared


def _estimate(data: xr.Dataset, name: str) -> Estimate:
    value = data[name]
    lower, upper = (data[name + ending].fillna(value) if name + ending in data else value for ending in (LOWER, UPPER))
    return value, lower, upper


def _combined_error(first: xr.DataArray, second: xr.DataArray, correlation: xr.DataArray) -> Any:
    """The error of a difference from the errors of its two terms, √(a² + b² − 2ρab). Unpaired errors have ρ = 0."""
    together = np.sqrt((first - second) ** 2 + 2 * (1 - correlation.fillna(0)) * first * second)
    return xr.where(np.isfinite(first + second), together, first + second)


def _difference(estimate: Estimate, base: Estimate, correlation: xr.DataArray) -> tuple[Estimate, xr.DataArray]:
    """The difference with its interval, and whether it is within sampling error. The intervals may be asymmetric."""
    with np.errstate(invalid="ignore"):
        change = estimate[0] - base[0]
        lower = change - _combined_error(estimate[0] - estimate[1], base[2] - base[0], correlation)
        upper = change + _combined_error(estimate[2] - estimate[0], base[0] - base[1], correlation)
    sampled = (estimate[1] < estimate[2]) | (base[1] < base[2])
    # An infinite β has no error to combine, so there the intervals need only overlap.
    within = xr.where(
        np.isfinite(change), (lower <= 0) & (upper >= 0), (estimate[1] <= base[2]) & (base[1] <= estimate[2])
    )
    return (change, lower.where(sampled), upper.where(sampled)), within & sampled


def against_baseline(found: Slice, name: str, dim: str, baseline: int, position: str | None, ratio: bool) -> Slice:
    """Add the variables `baseline`, `change` and `verdict`. A change has the status and flags of both its points."""
    data, base = found.data, found.data.isel({dim: baseline}, drop=True)
    estimate, other, correlation = _estimate(data, name), _estimate(base, name), error_correlation(data, base, name)
    (change, lower, upper), within = _difference(estimate, other, correlation)
    unit = data[name].attrs.get("units", "")
    if ratio:
        with np.errstate(all="ignore"):
            change = estimate[0] / other[0]
            logs = [tuple(np.log(end.clip(min=0)) for end in ends) for ends in (estimate, other)]
            lower, upper = (np.exp(end) for end in _difference(logs[0], logs[1], correlation)[0][1:])
    # An infinite β, or a pf of 0 under a ratio, is only a bound: the change itself is not known.
    known = np.isfinite(change) & np.isfinite(estimate[0]) & np.isfinite(other[0])
    if ratio and is_probability(data[name]):
        known &= estimate[0] > 0
    if position:
        matched = abs(data[position] - base[position]) <= 1e-9 * abs(base[position])
        if (~matched & data[position].notnull()).any():
            found.note("Items whose coordinates differ from the baseline's have no difference or ratio.")
        known, within = known & matched, within & matched
    otherwise = "sampling error not known" if data.attrs["error_unknown"] else "not sampled"
    sampled = (estimate[1] < estimate[2]) | (other[1] < other[2])
    verdict = xr.where(within, "within sampling error", xr.where(sampled, "beyond sampling error", otherwise))
    undecided = estimate[0].isnull() | other[0].isnull() | (~known & ~sampled)

    changes = {
        "baseline": other[0].assign_attrs(shown_as="baseline", units=unit),
        "change": change.where(known),
        "verdict": xr.where(undecided, "", verdict).astype(object),
        WITHIN_ERROR: within,
        STATUS: data[STATUS].where(data[STATUS] != "ok", base[STATUS]),
        RAISED: data[RAISED] | base[RAISED],
    }
    changes["change"].attrs = {
        "shown_as": f"{'ratio of' if ratio else 'difference in'} {subject(data[name])}",
        "subject": "change",
        "units": "" if ratio else unit,
        "is_index": data[name].attrs.get("is_index") and not ratio,
    }
    changes["verdict"].attrs = {}
    if name + LOWER in data:
        changes |= {"change" + LOWER: lower.where(known), "change" + UPPER: upper.where(known)}
    return replace(found, data=with_flag_texts(data.assign(changes).drop_isel({dim: baseline})))


def ranking(found: Slice, name: str, dim: str, by_least: bool, are_alike: bool = True) -> pd.DataFrame:
    """Rank the studies by their worst point among those shown: the least β or resistance, or the largest response.

    Unless the values `are_alike` in their period and their kind, they are listed without ranks.
    """
    rows = []
    for index, label in enumerate(found.data[dim].values):
        part = found.data.isel({dim: index})
        value, lower, upper = (end.values.ravel() for end in _estimate(part, name))
        worst = int(np.argsort(value if by_least else -abs(value))[0])
        failed = int((part[STATUS] != "ok").sum())
        # The worst point may be among those that failed, so such a study gets no rank.
        ranked = not failed and not np.isnan(value[worst])
        remark = (
            "" if ranked else f"not ranked: {failed} of its points are failed or unfinished" if failed else "no numbers"
        )
        if ranked and not are_alike:
            ranked, remark = False, "not ranked: see the caution"
        at = part.isel(dict(zip(part[name].dims, np.unravel_index(worst, part[name].shape), strict=True)))
        rows.append((ranked, label, tuple(xr.DataArray(end[worst]) for end in (value, lower, upper)), remark, at))
    rows.sort(key=lambda row: (not row[0], (-row[2][0].item() if by_least else abs(row[2][0].item())) if row[0] else 0))
    listed = []
    for place, (ranked, label, estimate, remark, at) in enumerate(rows):
        above = rows[place - 1]
        if ranked and place and _difference(estimate, above[2], error_correlation(at, above[4], name))[1]:
            remark = "within sampling error of the one above"
        elif ranked and place and estimate[0] == above[2][0]:
            remark = "equal to the one above"
        listed.append([str(place + 1) if ranked else "–", label, *(end.item() for end in estimate), remark])
    title = heading(found.data[name]) + f": {'least' if by_least else 'largest in size'}"
    table = pd.DataFrame(listed, columns=["Rank", "Study", title, "95 % from", "95 % to", "Remark"])
    table.attrs["where"] = [f"{'highest' if by_least else 'smallest'} first, by the points shown", *found.where]
    table.attrs["where"] = table.attrs["where"][0 if are_alike else 1 :]
    table.attrs["indices"] = list(table.columns[2:5]) if found.data[name].attrs.get("is_index") else []
    return table if name + LOWER in found.data else table.drop(columns=["95 % from", "95 % to"])
