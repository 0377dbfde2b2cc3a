"""A study's defaults are written into it when it is submitted, so that it keeps its meaning when they change."""

from collections.abc import Collection, Mapping
from itertools import combinations
from typing import Any

from betagrid.models.built_in import built_in
from betagrid.studies.grid import Grid
from betagrid.studies.schema import StudyFile
from betagrid.studies.sweep import corners


def with_known_keys(data: Any, known: Mapping[str, Any]) -> Any:
    """A variable that the model knows keeps its family where the study gives only a mean or a spread."""
    if data is None or data == {}:
        return dict(known)
    if known and isinstance(data, dict) and data.keys() <= {"mean", "cov", "std"}:
        return {"distribution": known["distribution"], **data}
    return data


def with_model_errors(document: Mapping[str, Any], file: StudyFile, grid: Grid) -> dict[str, Any] | None:
    """A reliability study with its model's own errors as random variables, if it neither names nor fixes some."""
    model = built_in(grid.model.base)
    if not (model.known_variables and grid.is_for_reliability):
        return None
    errors = model.model_errors([grid.case(indices).design for indices in corners(grid.dimensions)])
    if not (added := [name for name in errors if name not in (*file.inputs, *file.sweep, *file.random)]):
        return None
    completed = {**document, "random": file.random | {name: dict(model.known_variables[name]) for name in added}}
    # Independent errors would partly cancel in mixed ground, and real ones do not.
    pairs = [[*pair, model.model_error_correlation] for pair in combinations(added, 2)]
    if pairs and not any(method.needs_independence for method in grid.methods):
        completed["correlation"] = [*file.correlation, *pairs]
        if cases := file.sweep.get("correlation"):
            labelled = cases if isinstance(cases, dict) else dict(enumerate(cases))
            longer = {label: [*(case or ()), *pairs] for label, case in labelled.items()}
            completed["sweep"] = document["sweep"] | {
                "correlation": longer if labelled is cases else [*longer.values()]
            }
    return completed


def with_defaults(
    document: Mapping[str, Any], file: StudyFile, grid: Grid, from_files: Collection[str], of_ground: Mapping[str, Any]
) -> dict[str, Any]:
    """`from_files` are the inputs that files give, and `of_ground` the defaults of the keys under `ground`."""
    given, known = {*file.inputs, *file.sweep, *from_files}, built_in(grid.model.base).known_variables
    inputs = grid.model.base.inputs if file.solver is None else ()
    of_inputs = {
        spec.name: spec.default for spec in inputs if spec.name not in given and spec.default not in (None, ())
    }
    written = {
        "ground": file.ground | {key: value for key, value in of_ground.items() if file.ground.get(key) is None},
        "random": {name: with_known_keys(data, known.get(name, {})) for name, data in file.random.items()},
        "defaults": of_inputs | file.defaults,
    }
    if "ground" in (document.get("inputs") or {}) and file.ground:
        document = {**document, "inputs": file.inputs}
    return {**document, **{key: value for key, value in written.items() if value}}
