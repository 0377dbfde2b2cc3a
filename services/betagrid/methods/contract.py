"""What a method declares and how it is called. Its options are its fields.

A method turns one grid point and one range of samples into a *state* of arrays. States merge in the order of their
samples, and the merged state is finished into the result's variables.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from pydantic import BaseModel, ConfigDict

from betagrid.methods.problem import Problem, Subject
from betagrid.models.contract import Flag

State = dict[str, Any]
"""Always has `status` and `sum_flags`. Flags that bear on some limit states only go under `sum_limit_state_flags`.

On merging, keys that start with `sum_` add up and the rest stay as first.
"""


class MomentFlag(Flag):
    """It bears on means and deviations, and on no β or pf."""


@dataclass(frozen=True)
class Field:
    """A variable of the result, with the dimensions that follow the sweep's."""

    dims: tuple[str, ...]
    unit: str
    help: str
    words: tuple[str, ...] = ()
    """If there are any, the values are indices into these."""
    boolean: bool = False


class Method(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    name: ClassVar[str]
    flags: ClassVar[tuple[Flag, ...]] = ()
    assumptions: ClassVar[tuple[str, ...]] = ()
    needs_limit_state: ClassVar[bool] = False
    needs_independence: ClassVar[bool] = False
    scalars_only: ClassVar[bool] = False
    extends: ClassVar[tuple[str, ...]] = ()
    """The options that a submitted study can have raised or tightened."""
    stride: ClassVar[int] = 1
    """Ranges of samples start at multiples of this."""
    needs_first_state: ClassVar[bool] = False
    """Whether later ranges go on from what the first one found."""

    @property
    def has_target(self) -> bool:
        """Whether its results so far decide how many samples it takes."""
        return getattr(self, "target_cov", None) is not None

    def fields(self, subject: Subject) -> dict[str, Field]:
        raise NotImplementedError

    def axes(self, subject: Subject) -> dict[str, list[str] | list[float] | list[int]]:
        """The labels of the method's own dimensions."""
        return {}

    def first_samples(self) -> int:
        """The samples to plan at submission. A method that does not split counts as having one."""
        return 1

    def evaluations_per_sample(self, subject: Subject, first: bool) -> float:
        """Nominal model calls, for sizing shards."""
        return 1

    def run(self, problem: Problem, samples: range, first: State | None) -> State:
        raise NotImplementedError

    def merge(self, earlier: State, later: State) -> State:
        merged = {
            key: value + later[key] if key.startswith("sum_") and key in later else value
            for key, value in earlier.items()
        }
        return merged | {"status": np.maximum(earlier["status"], later["status"])}

    def samples_wanted(self, subject: Subject, state: State, done: int) -> int:
        """How many samples there should be in all, now that `done` are in. No more than `done` ends the study."""
        return done

    def finish(self, subject: Subject, state: State) -> State:
        """The fields, with `status` and `sum_flags`."""
        return state
