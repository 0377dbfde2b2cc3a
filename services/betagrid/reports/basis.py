"""The content of the report's sections on the inputs, the limit states and the method."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from betagrid.charts.face import grouped_inputs
from betagrid.charts.preview import Preview
from betagrid.errors import InputError
from betagrid.formatting import listed
from betagrid.judgements.reached import reached
from betagrid.methods.contract import Method
from betagrid.methods.problem import SYSTEM
from betagrid.methods.surrogate.options import surrogate_of
from betagrid.models.declarations import Table
from betagrid.reports.markup import MOST_ROWS, random_variables_table
from betagrid.results.glossary import Glossary, label_of, plain_words
from betagrid.studies.site_file import files_at_hand, site_logs
from betagrid.views.correlation_cases import CorrelationCase
from betagrid.views.input_table import as_text, fixed_inputs, input_in_words, input_rows, random_in_words
from betagrid.views.labels import CASES, capital, input_heading, labels_with_unit, words
from betagrid.views.life import annual_target_source, period_words, solve_goal, target_source
from betagrid.views.plain_text import in_plain_words, method_words, names_of, result_text
from betagrid.views.quantities import described, is_sampled, target_beta, variable_labels, variable_names

_MOST_LISTED = 12
_NARROW_COLUMNS = 3
_IN_THE_TABLE = {"distribution", "mean", "cov", "std"}
"""The keys of a random variable that its table shows."""


class Part(NamedTuple):
    """A heading, with tables and then remarks under it."""

    title: str
    tables: Sequence[pd.DataFrame] = ()
    remarks: Sequence[str] = ()
    is_at_first_point: bool = False
    """Whether its tables hold only for the first point of the sweep."""


def _table(rows: Iterable[Sequence[Any]], *headings: str) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=list(headings))


def _halves(table: pd.DataFrame) -> list[pd.DataFrame]:
    """Split a long, narrow table in two, to be shown side by side."""
    if len(table.columns) > _NARROW_COLUMNS or not _MOST_LISTED < len(table) <= MOST_ROWS:
        return [table]
    half = (len(table) + 1) // 2
    return [table.iloc[:half], table.iloc[half:]]


def input_parts(result: xr.Dataset, preview: Preview | None, files: Mapping[str, bytes]) -> list[Part]:
    result, curves = described(result), [Part("", [curve]) for curve in (preview.curves if preview else ())]
    return [
        *_values(result), *_life(result), *_sweep(result), *_random(result, preview), *_correlation(result),
        *_ground(result, files), *_tables(result, preview), *_observed(result), *curves,
    ]  # fmt: skip


def _values(result: xr.Dataset) -> Iterator[Part]:
    glossary, rows, fixed = Glossary(result), input_rows(result), fixed_inputs(result)
    specs = [spec for group in grouped_inputs(glossary.model).values() for spec in group] if glossary.model else []
    labels = {spec.name: label_of(spec) for spec in specs}
    labels |= {name: glossary.key_words(name) for name in fixed if name not in glossary.inputs}
    random = glossary.study.get("random") or {}
    shown = [
        (capital(label), str(rows[key]))
        for name, label in labels.items()
        if (key := f"inputs.{name}") in rows and not (name in random and rows[key].is_default)
    ]
    if shown:
        yield Part("Values", _halves(_table(shown, "Input", "Value")))


def _life(result: xr.Dataset) -> Iterator[Part]:
    if not (life := Glossary(result).life):
        return
    targets = {
        "Target for the annual β": (life.annual_beta, annual_target_source(result)),
        f"Target for β {period_words(life)}": (target_beta(result), target_source(result)),
    }
    rows = [("Years survived", str(life.survived)), ("Age at the end of the life", str(life.until))]
    rows += [
        (title, f"{beta:g}, {source or 'as given'}") for title, (beta, source) in targets.items() if beta is not None
    ]
    remark = "The remaining life is the whole years before the annual β first falls below its target."
    yield Part("Service life", [_table(rows, "Input", "Value")], [remark])


def _sweep(result: xr.Dataset) -> Iterator[Part]:
    glossary, rows = Glossary(result), []
    for dim in (dim for dim in glossary.sweep if dim != "correlation"):
        labels, given, spec = labels_with_unit(result[dim]), glossary.study["sweep"][dim], glossary.inputs.get(dim)
        if isinstance(given, dict) and "count" not in given:
            labels = [f"{label}: {as_text(input_in_words(spec, value))}" for label, value in given.items()]
        if len(labels) > _MOST_LISTED:
            labels = [f"{len(labels):,} values, {labels[0]} to {labels[-1]}"]
        rows.append((capital(words(result[dim])), "; ".join(labels)))
    if rows:
        yield Part("Swept", [_table(rows, "Input", "Values")])


def _random(result: xr.Dataset, preview: Preview | None) -> Iterator[Part]:
    if not (random := Glossary(result).study.get("random")):
        return
    variables = preview.random_variables if preview else {}
    tables = [random_variables_table(variables.values())] if variables else []
    is_swept = any(dim not in ("correlation", "analysis") for dim in Glossary(result).sweep)
    with_numbers = {name for name, variable in variables.items() if not math.isnan(variable.mean)}
    further = [name for name, keys in random.items() if name not in with_numbers or {*(keys or ())} - _IN_THE_TABLE]
    remarks = [
        f"{capital(label)}: {as_text(random_in_words(random[name]))}"
        for name, label in zip(further, variable_labels(result, further), strict=True)
    ]
    if Glossary(result).life:
        remarks.append("The numbers of a variable that renews describe one draw. The others keep one value for life.")
    yield Part("Random variables", tables, remarks, is_at_first_point=is_swept and bool(tables))


def _correlation(result: xr.Dataset) -> Iterator[Part]:
    glossary, names = Glossary(result), variable_names(result)
    if "correlation" in glossary.sweep:
        given, labels = glossary.study["sweep"]["correlation"], result["correlation"].attrs[CASES]
        cases = zip(labels, given.values() if isinstance(given, dict) else given, strict=True)
        rows = [(label, CorrelationCase.of(pairs, names).in_full()) for label, pairs in cases]
        yield Part("Correlation cases", [_table(rows, "Case", "Correlates, by Pearson's coefficient")])
    elif pairs := glossary.study.get("correlation"):
        yield Part("Correlation", [_table(CorrelationCase.of(pairs, names).pairs, "Variable", "With", "Coefficient")])
    elif len(glossary.study.get("random") or ()) > 1:
        yield Part("", remarks=["The variables are independent of each other."])


def _ground(result: xr.Dataset, files: Mapping[str, bytes]) -> Iterator[Part]:
    if not (ground := Glossary(result).study.get("ground")):
        return
    yield Part("Ground", remarks=[in_plain_words(as_text(ground), {})])
    with suppress(InputError):  # the site file is not available
        swept = next((result[dim].values for dim in ("ground.borehole", "borehole") if dim in result.dims), None)
        logs = site_logs(ground, files_at_hand(files), swept)
        yield from (Part(f"Log of {name}", _halves(log)) for name, log in logs.items() if len(log))


def _tables(result: xr.Dataset, preview: Preview | None) -> Iterator[Part]:
    glossary = Glossary(result)
    for spec in (spec for spec in glossary.inputs.values() if isinstance(spec, Table)):
        # Typed rows are shown with their formulas. Rows from a file exist only in the checked study.
        if typed := (glossary.study.get("inputs") or {}).get(spec.name):
            table = pd.DataFrame(typed).map(as_text, na_action="ignore").fillna("")
        else:
            table = preview.table(spec) if preview else pd.DataFrame()
        if len(table):
            table = table.rename(columns={column.name: input_heading(column) for column in spec.columns})
            is_swept = not typed and any(dim.startswith("ground.") or dim == spec.name for dim in glossary.sweep)
            yield Part(capital(label_of(spec)), _halves(table), is_at_first_point=is_swept)


def _observed(result: xr.Dataset) -> Iterator[Part]:
    glossary = Glossary(result)
    entries = [result_text(as_text(entry), glossary) for entry in glossary.study.get("observed") or ()]
    given, varied = glossary.study.get("inputs") or {}, (*glossary.sweep, glossary.solved_input)
    tested = [glossary.setting(name, as_text(given[name])) for name in varied if name and name in given]
    if entries and tested:
        entries.append(f"Unless an observation says otherwise, it was made with {listed(tested)}.")
    if entries:
        yield Part("Observations", remarks=[capital(text) for text in entries])
    if measured := glossary.study.get("measured"):
        texts = [capital(glossary.label(name) + f": {as_text(value)}") for name, value in measured.items()]
        yield Part("Measured, for comparison", remarks=texts)


def method_part(result: xr.Dataset) -> Part:
    glossary = Glossary(result)
    study, names = glossary.study, names_of(glossary.model)
    declared, user_margins = glossary.model.limit_states if glossary.model else (), study.get("limit_states") or {}
    margins = {state.name: in_plain_words(state.help, names) for state in declared} | user_margins
    checked = [state for state in result.coords.get("limit_state", xr.DataArray([])).values.tolist() if state != SYSTEM]
    rows = [
        (glossary.limit_state_words(name) + ("" if name in checked else " (not checked)"), str(margin))
        for name, margin in margins.items()
        if name in checked or name in user_margins
    ]
    tables = [_table(rows, "Limit state", "Margin, which fails at zero or less")] if rows else []
    if study.get("outputs"):
        tables.append(_table(((name, str(text)) for name, text in study["outputs"].items()), "Output", "Expression"))
    return Part("", tables, list(_method_sentences(result, checked)))


def _options_text(method: Method) -> str:
    """List a method's options. One that works towards a target may stop early, so its `samples` is an upper limit."""
    names = {"samples": "most samples" if method.open_ended else "samples", "target_cov": "target c.o.v."}
    options = method.model_dump(mode="json", exclude={"surrogate"}, exclude_none=True)
    if surrogate := surrogate_of(method):
        options |= {"most true calls for the surrogate": surrogate.evaluations, "calls at a time": surrogate.batch_size}
    return "; ".join(
        f"{names.get(key) or plain_words(key)} {f'{value:,}' if type(value) is int else as_text(value)}"
        for key, value in options.items()
    )


