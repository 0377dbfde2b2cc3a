"""Equilibrium for a batch of samples, with a slower second try for those that Newton's method loses."""

from typing import NamedTuple

import numpy as np

from betagrid.arrays import Array
from betagrid.models.contract import Status
from betagrid.models.frame.kernel.assembly import Scratch
from betagrid.models.frame.kernel.layout import Frame
from betagrid.models.frame.kernel.newton import equilibrate
from betagrid.models.frame.kernel.properties import LOAD_SHARE, Properties
from betagrid.models.frame.kernel.recording import Extras, Record, empty_record
from betagrid.models.frame.kernel.sparse import Pattern
from betagrid.models.lanes import packed, table

_LEAST_LOAD_STEP = 2.0**-10
"""As a share of the whole load. A sample that cannot take so small a step has reached its limit."""
_NEAR_THE_LIMIT = 2.0**-6
"""A longer step may overshoot into an unstable state that loading would never reach."""


class Equilibrium(NamedTuple):
    """Where `status` is not OK, the rest means nothing."""

    displacement: Array
    record: Record
    status: Array
    stepped: Array
    """Whether the sample was loaded in steps."""


def solve(
    frame: Frame, pattern: Pattern, properties: Properties, extras: Extras, guess: Array | None = None
) -> Equilibrium:
    """The first guess of the displacement is a table as `lanes.packed` makes it."""
    if guess is None:
        guess = table(frame.freedoms, properties.samples)
        guess[:] = 0
    found = _newton(frame, pattern, properties, extras, guess)
    if frame.nonlinear and (lost := np.flatnonzero(found.status)).size:
        retried = _load_in_steps(frame, pattern, properties.of_samples(lost), extras)
        parts = retried.displacement, *retried.record, retried.status
        for whole, part in zip((found.displacement, *found.record, found.status), parts, strict=True):
            whole[..., lost] = part
        found.stepped[lost] = True
    return found


def _newton(frame: Frame, pattern: Pattern, properties: Properties, extras: Extras, displacement: Array) -> Equilibrium:
    samples = properties.samples
    record, status = empty_record(frame, extras, samples), table(1, samples)
    equilibrate(
        frame, pattern, properties, displacement, record, extras, status, Scratch.of(frame, pattern, properties)
    )
    trimmed = Record(*(values[:, :samples] for values in record))
    return Equilibrium(displacement[:, :samples], trimmed, status[0, :samples].astype(np.int8), np.zeros(samples, bool))


def _load_in_steps(frame: Frame, pattern: Pattern, properties: Properties, extras: Extras) -> Equilibrium:
    """Raise loads and initial tensions together from zero, halving a step that fails.

    A sample that cannot pass some load has lost stability if a short step beyond it met an unstable state.
    """
    samples = properties.samples
    reached, step = np.zeros(samples), np.full(samples, 0.5)
    displacement = np.zeros((frame.freedoms, samples))
    unstable = np.zeros(samples, dtype=bool)
    shared = properties.with_rows(np.array([LOAD_SHARE]), reached[None])
    while (going := np.flatnonzero((reached < 1) & (step >= _LEAST_LOAD_STEP))).size:
        share = np.minimum(reached[going] + step[going], 1)
        shared.varied[-1, going] = share
        trial = _newton(
            frame, pattern, shared.of_samples(going), Extras(), packed([displacement[:, going]], going.size)
        )
        passed = trial.status == Status.OK
        displacement[:, going[passed]] = trial.displacement[:, passed]
        reached[going[passed]] = share[passed]
        step[going[~passed]] /= 2
        unstable[going[~passed]] |= (trial.status[~passed] == Status.UNSTABLE) & (
            step[going[~passed]] < _NEAR_THE_LIMIT
        )
    last = _newton(frame, pattern, properties, extras, packed([displacement], samples))
    failure = np.where(unstable, Status.UNSTABLE, Status.NOT_CONVERGED)
    return last._replace(status=np.where(reached < 1, failure, last.status))
