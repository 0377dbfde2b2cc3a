"""What tells studies apart: the inputs that differ, and a label for each."""

import re
from collections.abc import Sequence

import pandas as pd
import xarray as xr

from betagrid.results.glossary import Glossary, plain_words, study_of
from betagrid.views.input_table import InputRow, input_rows

_MOST_KEYS, _LONGEST_LABEL = 2, 60
_NOT_GIVEN = "not given"
_IN_WORDS = {
    "target_beta": "target β",
    "solve.beta": "solve for β",
    "analysis.target_cov": "target c.o.v.",
    "life.annual_beta": "annual target β",
    "life.survived": "years survived",
    "life.until": "life until age",
}
_SECTIONS_OF_NAMES = ("inputs", "random", "sweep", "outputs", "limit_states")
"""The sections of a study file whose keys are names of inputs, outputs or limit states."""


def differing_inputs(results: Sequence[xr.Dataset]) -> dict[str, list[InputRow]]:
    """Each study's value for every key of the study file on which the studies differ."""
    rows = [input_rows(result) for result in results]
    for row, result in zip(rows, results, strict=True):
        row |= {
            f"inputs.{name}": InputRow("swept")
            for name in study_of(result).get("sweep") or ()
            if any(f"inputs.{name}" in r for r in rows)
        }
    values = {key: [row.get(key, InputRow(_NOT_GIVEN)) for row in rows] for row in rows for key in row}
    return {key: settings for key, settings in values.items() if len({setting.value for setting in settings}) > 1}


def differences_table(results: Sequence[xr.Dataset], labels: Sequence[str]) -> pd.DataFrame:
    rows = [[key, *map(str, settings)] for key, settings in differing_inputs(results).items()]
    table = pd.DataFrame(rows, columns=["Key", *labels])
    table.attrs["shown"] = {"Key": {row[0]: _key_words(results[0], row[0]) for row in rows}}
    return table


def labels_of(results: Sequence[xr.Dataset]) -> list[str]:
    """Label the studies by what differs, such as "300 kN" and "500 kN", or by name if that is long or ambiguous."""
    # A curve of β that was labelled with its target would be mistaken for the target line.
    differing = {key: settings for key, settings in differing_inputs(results).items() if key != "target_beta"}
    labels = [
        ", ".join(
            _setting(results[0], key, settings[number].value, len(differing) > 1) for key, settings in differing.items()
        )
        for number in range(len(results))
    ]
    if len(differing) <= _MOST_KEYS and len({*labels}) == len(labels) and max(map(len, labels)) <= _LONGEST_LABEL:
        return labels
    return [f"{number}. {result.attrs['name']}" for number, result in enumerate(results, 1)]


def _key_words(result: xr.Dataset, key: str) -> str:
    if key in _IN_WORDS:
        return _IN_WORDS[key]
    section, _, name = key.partition(".")
    words = Glossary(result).key_words(name) if section in _SECTIONS_OF_NAMES else plain_words(name)
    return words if section == "inputs" else f"{plain_words(section)} {words}".strip()


def _setting(result: xr.Dataset, key: str, value: str, is_one_of_several: bool) -> str:
    """A key and its value as text. The key is left out for a single input whose value has a unit."""
    is_clear = key.startswith("inputs.") and re.fullmatch(r"[-\d.e+]+ \S+", value)
    return value if is_clear and not is_one_of_several else f"{_key_words(result, key)} {value}"
