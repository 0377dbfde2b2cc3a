"""The keys of a study file. What they may hold depends on the model, and is checked where they are used."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from betagrid.errors import InputError, suggest
from betagrid.probability.distributions import DISTRIBUTIONS

FORMAT_VERSION = 1
GREATEST_BETA = 8
"""The greatest target β. Its pf is 6e-16, and the sampling methods go no further."""
_EXPECTED = {
    "int": "Give a whole number",
    "float": "Give a number, with a decimal point if it needs one",
    "finite": "Give a number",
    "bool": "Give true or false",
    "string_type": "Give text",
    "list": "Give a list",
    "dict": "Give keys with values",
}
"""The advice for a validation error, by the start of Pydantic's error type."""
_Options = TypeVar("_Options", bound=BaseModel)


class StudyFile(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    format_version: int = FORMAT_VERSION
    name: Annotated[str, Field(max_length=200)] = ""
    description: Annotated[str, Field(max_length=5000)] = ""
    project: Annotated[str, Field(max_length=200)] = ""
    author: Annotated[str, Field(max_length=200)] = ""
    target_beta: Any = None
    model: str
    solver: Any = None
    inputs: dict[str, Any] = {}
    defaults: dict[str, Any] = {}
    ground: dict[str, Any] = {}
    tables: dict[str, Any] = {}
    random: dict[str, Any] = {}
    correlation: list[Any] = []
    sweep: dict[str, Any] = {}
    outputs: dict[str, str] = {}
    limit_states: dict[str, str] = {}
    keep: list[str] | None = None
    check: list[str] | None = None
    measured: dict[str, Any] = {}
    life: Any = None
    observed: list[Any] = []
    solve: dict[str, Any] = {}
    analysis: dict[str, Any] | str = {}
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0


class RandomEntry(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    distribution: Literal[tuple(DISTRIBUTIONS)] = next(iter(DISTRIBUTIONS))  # type: ignore[valid-type]
    mean: Any = None
    std: Any = None
    cov: Any = None
    lower: Any = None
    upper: Any = None
    shape: Any = None
    scale: Any = None
    location: Any = None
    mode: Any = None
    values: Any = None
    probabilities: Any = None
    characteristic: Any = None
    value: Any = None
    data: Any = None
    occurs: Any = None
    maximum_of: Any = None
    renews: Any = None
    return_period: Any = None
    per: Literal["group", "member"] = "group"
    correlation_length: Any = None
    describes: Literal["size", "value"] | None = None
    draws: Literal["shared", "independent"] = "shared"

    @property
    def is_a_maximum(self) -> bool:
        """Whether it is the largest of several draws."""
        return self.maximum_of not in (None, 1)

    @property
    def is_passing(self) -> bool:
        """Whether it is drawn anew every year, or more often."""
        return isinstance(self.renews, float) and self.renews <= 1

    @property
    def characteristic_probability(self) -> float | None:
        """The probability that a draw which occurs stays below the characteristic value, if there is one.

        A value with the return period R is exceeded in a year with the probability 1/R.
        """
        if self.return_period is None:
            return self.characteristic
        years = self.renews / (self.maximum_of or 1) if isinstance(self.renews, float) else 1
        return 1 + math.expm1(years * math.log1p(-1 / self.return_period)) / (self.occurs or 1)


class ObservedEntry(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    holds: str | None = None
    fails: str | None = None
    output: str | None = None
    value: Any = None
    std: Any = None
    cov: Any = None
    correlation: Any = None
    correlation_length: Any = None
    file: str | None = None
    along: str | None = None
    read: dict[str, Any] | None = None
    at: dict[str, Any] = {}
    anew: list[str] | str = []
    same: list[str] | str = []


def validated(kind: type[_Options], data: Any, place: str) -> _Options:
    """Validate `data`, and raise Pydantic's first error as an InputError. An empty key counts as not given."""
    keys = [field.alias or name for name, field in kind.model_fields.items()]
    if not isinstance(data, Mapping):
        usual = ("model", "holds", "cov", "evaluations", "until")
        example = f"{next((name for name in usual if name in keys), 'method')}: ..."
        raise InputError(place, f"expected keys with values, such as '{example}', but found {data!r:.60}.")
    for key in data:
        if key not in keys:
            raise InputError(f"{place}.{key}".lstrip("."), f"there is no key '{key}' here. {suggest(key, keys)}")
    try:
        return kind.model_validate({key: value for key, value in data.items() if value is not None})
    except ValidationError as errors:
        error = errors.errors()[0]
    where = ".".join(filter(None, [place, *(str(part) for part in error["loc"] if "[" not in str(part))]))
    if error["type"] == "missing":
        raise InputError(where, "this key is missing. Add it.")
    plain = (fix for kind, fix in _EXPECTED.items() if error["type"].startswith(kind))
    reason = next(plain, re.sub("^(Input|String) should", "It should", error["msg"].removeprefix("Value error, ")))
    raise InputError(where, f"{error['input']!r:.60} does not fit. {reason}.")
