"""Choose the β that is compared with the target, and give its verdict."""

import numpy as np
import xarray as xr

from betagrid.judgements.verdicts import DOUBTS_OF_BETA, is_solved_for, verdicts
from betagrid.methods.form.first_order import of_all_design_points
from betagrid.results.glossary import Glossary, study_of
from betagrid.views.life import is_bounded, period_words
from betagrid.views.quantities import LOWER, UPPER, quantities, target_beta


def as_judged(result: xr.Dataset) -> xr.Dataset:
    """Replace the β of FORM's nearest design point by that of the union of all its design points."""
    if not Glossary(result).is_methods("pf_union"):
        return result
    beta = result["beta"].compute()
    return result.assign(beta=beta.copy(data=of_all_design_points(beta.values, result["pf_union"].values)))


def lower_beta_of_union(result: xr.Dataset) -> xr.DataArray | None:
    """Return the union's β if it is anywhere below the stored β. Show it beside any verdict, which rests on it."""
    judged = as_judged(result)["beta"]
    return judged if (judged.round(2) < result["beta"].round(2)).any() else None


def is_doubted(result: xr.Dataset) -> xr.DataArray:
    """Whether the method's checks say that β may be far too high, at each point and limit state."""
    if "limit_state_flags" not in result:
        return xr.zeros_like(result["beta"], bool).compute()
    return result["limit_state_flags"].isel(flag=result["flag"].isin(DOUBTS_OF_BETA)).any("flag").compute()


def beta_verdicts(result: xr.Dataset) -> dict[str, xr.DataArray]:
    """Return the array `verdict` over points and limit states, or nothing if the result has no target β."""
    if (target := target_beta(result)) is None:
        return {}
    found = {key: array.compute() for key, array in quantities(as_judged(result), "beta").items()}
    ends = found.get("beta" + LOWER, found["beta"]), upper_end(result, found["beta"], found.get("beta" + UPPER))
    status, solved = result["status"].compute(), is_solved_for(study_of(result), target)
    words = xr.apply_ufunc(verdicts, found["beta"], *ends, status, target, solved, is_doubted(result), keep_attrs=False)
    period = f" {period_words(life)}" if (life := Glossary(result).life) else ""
    about = f"Whether β{period} meets the target of {target:g}"
    return {"verdict": words.rename("verdict").assign_attrs(long_name=about)}


def upper_end(result: xr.Dataset, beta: xr.DataArray, sampled: xr.DataArray | None) -> xr.DataArray:
    """Return the most that β may be: the `sampled` end of its interval, itself, or infinity if it is a lower bound."""
    return (beta if sampled is None else sampled.fillna(beta)).where(~is_bounded(result) | beta.isnull(), np.inf)


def past_a_limit(result: xr.Dataset) -> dict[str, xr.DataArray]:
    """Map each load limit that is no limit state, such as "its allowable load", to the points that exceed it."""
    known = result["flag"].values.tolist() if "flags" in result else []
    return {
        flag.loaded_past: result["flags"].sel(flag=flag.name, drop=True).compute()
        for flag in Glossary(result).declared.flags
        if flag.loaded_past and flag.name in known
    }
