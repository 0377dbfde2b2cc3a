"""Computes one shard: the states of its grid points, stacked with the points as the first axis."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np

from betagrid.arrays import Array
from betagrid.errors import InputError
from betagrid.methods.contract import State
from betagrid.methods.deterministic import Deterministic
from betagrid.methods.problem import Problem
from betagrid.models.contract import Batch, Status
from betagrid.probability.streams import STRIDE
from betagrid.studies.study import CheckedStudy
from betagrid.studies.values import check_design, with_values
from betagrid.studies.variables import own_mean
from betagrid.work import Work

BROKEN = "~broken"
"""The key that marks a point with no state but its status."""
REASONS = "~reasons"
"""The key of the shard's texts that say why points are broken."""
_MOST_REASONS = 5
_log = logging.getLogger(__name__)


def run_shard(study: CheckedStudy, work: Work, first: State | None = None) -> State:
    """`first` is what the same points' first shard gave, for a method that goes on from there."""
    method, reasons = study.grid.method(work.points.start), list[str]()
    if isinstance(method, Deterministic):
        arrays = stacked(_run_batches(study, method, work.points, reasons), len(work.points))
    else:
        parts: list[tuple[Any, State]] = []
        for row, point in enumerate(work.points):
            earlier = None if first is None else state_of(first, row)
            if earlier is not None and earlier.get(BROKEN) == 1:
                state = {key: earlier[key] for key in ("status", BROKEN)}
            else:
                state = _guarded(reasons, _run_point, study, point, work.samples, earlier)
            parts.append(([row], {key: np.asarray(values)[None] for key, values in state.items()}))
        arrays = stacked(parts, len(work.points))
    return arrays | {REASONS: np.array(list(dict.fromkeys(reasons))[:_MOST_REASONS], dtype=str)}


def state_of(arrays: State, row: int) -> State:
    return {key: values[row] for key, values in arrays.items() if key != REASONS}


def stacked(parts: Sequence[tuple[Any, State]], points: int) -> State:
    """Each part fills its own rows. What a part lacks, or has less of than another, is NaN."""
    arrays = {}
    for key in dict.fromkeys(key for _, state in parts for key in state):
        own = [(rows, state[key]) for rows, state in parts if key in state]
        shape = np.max([values.shape[1:] for _, values in own], axis=0).astype(int)
        arrays[key] = np.full((points, *shape), np.nan)
        for rows, values in own:
            arrays[key][(rows, *map(slice, values.shape[1:]))] = values
    return arrays


def _guarded(reasons: list[str], compute: Any, *arguments: Any) -> State:
    """One bad point never sinks a study: it gets a status, and its reason is kept."""
    try:
        return compute(*arguments)
    except InputError as error:
        reasons.append(str(error))
        status = Status.OUT_OF_RANGE
    except MemoryError:
        raise
    except Exception as error:
        _log.exception("a grid point raised an error")
        reasons.append(f"{type(error).__name__}: {error}"[:500])
        status = Status.LOST
    return {"status": np.array(status), BROKEN: np.array(1.0)}


def _run_point(study: CheckedStudy, point: int, samples: range, first: State | None) -> State:
    case = study.grid.case(study.grid.indices(point))
    joint, constants = study.grid.joint(case)
    if case.method.needs_independence and joint.correlates_between_variables():
        raise InputError(case.correlation_place, f"method {case.method.name} has no meaning for correlated variables.")
    problem = Problem(study.subject, case.design, joint, study.file.seed, constants)
    return case.method.run(problem, samples, first) | problem.positions()


def _run_batches(
    study: CheckedStudy, method: Deterministic, points: range, reasons: list[str]
) -> list[tuple[Any, State]]:
    grid = study.grid
    indices = np.reshape(grid.indices(np.arange(points.start, points.stop)), (len(grid.shape), len(points))).astype(int)
    design_number = np.zeros(len(points), dtype=int)
    for dimension, index in zip(grid.dimensions, indices, strict=True):
        if not dimension.batched:
            design_number = design_number * len(dimension.values) + index
    order = np.argsort(design_number, kind="stable")
    varied = {
        d.key: np.asarray(d.values, dtype=float)[index]
        for d, index in zip(grid.dimensions, indices, strict=True)
        if d.batched
    }
    # The design only stands in for the batched inputs, so it takes them from a corner that is known to be sound.
    sound = {d.key: min(d.values) if d.continuous else d.values[0] for d in grid.dimensions if d.batched}
    wanted = frozenset(output.name for output in study.subject.kept)

    def prepare(row: int) -> Any:
        case = grid.case(indices[:, row].tolist())
        design = with_values(case.design, sound, "sweep")
        means = {name: mean for name, entry in case.random.items() if (mean := own_mean(entry)) is not None}
        check_design(grid.model, design)
        return {"design": design, "means": means, "prepared": grid.model.base.prepare(design)}

    def evaluate(ready: Any, rows: Array) -> State:
        means = {name: np.full(len(rows), mean) for name, mean in ready["means"].items()}
        batch = Batch(ready["design"], len(rows), means | {key: values[rows] for key, values in varied.items()}, wanted)
        return method.run_batch(study.subject, ready["prepared"], batch)

    parts = []
    for same in np.split(order, np.flatnonzero(np.diff(design_number[order])) + 1):
        ready = _guarded(reasons, prepare, same[0])
        for rows in np.split(same, range(STRIDE, len(same), STRIDE)):
            state = ready if BROKEN in ready else _guarded(reasons, evaluate, ready, rows)
            parts.append(
                (rows, {key: np.full(len(rows), value) for key, value in state.items()} if BROKEN in state else state)
            )
    return parts
