"""What causes most of the failures: a limit state, some of its stations, or a collapse."""

import numpy as np
import xarray as xr
from scipy.special import ndtr

from betagrid.formatting import listed
from betagrid.judgements.conclusion.points import Estimates, Index, Points
from betagrid.methods.problem import SYSTEM
from betagrid.results.glossary import Glossary
from betagrid.views.labels import capital
from betagrid.views.life import year_words

_SAME_BETA, _SAME_SHARE = 0.005, 0.02
_MOST_STATIONS = 3


def limit_states_of(result: xr.Dataset) -> list[str]:
    return list(np.atleast_1d(result["limit_state"].values).tolist())


def part_words(result: xr.Dataset, state: str) -> str:
    """Name the part that a limit state checks, such as "the towers", or else the limit state itself."""
    glossary = Glossary(result)
    declared = glossary.limit_states.get(state)
    return (declared and declared.label) or f"the limit state {glossary.limit_state_words(state)}"


def governs(result: xr.Dataset, state: str) -> str:
    declared = Glossary(result).limit_states.get(state)
    return f"{part_words(result, state)} {'govern' if declared and declared.label.endswith('s') else 'governs'}"


def governing(result: xr.Dataset, points: Points, betas: Estimates, worst: Index) -> list[str]:
    """Say which limit state has the least β. Those whose intervals overlap are named together."""
    states = [state for state in limit_states_of(result) if state != SYSTEM]
    if _collapse_governs(result, points, states, worst):
        sentence = f"{Glossary(result).declared.collapse_label} causes most of the failures."
        return [f"Where β is least, {sentence}" if points.count > 1 else capital(sentence)]
    if misses_failures(result, points, worst):
        return []
    if len(states) < 2:
        return _governing_stations(result, points, states[0], worst) if states else []
    leads = contenders(result, betas, states)
    groups, counts = np.unique(leads[leads.any(axis=1)], axis=0, return_counts=True)
    alike = "cannot be told apart by the samples" if betas.is_sampled else "govern alike"
    clauses = []
    for row in np.argsort(-counts, kind="stable")[:3]:
        tied = np.compress(groups[row], states)
        parts = listed([part_words(result, state) for state in tied])
        clauses.append((governs(result, tied[0]) if len(tied) == 1 else f"{parts} {alike}", counts[row]))
    if len(clauses) == 1:
        return [f"{capital(clauses[0][0])}."]
    tally = "; ".join(f"{clause} at {count:,}" for clause, count in clauses)
    return [f"Of the {points.count:,} points, {tally}."] if tally else []


def contenders(result: xr.Dataset, betas: Estimates, states: list[str]) -> np.ndarray:
    """Mark the limit states that may have the least β, as (points, states). A point without numbers has none."""
    value, lower, upper = (array[..., : len(states)].reshape(-1, len(states)) for array in betas)
    known = ~np.isnan(value).any(axis=1) & np.isfinite(value).any(axis=1)
    for effect, cause in ((state.name, state.follows_from) for state in Glossary(result).declared.limit_states):
        if {effect, cause} <= {*states}:
            only_follows = np.zeros(value.shape, bool)
            pf_of_effect, pf_of_cause = (ndtr(-value[:, states.index(name)]) for name in (effect, cause))
            only_follows[:, states.index(effect)] = pf_of_cause > pf_of_effect / 2
            value, lower, upper = (np.where(only_follows, np.inf, array) for array in (value, lower, upper))
    upper_of_least = np.take_along_axis(upper, np.nan_to_num(value, nan=np.inf).argmin(axis=1)[:, None], 1) + _SAME_BETA
    return np.asarray((lower <= upper_of_least) & known[:, None])


def misses_failures(result: xr.Dataset, points: Points, index: Index) -> bool:
    """Whether FORM's checks found failures nearer than its design point, which then does not show their cause."""
    if "limit_state_flags" not in result or "search_incomplete" not in result["flag"]:
        return False
    flags = points.at(result["limit_state_flags"], index).isel(limit_state=-1, missing_dims="ignore")
    return bool(flags.sel(flag="search_incomplete"))


def _collapse_governs(result: xr.Dataset, points: Points, states: list[str], worst: Index) -> bool:
    """Whether most failures are collapses. These fail all limit states and stations, so no single β shows them."""
    glossary = Glossary(result)
    if not glossary.declared.collapse_label or not glossary.is_methods("pf"):
        return False
    pf = float(np.ravel(points.at(result["pf"], worst))[-1])
    if glossary.is_methods("collapsed") and np.isfinite(collapsed := float(points.at(result["collapsed"], worst))):
        return bool(collapsed > pf * float(points.at(result["evaluations"], worst)) / 2)

    def betas_named(suffix: str) -> list[xr.DataArray]:
        return [points.at(result[state + suffix], worst) for state in states if glossary.is_index(state + suffix)]

    if len(station_betas := betas_named("_beta")) < len(states) or not glossary.is_methods("mode_beta"):
        return False
    nearest = np.fmin.reduce(points.at(result["mode_beta"], worst).values, axis=None)
    weakest = min(np.fmin.reduce(betas.values, initial=np.inf) for betas in station_betas + betas_named("_member_beta"))
    if pf > 2 * ndtr(-weakest) and all(_pf_of_safest_station(result, points, name, worst) > pf / 2 for name in states):
        return True
    return bool(ndtr(-nearest) > max(2 * ndtr(-weakest), pf / 4))


def _pf_of_safest_station(result: xr.Dataset, points: Points, state: str, worst: Index) -> float:
    """Return the least sampled pf of a limit state's stations, collapses included. NaN without samples."""
    if not Glossary(result).is_methods(name := f"{state}_share"):
        return np.nan
    pf = np.ravel(points.at(result["pf"], worst))[limit_states_of(result).index(state)]
    return float(pf * np.fmin.reduce(points.at(result[name], worst).values))


def _governing_stations(result: xr.Dataset, points: Points, state: str, worst: Index) -> list[str]:
    """Name the governing stations, if they have names: by their share of the failed samples, or else by FORM's β."""
    glossary, leading = Glossary(result), None
    if glossary.is_methods(name := f"{state}_share") and (share := points.at(result[name], worst)).max() > 0:
        leading = share >= share.max() - _SAME_SHARE
    elif glossary.is_index(name := f"{state}_beta") and np.isfinite(beta := points.at(result[name], worst)).any():
        leading = beta <= beta.min() + _SAME_BETA
    if leading is None or (axis := str(leading.dims[0])) not in glossary.named_axes:
        return []
    labels = leading[axis].values[leading.values].tolist()
    shown = labels if len(labels) <= _MOST_STATIONS else [*labels[:2], f"{len(labels) - 2} more"]
    subject = f"{axis} {labels[0]} governs" if len(labels) == 1 else f"{axis}s {listed(shown)} govern alike"
    if glossary.life:
        subject = f"{year_words(points.part(worst))}, {subject}"
    return [f"Where β is least, {subject}." if points.count > 1 else f"{capital(subject)}."]
