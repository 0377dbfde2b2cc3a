"""A study's structure as it was typed, before anything is computed."""

from collections.abc import Mapping
from typing import Any

import plotly.graph_objects as go

from betagrid.charts.face import face_of
from betagrid.errors import InputError
from betagrid.models import model_if_installed
from betagrid.studies.document import plain_data
from betagrid.studies.study import check_study


def drawing(study: Mapping[str, Any], *, files: Mapping[str, bytes] | None = None) -> go.Figure | None:
    """A sketch of a study's structure, or None if its model has none.

    Args:
        study: As a dict, such as `parse_study` gives.
        files: The content of the files that it names. The disk is never read.

    Raises:
        InputError: If the study is not valid.
    """

    def read_file(name: str) -> bytes:
        if name not in (files or {}):
            raise InputError("ground.file", f"'{name}' is not among the files. Add it.")
        return (files or {})[name]

    if (sketch := face_of(model_if_installed(str(study.get("model")))).sketch) is None:
        return None
    return sketch(check_study(plain_data(study), read_file).designs)
