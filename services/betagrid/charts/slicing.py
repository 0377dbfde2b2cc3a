"""The part of a result that one chart shows, with its cautions. Only that part is read from the store."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import xarray as xr

from betagrid.charts.controls import MOST_PANELS, NO_DIMENSION, Chart, Choices, Control
from betagrid.charts.face import face_for
from betagrid.errors import InputError
from betagrid.findings import Finding
from betagrid.formatting import counted
from betagrid.judgements.judging import as_judged, is_doubted, upper_end
from betagrid.judgements.verdicts import is_solved_for, verdicts
from betagrid.methods.sampling.blocks import BLOCK
from betagrid.results.cautions import MARKS, Caution, cautions, flag_texts
from betagrid.results.glossary import Glossary, study_of
from betagrid.views.labels import capital, heading, label_text, label_with_unit, shown_labels, subject, words
from betagrid.views.life import is_bounded, scope_words
from betagrid.views.quantities import (
    BLOCK_ENDING,
    BLOCK_FLOOR,
    DEVIATION,
    ESTIMATED,
    LOWER,
    UPPER,
    is_numeric,
    read_target,
    sweep_of,
    target_beta,
)

REDUCTIONS = {"(min)": "least", "(max)": "greatest", "(mean)": "mean"}
_JUDGED, _UNDOUBTED, _AT_MOST = _FOR_VERDICTS = "judged β", "undoubted β", "greatest possible β"
_REDUCERS = {"(min)": xr.Dataset.min, "(max)": xr.Dataset.max, "(mean)": xr.Dataset.mean}
STATUS, RAISED, FLAGS, VERDICT = ":status", ":raised", ":flags", ":verdict"
FIRST_SLICE = "first_slice"
"""The attribute of a result that holds the labels which its charts show at first."""
_UNION = ":union"
_COMPANIONS = {
    "": "",
    LOWER: "95 % from",
    UPPER: "95 % to",
    DEVIATION: "standard deviation",
    ESTIMATED: "an estimate",
    _UNION: "all design points",
}
_MOST_SHOWN = {"x": 2000, "y": 300, "colour": 12, "dash": 5, "facet": MOST_PANELS}
_MOST_OPTIONS = 300
_ABOUT_THE_TARGET = (
    "By default, the study's own target. It must be for the loads' reference period: EN 1990 has "
    "3.8 for 50 years and 4.7 for one, in class RC2."
)
_ABOUT_A_LIFES_TARGET = (
    "The target over all the coming years, by default the study's own. The annual target sets the remaining life, so "
    "it changes only with a new run."
)
_SOME_ARE_ESTIMATES = (
    "Stations far from governing have only an estimate of β, which may be several units off. With 'stations: all' "
    "under analysis, each is searched."
)


@dataclass
class Slice:
    data: xr.Dataset
    """The loaded numbers. Each point has a STATUS, and its flags as booleans (RAISED) and as text (FLAGS)."""
    roles: dict[str, str]
    where: list[str]
    """How each dimension that is not shown was sliced or reduced."""
    cautions: list[Caution]
    points: int
    variables: tuple[str, ...]
    """The variables that were asked for, without their intervals and standard deviations."""

    def note(self, text: str) -> None:
        if (caution := Caution("note", "", Finding("on_the_chart", text))) not in self.cautions:
            self.cautions.append(caution)

    def stands_out(self) -> xr.DataArray:
        """Mark the points that have a flag which not all points have."""
        raised = self.data[RAISED]
        return (raised & ~raised.all([dim for dim in raised.dims if dim != "flag"])).any("flag")

    def chart(self, figure: go.Figure | None, *names: str) -> Chart:
        return Chart(figure, {"Numbers": self.table(*names)}, self.cautions, self.points)

    def table(self, *names: str) -> pd.DataFrame:
        """One row for each value of the named variables, or of all."""
        data, names = self.data, names or self.variables
        columns = {
            f"{capital(subject(data[name]))}: {text}" if ending else heading(data[name]): data[name + ending]
            for name in names
            for ending, text in _COMPANIONS.items()
            if name + ending in data
        }
        first = [self.roles[role] for role in ("facet", "colour", "dash", "y") if role in self.roles]
        dims = list(dict.fromkeys([*first, *(dim for array in columns.values() for dim in array.dims)]))
        indices = [title for title, array in columns.items() if _is_an_index(data, str(array.name))]
        columns = {heading(data[dim]): data[dim] for dim in dims} | columns
        if VERDICT in data and "beta" in names:
            columns["Verdict"] = data[VERDICT]
        columns |= {"Status": data[STATUS], "Flags": data[FLAGS]}
        sizes = {dim: data.sizes[dim] for dim in dims}
        table = pd.DataFrame({title: array.variable.set_dims(sizes).values.ravel() for title, array in columns.items()})
        shown = shown_labels(*(data[dim] for dim in dims))
        table.attrs = {"where": self.where, "coordinates": len(dims), "indices": indices, "shown": shown}
        return table if table["Flags"].any() else table.drop(columns="Flags")


def _is_an_index(data: xr.Dataset, name: str) -> bool:
    """Whether the variable is a β, or an end of the interval of one."""
    return bool(data[name.removesuffix(LOWER).removesuffix(UPPER)].attrs.get("is_index"))


def choose_target(result: xr.Dataset, choices: Choices) -> float | None:
    return choose_targets([result], choices)[0]


def choose_targets(results: Sequence[xr.Dataset], choices: Choices) -> list[float | None]:
    """Each result's target β: the typed one, or else the study's. The field is empty if the targets differ."""
    typed = choices.given.get("target", "")
    targets = [target_beta(r) if typed in ("", NO_DIMENSION) else read_target(typed, "target") for r in results]
    text = f"{targets[0]:g}" if len({*targets}) == 1 and targets[0] is not None else ""
    has_life = any(Glossary(result).life for result in results)
    control = Control("target", "Target β", text, help=_ABOUT_A_LIFES_TARGET if has_life else _ABOUT_THE_TARGET)
    choices.controls = list({offered.key: offered for offered in (*choices.controls, control)}.values())
    return targets


def slice_result(
    result: xr.Dataset,
    arrays: Mapping[str, xr.DataArray],
    roles: Mapping[str, str],
    choices: Choices,
    *,
    whole: tuple[str, ...] = (),
    defaults: Mapping[str, Any] | None = None,
) -> Slice:
    """Keep the dimensions in `roles` and `whole`, and slice or reduce each of the others, as the user chooses.

    Curves and drawings, which have `whole` axes, are never reduced: the minimum of two shapes has no meaning.
    """
    sweep = sweep_of(result)
    defaults = {**face_for(result).usual, **result.attrs.get(FIRST_SLICE, {}), **(defaults or {})}
    marks = {name: result[name] for name in MARKS if name in result}
    if not all("limit_state" in array.dims for array in arrays.values()):
        marks.pop("limit_state_flags", None)
    estimated = _marks_of_estimates(result, arrays)
    arrays = {**arrays, **_betas_to_judge(result, arrays)}
    needed = {**arrays, **marks, **estimated}
    data = xr.Dataset({name: array.variable for name, array in needed.items()}, attrs=result.attrs)
    shown = [str(dim) for dim in dict.fromkeys([*sweep, *(dim for array in arrays.values() for dim in array.dims)])]
    sliced, reduced, where = {}, {}, []
    for dim in shown:
        if dim not in (*roles.values(), *whole, BLOCK):
            chosen = _choose_place(result[dim], choices, defaults.get(dim), reducible=not whole)
            if isinstance(chosen, str):
                reduced[dim] = chosen
                where.append(f"{REDUCTIONS[chosen]} over {words(result[dim])}")
            else:
                sliced[dim] = chosen
                where.append(words(result[dim]) + f": {label_with_unit(result[dim], result[dim].values[chosen])}")
    data = data.isel(sliced)
    companions = {name + ending for name in arrays for ending in (*_COMPANIONS, BLOCK_ENDING, BLOCK_FLOOR) if ending}
    variables = tuple(name for name in arrays if name not in (*companions, *_FOR_VERDICTS))
    where += scope_words(result.isel(sliced), (str(arrays[name].name) for name in variables))
    # The minimum of several means has no standard deviation, and no blocks of samples.
    left_out = {name + ending for name in variables for ending in (DEVIATION, BLOCK_ENDING)} if reduced else set()
    numbers = data[[name for name in arrays if name not in left_out]]
    for dim, how in reduced.items():
        # A failed point may well be the worst, so it is never skipped. Along a model's own axis NaN is only padding.
        numbers = _REDUCERS[how](numbers, dim, skipna=dim not in sweep, keep_attrs=True)
    estimates = [name for name in estimated if data[name].any()]
    numbers = numbers if reduced else numbers.assign({name: data[name] for name in estimates})
    states = _labelled(data[list(marks)].compute(), result)
    status = _worst_status(states, [dim for dim in reduced if dim in sweep])
    numbers = numbers.assign({STATUS: status, RAISED: _raised(states, status, list(reduced))})
    coordinates = {dim: result[dim].variable for dim in numbers.dims if dim in result.dims}
    numbers = with_flag_texts(numbers.assign_coords({"flag": np.array([], object), **coordinates}))
    found = Slice(numbers, dict(roles), where, cautions(states), states["status"].size, variables)
    if reduced and (states["status"] != "ok").any():
        found.note("A least, greatest or mean value is left blank where any of its points has no number.")
    if estimates:
        found.note(_SOME_ARE_ESTIMATES)
    _thin(found)
    found.data = found.data.compute()
    if "remaining_life" in variables and (life := Glossary(result).life):
        _note_the_end(found, len(life.ages))
    if "beta" in variables and found.data["beta"].attrs.get("is_index"):
        _judge(found, choose_target(result, choices), study_of(result))
    return found


def _note_the_end(found: Slice, years: int) -> None:
    if (found.data["remaining_life"] == years).any():
        found.note(f"A remaining life of {counted(years, 'year')} means at least that: the study ends there.")


def _betas_to_judge(result: xr.Dataset, arrays: Mapping[str, xr.DataArray]) -> dict[str, xr.DataArray]:
    """The β that verdicts use, and a copy that is NaN where it is in doubt. Both are sliced with the result's β."""
    if "beta" not in arrays or "beta" not in result or arrays["beta"].sizes != result["beta"].sizes:
        return {}
    judged = as_judged(result)["beta"]
    found = {_JUDGED: judged, _UNDOUBTED: judged.where(~is_doubted(result))}
    if is_bounded(result).any():
        found[_AT_MOST] = upper_end(result, judged, arrays.get("beta" + UPPER))
    return found