def _method_sentences(result: xr.Dataset, checked: list[str]) -> Iterator[str]:
    glossary = Glossary(result)
    if glossary.is_methods("beta"):
        target, states = target_beta(result), listed(list(map(glossary.limit_state_words, checked)))
        aim = "No target is given, so there is no verdict." if target is None else f"The target is β = {target:g}."
        if glossary.life and target is not None:
            aim = f"The target is β = {target:g} {period_words(glossary.life)}."
        yield f"{aim} The system fails if any of {states} does." if len(checked) > 1 else aim
        if target is not None and is_sampled(result) and not glossary.solved_input:
            yield "A sampled β meets the target only if its whole 95 % interval does."
    for method in glossary.methods.values():
        about, options = (type(method).__doc__ or "").splitlines()[0], _options_text(method)
        yield f"Method {method_words(method.name)}. {about}" + (f" Options: {options}." if options else "")
    if text := reached(result):
        yield text
    if solve := glossary.study.get("solve"):
        goal = solve_goal(result)
        if (aimed_at := solve.get("limit_state") or SYSTEM) != SYSTEM:
            goal += f" in the limit state {glossary.limit_state_words(aimed_at)}"
        yield (
            f"The {glossary.label('tried')} was sought between {listed(list(map(as_text, solve['between'])))}, "
            f"for {goal}. All results are at that solution."
        )
    if solver := glossary.study.get("solver"):
        yield f"The solver is the study's own: {as_text(solver)}."
