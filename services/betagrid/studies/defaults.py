"""A study's defaults are written into it when it is submitted, so that it keeps its meaning when they change."""

from collections.abc import Collection, Iterable, Mapping
from itertools import combinations
from typing import Any

from betagrid.findings import Finding, Weight
from betagrid.models.declarations import Input
from betagrid.models.extended import ExtendedModel
from betagrid.studies.grid import Grid
from betagrid.studies.schema import StudyFile
from betagrid.studies.sweep import corners
from betagrid.studies.targets import USUAL_CLASS


def with_known_keys(file: StudyFile, known: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """Complete the entries under `random`. A variable that the model knows gets its distribution and mean from it."""
    entries = dict(file.random)
    for name in known.keys() & entries.keys():
        if not (data := entries[name]):
            entries[name] = dict(known[name])
        elif isinstance(data, dict) and data.keys() <= {"distribution", "mean", "cov", "std"}:
            kept = ("distribution",) if name in (*file.inputs, *file.sweep) else ("distribution", "mean")
            entries[name] = {key: known[name][key] for key in kept} | data
    return entries


def with_model_errors(document: Mapping[str, Any], file: StudyFile, grid: Grid) -> dict[str, Any] | None:
    """Add the model errors that a reliability study does not set itself. Return None if there is nothing to add."""
    model = grid.model.base
    if not (model.known_variables and grid.is_for_reliability):
        return None
    designs = [grid.case(indices).design for indices in corners(grid.dimensions)]
    errors = model.model_errors(designs, grid.first_case.uncertain)
    added = {name: None for name in errors if name not in (*file.inputs, *file.sweep, *file.random)}
    completed = {**document, "random": file.random | added} if added else dict(document)
    random = [name for name in errors if name in (*file.random, *added)]
    if len(random) > 1 and not any(method.needs_independence for method in grid.methods):

        def with_pairs(stated: Any) -> Any:
            """Add the model errors' correlations. Independent errors would partly cancel out, and real ones do not."""
            if not isinstance(stated := stated or [], list):
                return stated
            pairs = (pair for pair in combinations(random, 2) if not any(_mentions(entry, pair) for entry in stated))
            return [*stated, *([*pair, model.model_error_correlation] for pair in pairs)]

        completed["correlation"] = with_pairs(file.correlation)
        if cases := file.sweep.get("correlation"):
            labelled = cases if isinstance(cases, dict) else dict(enumerate(cases))
            longer = {label: with_pairs(case) for label, case in labelled.items()}
            completed["sweep"] = document["sweep"] | {
                "correlation": longer if labelled is cases else [*longer.values()]
            }
    return None if completed == document else completed


def _mentions(correlation: Any, pair: tuple[str, str]) -> bool:
    return all(name in str(correlation) for name in pair)


def with_defaults(
    document: Mapping[str, Any], file: StudyFile, grid: Grid, from_files: Collection[str], of_ground: Mapping[str, Any]
) -> dict[str, Any]:
    """Write the defaults in. `from_files` names the inputs that files give; `of_ground` has those under `ground`."""
    given, known = {*file.inputs, *file.sweep, *from_files}, grid.model.base.known_variables
    inputs = grid.model.base.inputs if file.solver is None else ()
    of_inputs = {
        spec.name: spec.default for spec in inputs if spec.name not in given and spec.default not in (None, ())
    }
    written: dict[str, Any] = {
        "ground": file.ground | {key: value for key, value in of_ground.items() if file.ground.get(key) is None},
        "random": with_known_keys(file, known),
        "defaults": of_inputs | file.defaults,
    }
    if grid.life:
        written["life"] = {**file.life, "annual_beta": _or_usual_class(file.life.get("annual_beta"))}
        written["target_beta"] = _or_usual_class(file.target_beta) if file.solve.get("beta") is None else None
    return {**document, **{key: value for key, value in written.items() if value}}


def _or_usual_class(target: Any) -> Any:
    return USUAL_CLASS if target is None else target


def unlike_todays(study: Mapping[str, Any], declared: Iterable[Input]) -> dict[str, Any]:
    """The stored defaults that a study still uses, and that differ from today's."""
    given = {name for section in ("inputs", "sweep", "ground") for name in study.get(section) or ()}
    todays = {spec.name: spec.default for spec in declared if spec.name not in given}
    return {name: value for name, value in (study.get("defaults") or {}).items() if todays.get(name, value) != value}


def notes_on_defaults(file: StudyFile, model: ExtendedModel) -> list[Finding]:
    kept = [f"{name} {value}" for name, value in unlike_todays(dict(file), model.inputs.values()).items()]
    text = "The study keeps earlier defaults, which can overstate safety: {defaults}."
    return [Finding("earlier_defaults", text, {"defaults": ", ".join(kept)}, weight=Weight.GRAVE)] if kept else []