def _judge(found: Slice, target: float | None, study: Mapping[str, Any]) -> None:
    beta, undoubted = (found.data.get(name, found.data["beta"]) for name in (_JUDGED, _UNDOUBTED))
    ends = [found.data.get("beta" + ending, beta) for ending in (LOWER, UPPER)]
    ends[1] = found.data.get(_AT_MOST, ends[1])
    found.data = found.data.drop_vars(_FOR_VERDICTS, errors="ignore")
    if (beta.round(2) < found.data["beta"].round(2)).any():
        found.data["beta" + _UNION] = beta
    if target is not None:
        arrays = (array.variable for array in (beta, *ends, found.data[STATUS]))
        judging = target, is_solved_for(study, target), undoubted.isnull().variable
        found.data[VERDICT] = xr.apply_ufunc(verdicts, *arrays, *judging, keep_attrs=False)


def _marks_of_estimates(result: xr.Dataset, arrays: Mapping[str, xr.DataArray]) -> dict[str, xr.DataArray]:
    """For each β or pf by station, the variable that says where it is only an estimate."""
    marks = {name: f"{name.rpartition('_')[0]}_beta_estimated" for name in arrays if name.endswith(("_beta", "_pf"))}
    return {
        name + ESTIMATED: result[mark]
        for name, mark in marks.items()
        if mark in result and result[mark].dims == arrays[name].dims
    }


