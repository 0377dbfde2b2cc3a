"""One row for each point of the sweep: its β or its margins, and whether it passes."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from betagrid.judgements.conclusion.outputs import main_outputs
from betagrid.judgements.judging import beta_verdicts, lower_beta_of_union, past_a_limit
from betagrid.judgements.verdicts import COLLAPSED
from betagrid.reports.markup import FAILS
from betagrid.results.glossary import Glossary
from betagrid.views.labels import capital, heading, label_words, shown_labels, unit_text
from betagrid.views.life import is_bounded, scope_words
from betagrid.views.quantities import LOWER, UPPER, described, quantities, sweep_of

_MOST_OUTPUTS, _MOST_LIMIT_STATES = 3, 5


def answer_table(result: xr.Dataset, most_rows: int) -> pd.DataFrame:
    sweep, points = sweep_of(result), result["status"].size
    places = np.unravel_index(np.arange(min(points, most_rows)), [result.sizes[dim] for dim in sweep]) if sweep else ()
    # Read only the corner of the grid that holds these rows.
    shown = described(result.isel({dim: slice(at.max() + 1) for dim, at in zip(sweep, places, strict=True)}))
    glossary, columns = Glossary(shown), {heading(shown[dim]): shown[dim] for dim in sweep}
    if glossary.solved_input and glossary.is_methods("solution"):
        columns[heading(shown["solution"])] = shown["solution"]
    columns |= _remaining_life(shown)
    indices = _indices(shown) if glossary.is_methods("beta") else {}
    columns |= indices | (_reliability(shown) if indices else _outputs(shown)) | {"Status": shown["status"]}
    sizes = {dim: shown.sizes[dim] for dim in sweep}
    table = pd.DataFrame(
        {title: np.ravel(array.variable.set_dims(sizes).values[places]) for title, array in columns.items()}
    )
    cases = shown_labels(*(shown[dim] for dim in sweep))
    table.attrs = {"coordinates": len(sweep), "indices": list(indices), "shown": cases, "rows": points}
    if scope := scope_words(shown, ["beta", "pf"]):
        table.attrs["where"] = [f"β and pf are {scope[0]}", *scope[1:]]
    return table


def _remaining_life(result: xr.Dataset) -> dict[str, xr.DataArray]:
    """Return the column of remaining lives. One that is a bound, or that reaches the end of the life, says so."""
    glossary = Glossary(result)
    if not (life := glossary.life) or not glossary.is_methods("remaining_life"):
        return {}
    years = result["remaining_life"].compute()

    def cell(value: float, is_open: bool) -> float | str:
        return f"at least {value:.0f}" if is_open and not np.isnan(value) else value

    cells = xr.apply_ufunc(np.vectorize(cell, [object]), years, is_bounded(result) | (years == len(life.ages)))
    return {heading(years): cells}


def _weakest_states(values: xr.DataArray) -> list[str]:
    """The weakest limit states that fit the table, in their order. Those that govern at some point are picked first."""
    table = values.transpose(..., "limit_state").fillna(np.inf).values.reshape(-1, values.sizes["limit_state"])
    governs = np.isin(np.arange(table.shape[1]), table.argmin(axis=1))
    chosen = np.lexsort((table.min(axis=0), ~governs))[:_MOST_LIMIT_STATES]
    return list(values["limit_state"].values[np.sort(chosen)])


def _indices(result: xr.Dataset) -> dict[str, xr.DataArray]:
    found = quantities(result, "beta")
    parts, last = found["beta"].isel(limit_state=slice(-1)), result["limit_state"].values[-1]
    states = [*(_weakest_states(parts) if parts.size else ()), last]
    columns = {
        f"β, {label_words(result['limit_state'], state)}": found["beta"].sel(limit_state=state) for state in states
    }
    if Glossary(result).is_methods("prior_beta"):
        columns = {"Prior β": result["prior_beta"].isel(limit_state=-1)} | columns
    if (of_union := lower_beta_of_union(result.isel(limit_state=-1))) is not None:
        columns["β, all design points"] = of_union
    ends = {"95 % from": "beta" + LOWER, "95 % to": "beta" + UPPER}
    return columns | {title: found[key].isel(limit_state=-1) for title, key in ends.items() if key in found}


def _reliability(result: xr.Dataset) -> dict[str, xr.DataArray]:
    columns = {"pf": result["pf"]} if Glossary(result).is_methods("pf") else {}
    columns |= {capital(name): words for name, words in beta_verdicts(result).items()}
    return {title: array.isel(limit_state=-1) for title, array in columns.items()}


def _outputs(result: xr.Dataset) -> dict[str, xr.DataArray]:
    glossary = Glossary(result)
    arrays = (quantities(result, name)[name] for name in main_outputs(result)[:_MOST_OUTPUTS])
    columns: dict[str, Any] = {heading(array): array for array in arrays}
    if glossary.is_methods("margin"):
        margin = result["margin"].compute()
        for state in _weakest_states(margin):
            unit = unit_text(glossary.margin_unit(state))
            title = glossary.limit_state_words(state) + f" margin{unit and f' ({unit})'}"
            columns[capital(title)] = margin.sel(limit_state=state)
        fails = (margin <= 0).any("limit_state") | result["status"].compute().isin(COLLAPSED)
        verdict = xr.where((margin > 0).all("limit_state"), "holds", "")
        for words, is_past in past_a_limit(result).items():
            verdict = xr.where(is_past, f"past {words}", verdict)
        columns["Verdict"] = xr.where(fails, FAILS, verdict)
    return columns
