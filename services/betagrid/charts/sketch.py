"""A study's structure as it was typed, before anything is computed."""

from collections.abc import Mapping
from typing import Any

import plotly.graph_objects as go

from betagrid.charts.face import face_of
from betagrid.errors import InputError
from betagrid.models import model_if_installed
from betagrid.models.structural import structural
from betagrid.studies.document import plain_data
from betagrid.studies.study import check_study, first_design


def drawing(
    study: Mapping[str, Any], *, files: Mapping[str, bytes] | None = None, unfinished: bool = False
) -> go.Figure | None:
    """A sketch of a study's structure, or None if its model has none.

    Args:
        study: As a dict, such as `parse_study` gives.
        files: The content of the files that it names. The disk is never read.
        unfinished: Whether to draw a frame whose tables do not fit together yet, as far as they go.

    Raises:
        InputError: If the study is not valid.
    """

    def read_file(name: str) -> bytes:
        if name not in (files or {}):
            raise InputError("ground.file", f"'{name}' is not among the files. Add it.")
        return (files or {})[name]

    model = model_if_installed(str(study.get("model")))
    if model is None or (sketch := face_of(model).sketch) is None:
        return None
    if unfinished and structural(model).row_axes:
        return sketch([first_design(plain_data(study), read_file)])
    return sketch(check_study(plain_data(study), read_file).designs)