def _raised(states: xr.Dataset, status: xr.Variable, reduced: list[str]) -> xr.Variable:
    """The flags of each shown point. A reduced value has the flags of all the points behind it."""
    if (flags := states.get("limit_state_flags", states.get("flags"))) is None:
        return xr.Variable((*status.dims, "flag"), np.zeros((*status.shape, 0), bool))
    return flags.any([dim for dim in reduced if dim in flags.dims]).variable


def with_flag_texts(data: xr.Dataset) -> xr.Dataset:
    return data.assign({FLAGS: flag_texts(data[RAISED], ", ")})


def _choose_place(coordinate: xr.DataArray, choices: Choices, default: Any, reducible: bool) -> int | str:
    """Choose how to slice a dimension. Return an index, or the name of a reduction."""
    key, labels, title = f"at.{coordinate.name}", coordinate.values, capital(words(coordinate))
    reductions = REDUCTIONS if reducible and len(labels) > 1 else {}
    if default is None or not (labels == default).any():
        default = "system" if coordinate.name == "limit_state" and "system" in labels else labels[0]
    given = choices.given[key] = label_text(choices.given.get(key, default))
    if len(labels) <= _MOST_OPTIONS or not is_numeric(coordinate):
        options = {label_text(label): label_with_unit(coordinate, label) for label in labels}
        more = {name: f"{text} of all" for name, text in reductions.items() if name not in options}
        chosen = choices.pick(key, title, options | more, dimension=str(coordinate.name))
        return list(options).index(chosen) if chosen in options else chosen
    takes = f"a value from {labels.min():g} to {labels.max():g}, of which the nearest is shown"
    if reductions:
        takes += f", or one of {', '.join(reductions)}"
    if given in reductions:
        choices.controls.append(Control(key, title, given, help=capital(takes)))
        return given
    if not labels.min() <= (wanted := pd.to_numeric(given, errors="coerce")) <= labels.max():
        raise InputError(key, f"'{given}' does not fit. Give {takes}.")
    index = int(abs(labels - wanted).argmin())
    choices.controls.append(Control(key, title, label_text(labels[index]), help=capital(takes)))
    return index


