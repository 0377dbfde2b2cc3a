"""What a reader must know before trusting a result's numbers."""

import json
from dataclasses import dataclass

import pandas as pd
import xarray as xr

STATUS_MEANINGS = {
    "overloaded": "The load is beyond the capacity.",
    "unstable": "The structure loses stability.",
    "not_converged": "The solver found no equilibrium.",
    "out_of_range": "The inputs are outside what the model can take.",
    "undefined": "An expression or a formula has no value here.",
    "no_design_point": "FORM found no point of failure for some limit state. Method auto can tell if it has one.",
    "pending": "Not all of the work is in yet.",
    "lost": "Some of the work failed. Any numbers rest on the remainder.",
}


@dataclass(frozen=True)
class Caution:
    kind: str
    """status, flag, note or assumption."""
    name: str
    text: str
    points: int | None = None
    """How many of the dataset's points it applies to, for a status or a flag."""


def cautions(dataset: xr.Dataset) -> list[Caution]:
    """For a whole result or any slice of it."""
    counts = pd.Series(dataset["status"].values.ravel()).value_counts()
    found = [
        Caution("status", str(word), STATUS_MEANINGS.get(str(word), ""), int(n))
        for word, n in counts.items()
        if word != "ok"
    ]
    if "flags" in dataset:
        raised = dataset["flags"].sum([dim for dim in dataset["flags"].dims if dim != "flag"]).values
        named = zip(dataset["flag"].values, dataset["flag_help"].values, raised, strict=True)
        found += [Caution("flag", name, text, int(count)) for name, text, count in named if count]
    return found + [
        Caution(key[:-1], "", text) for key in ("notes", "assumptions") for text in json.loads(dataset.attrs[key])
    ]
