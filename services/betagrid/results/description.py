"""A result's metadata: its coordinates and attributes."""

import json
from collections.abc import Iterable, Sequence
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np

from betagrid.arrays import Array
from betagrid.findings import Finding
from betagrid.methods.life.service_life import AGE
from betagrid.methods.outcome import Field
from betagrid.results.encoding import finding_as_data
from betagrid.studies.study import CheckedStudy

FORMAT_VERSION = 3
"""Format 2 wrote the defaults into `study`. Format 3 added `findings`, and each variable's `quantity`."""
_MOST_NOTES = 50


def field_attributes(field: Field) -> dict[str, str]:
    meaning = {"quantity": field.quantity.value} | ({"output": field.output} if field.output else {})
    return {"long_name": field.help, **meaning} | ({} if field.words or field.boolean else {"units": field.unit or "1"})


def coordinates(study: CheckedStudy) -> dict[str, tuple[str, Array, dict[str, str]]]:
    """Return the dimension, values and attributes of each coordinate."""
    labels = {d.name: (d.labels, d.help or d.name, d.unit) for d in study.grid.dimensions}
    labels |= {name: (values, name.replace("_", " ").capitalize(), "") for name, values in study.layout.axes.items()}
    if study.grid.life and AGE in labels:
        labels[AGE] = labels[AGE][0], "Age at the end of the year", "year"
    described = {}
    for name, (values, help_text, unit) in labels.items():
        is_text = not len(values) or isinstance(values[0], str)
        attributes = {"long_name": help_text} | ({} if is_text else {"units": unit or "1"})
        described[name] = name, np.array(values, dtype=object if is_text else None), attributes
    if "flag" in described:
        meanings = np.array([flag.help for flag in study.spec.flags], dtype=object)
        described["flag_help"] = "flag", meanings, {"long_name": "What the flag means"}
    return described


@cache
def _libraries() -> dict[str, str]:
    return {name: version(name) for name in ("betagrid", "numpy", "scipy", "numba", "xarray", "zarr")}


def attributes(
    study: CheckedStudy, study_id: str, computed_by: Sequence[str], reasons: Iterable[Finding], complete: bool
) -> dict[str, Any]:
    """Build the dataset's attributes. NetCDF holds only text and small numbers, so the rest is stored as JSON."""
    notes = [*study.notes, *reasons]
    if len(computed_by) > 1:
        text = "This result mixes the numbers of several versions: {versions}."
        notes.insert(0, Finding("mixed_versions", text, {"versions": " | ".join(computed_by)}))
    if (surplus := len(notes) - _MOST_NOTES) > 0:  # drop the least important notes, and keep the order
        kept = sorted(sorted(range(len(notes)), key=lambda place: notes[place].weight)[:_MOST_NOTES])
        more = Finding("more_notes", "There are {count} more notes.", {"count": surplus})
        notes = [*(notes[place] for place in kept), more]
    findings = {"notes": notes, "assumptions": study.assumptions}
    encoded = {
        "study": study.document,
        "sweep": [dimension.name for dimension in study.grid.dimensions],
        "seed": study.file.seed,
        **{kind: [finding.text for finding in listed] for kind, listed in findings.items()},
        "findings": {kind: [*map(finding_as_data, listed)] for kind, listed in findings.items()},
        "measured": study.measured,
        "computed_by": computed_by,
        "versions": _libraries(),
    }
    if study.observed_curves:
        encoded["observed_curves"] = study.observed_curves
    if study.solver:
        encoded["solver_outputs"] = study.solver.entry.outputs
    plain = {"name": study.name, "model": study.file.model, "method": study.method_names, "study_id": study_id}
    plain_numbers = {"format_version": FORMAT_VERSION, "complete": int(complete)}
    return plain | plain_numbers | {name: json.dumps(value) for name, value in encoded.items()}
