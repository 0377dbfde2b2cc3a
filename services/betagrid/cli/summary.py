"""A result in the terminal: its conclusion, the table behind that, and its cautions."""

import math

import numpy as np
import xarray as xr

from betagrid.cli.display import Index, cell, console, print_table
from betagrid.findings import Weight
from betagrid.judgements.conclusion import conclude
from betagrid.judgements.judging import beta_verdicts, lower_beta_of_union
from betagrid.judgements.ranking import RankedCaution
from betagrid.judgements.reached import reached
from betagrid.methods.life.service_life import ServiceLife
from betagrid.methods.sensitivity.morris import EACH_OUTPUTS_UNIT
from betagrid.models.extended import AS_WRITTEN
from betagrid.results.glossary import Glossary
from betagrid.views.life import is_of_one_year, scope_words
from betagrid.views.quantities import measured_in, sweep_of

_MOST_ROWS = 50
_MOST_ROWS_IN_FULL = 24
_MOST_COLUMNS = 6
_INDICES = ("sobol_first", "sobol_total", "shapley", "morris_mu_star", "morris_sigma")
_BY_VARIABLE = ("characteristic_value", "partial_factor", "prior_mean", "posterior_mean", "prior_std", "posterior_std")
_RELIABILITY = ("prior_beta", "beta", "pf", "pf_lower", "pf_upper", "pf_cov", "form_beta", "route")


def print_result(result: xr.Dataset) -> None:
    sweep, points = sweep_of(result), result["status"].size
    console().print(cell(f"{result.attrs['name']} ({result.attrs['model']}, {result.attrs['method']})"), style="bold")
    print()
    conclusion = conclude(result)
    for number, sentence in enumerate(filter(None, (*conclusion.sentences, reached(result)))):
        console().print(cell(sentence), style="bold" if not number else None, soft_wrap=True)
    print()
    shown, glossary = _first_points(result, sweep), Glossary(result)
    has_beta = glossary.is_methods("beta")
    if glossary.solved_input:
        _print_solution(shown, sweep, glossary.solved_input)
    if indices := [name for name in _INDICES if glossary.is_methods(name)]:
        columns = {_heading(name, _unit(shown[name])): shown[name] for name in indices}
        _print_rows(shown, [*sweep, "output", "variable"], columns)
    if glossary.life and glossary.is_methods("remaining_life"):
        _print_remaining_life(shown, sweep, glossary.life)
    if has_beta:
        if scope := scope_words(shown, ["beta", "pf"]):
            print(f"β and pf are {'; '.join(scope)}.")
        _print_reliability(shown, sweep, glossary, in_full=points * result.sizes["limit_state"] <= _MOST_ROWS_IN_FULL)
    if by_variable := [name for name in _BY_VARIABLE if glossary.is_methods(name)]:
        _print_rows(shown, [*sweep, "variable"], {name: shown[name] for name in by_variable})
    if not indices and (not has_beta or not sweep):
        _print_scalars(shown, sweep, glossary)
    if shown["status"].size < points:
        print(f"These are the first {shown['status'].size} of {points:,} points. Export the study for all of them.\n")
    for name, value in measured_in(result).items():
        if not isinstance(value, list):
            print(f"Measured: {name} = {cell(float(value))}")
    for ranked in conclusion.cautions:
        _print_caution(ranked, points)


def _print_reliability(shown: xr.Dataset, sweep: list[str], glossary: Glossary, in_full: bool) -> None:
    """Print β and pf: a row for each limit state of each point if `in_full`, and otherwise a row for each point."""
    union = lower_beta_of_union(shown)
    judged = ({} if union is None else {"β, all design points": union}) | beta_verdicts(shown)
    if in_full:
        columns = {name: shown[name] for name in _RELIABILITY if name in shown}
        _print_rows(shown, [*sweep, "limit_state"], columns | judged)
        return
    columns = {f"β {state}": shown["beta"].sel(limit_state=state) for state in shown["limit_state"].values}
    last = shown.isel(limit_state=-1)
    if glossary.is_methods("prior_beta"):
        columns[f"prior β {last['limit_state'].item()}"] = last["prior_beta"]
    columns |= {f"{name} {last['limit_state'].item()}": last[name] for name in ("pf", "pf_cov") if name in last}
    _print_rows(shown, sweep, columns | {name: array.isel(limit_state=-1) for name, array in judged.items()})