def _labelled(states: xr.Dataset, result: xr.Dataset) -> xr.Dataset:
    """Prepare a slice's status and flags for `cautions`. Only the flags of the shown limit states are kept."""
    if "flags" not in states:
        return states
    shown = ["limit_state"] if "limit_state" in states.dims else []
    if "limit_state_flags" in states:
        states = states.assign(flags=states["limit_state_flags"].any(shown))
    return states.assign_coords({name: result[name].variable for name in ("flag", "flag_help", *shown)})


def _worst_status(states: xr.Dataset, reduced: list[str]) -> xr.Variable:
    """The status of each shown point. A reduced value is ok only if all the points behind it are."""
    status = states["status"].variable
    codes, names = pd.factorize(np.concatenate([np.array(["ok", "pending"], dtype=object), status.values.ravel()]))
    worst = xr.Variable(status.dims, codes[2:].reshape(status.shape))
    if "done" in states:
        worst = worst.where(states["done"].variable | (worst > 0), 1)
    worst = worst.max(reduced)
    return xr.Variable(worst.dims, names[worst.values.ravel()].reshape(worst.shape))


def _thin(found: Slice) -> None:
    """Sort numeric coordinates, and thin them to as many as a screen can show."""
    for role, dim in found.roles.items():
        coordinate = found.data[dim]
        order = np.argsort(coordinate.values) if is_numeric(coordinate) else np.arange(coordinate.size)
        most = _MOST_SHOWN["y" if role == "x" and "y" in found.roles else role]
        if coordinate.size > most:
            order = order[np.linspace(0, coordinate.size - 1, most).round().astype(int)]
            found.note(
                f"{most} of the {coordinate.size:,} values of {words(coordinate)} are shown. An export has them all."
            )
        if not np.array_equal(order, np.arange(coordinate.size)):
            found.data = found.data.isel({dim: order})


def choose_variable(result: xr.Dataset, choices: Choices, names: list[str]) -> str:
    if not names:
        raise InputError("variable", "the result has no numbers to draw.")
    glossary = Glossary(result)
    return choices.pick("variable", "Variable", {name: capital(glossary.label(name)) for name in names})


def by_interest(result: xr.Dataset, dims: Iterable[str]) -> list[str]:
    """Order dimensions for the axis, the colour and the panels. One with a single label is left out."""

    def interest(dim: str) -> tuple[bool, int]:
        return dim == "correlation", result.sizes[dim] * (2 if is_numeric(result[dim]) else 1)

    return sorted((dim for dim in dims if result.sizes[dim] > 1), key=interest, reverse=True)


def numeric_sweep(result: xr.Dataset) -> list[str]:
    return [dim for dim in by_interest(result, sweep_of(result)) if is_numeric(result[dim])]