def _print_remaining_life(shown: xr.Dataset, sweep: list[str], life: ServiceLife) -> None:
    scope = "".join(f"; {text}" for text in scope_words(shown, ["remaining_life"]))
    print(f"The remaining life is at an annual β of {life.annual_beta:g}, and is followed to age {life.until}{scope}.")
    columns = {_heading("remaining_life", "years"): shown["remaining_life"]}
    if "remaining_life_lower" in shown:
        columns |= {"95 % from": shown["remaining_life_lower"], "95 % to": shown["remaining_life_upper"]}
    _print_rows(shown, sweep, columns)


def _print_caution(ranked: RankedCaution, points: int) -> None:
    caution = ranked.caution
    where = f" {caution.name}, at {caution.points:,} of {points:,} points" if caution.points else ""
    if caution.limit_states:
        where += f" ({', '.join(caution.limit_states)})"
    style = "red" if ranked.weight == Weight.FAILED else "yellow" if ranked.weight <= Weight.GRAVE else "dim"
    console().print(cell(f"{caution.kind.capitalize()}{where}: {caution.text}"), style=style, soft_wrap=True)


def _print_solution(shown: xr.Dataset, sweep: list[str], solved_input: str) -> None:
    columns = {_heading(f"solution: {solved_input}", _unit(shown["solution"])): shown["solution"]}
    if "solution_lower" in shown:
        columns |= {"95 % from": shown["solution_lower"], "95 % to": shown["solution_upper"]}
    _print_rows(shown, sweep, columns)


def _first_points(result: xr.Dataset, sweep: list[str]) -> xr.Dataset:
    sizes = [result.sizes[dim] for dim in sweep]
    return result.isel(
        {dim: slice(max(1, _MOST_ROWS // math.prod(sizes[axis + 1 :]))) for axis, dim in enumerate(sweep)}
    )


def _unit(array: xr.DataArray) -> str:
    unit = array.attrs.get("units", "1")
    return "" if unit in ("1", AS_WRITTEN, EACH_OUTPUTS_UNIT) else unit


def _heading(name: str, unit: str) -> str:
    return f"{name}\n{unit}" if unit else name


def _print_scalars(shown: xr.Dataset, sweep: list[str], glossary: Glossary) -> None:
    errors = {glossary.statistic_of(output, "mean_error") for output in glossary.outputs}
    shown_above = ("solution", "solution_lower", "solution_upper") if glossary.solved_input else ()
    of_the_life = ("remaining_life", "remaining_life_lower", "remaining_life_upper") if glossary.life else ()
    left_out = {*errors, *shown_above, *of_the_life}
    names = [str(n) for n, v in shown.items() if v.ndim == len(sweep) and v.dtype.kind == "f" and n not in left_out]
    # User-defined outputs come first.
    names.sort(key=lambda name: (glossary.is_count(name), glossary.output_behind(name) not in glossary.own_outputs))
    columns = [(name, _unit(shown[name]), shown[name]) for name in (names[:_MOST_COLUMNS] if sweep else names)]
    if glossary.is_methods("margin") and (len(columns) < _MOST_COLUMNS or not sweep):
        columns += [
            (f"margin {state}", glossary.margin_unit(state), shown["margin"].sel(limit_state=state))
            for state in shown["limit_state"].values
        ]
    if scope := scope_words(shown, [name for name in names if is_of_one_year(glossary, name)]):
        print(f"Outputs {'; '.join(scope)}.")
    if sweep:
        _print_rows(shown, sweep, {_heading(name, unit): values for name, unit, values in columns})
    else:
        print_table(["quantity", "value", "unit"], [(name, array.values.item(), unit) for name, unit, array in columns])


def _print_rows(shown: xr.Dataset, dims: list[str], columns: dict[str, xr.DataArray]) -> None:
    if (shown["status"] != "ok").any():
        columns = columns | {"status": shown["status"]}
    template = xr.DataArray(np.zeros([shown.sizes[dim] for dim in dims]), dims=dims)
    glossary, values = Glossary(shown), []
    for array in [*(shown[dim] for dim in dims), *columns.values()]:
        column = array.broadcast_like(template).transpose(*dims).values.ravel().tolist()
        values.append(list(map(Index, column)) if glossary.is_index(str(array.name)) else column)
    rows = list(zip(*values, strict=True))
    print_table([*(_heading(dim, _unit(shown[dim])) for dim in dims), *columns], rows[: 2 * _MOST_ROWS])
    if len(rows) > 2 * _MOST_ROWS:
        print(f"{len(rows) - 2 * _MOST_ROWS:,} more rows are in the result.\n")
