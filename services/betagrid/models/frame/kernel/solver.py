"""Equilibrium for a batch of samples, with a slower second try for those that Newton's method loses or may mislead."""

from typing import NamedTuple

import numpy as np

from betagrid.arrays import Array
from betagrid.models.contract import Status
from betagrid.models.frame.kernel.assembly import Scratch
from betagrid.models.frame.kernel.layout import STAY, Frame
from betagrid.models.frame.kernel.newton import check_the_way, equilibrate
from betagrid.models.frame.kernel.properties import LOAD_SHARE, TENSION_SHARE, Properties
from betagrid.models.frame.kernel.recording import Extras, Record, empty_record
from betagrid.models.frame.kernel.slack import resting_shapes
from betagrid.models.frame.kernel.sparse import Pattern
from betagrid.models.lane_tables import packed, table

_LEAST_LOAD_STEP = 2.0**-10
"""As a share of the whole load. A sample that cannot take so small a step has reached its limit."""
_LEAST_STEP_OF_A_NET = 2.0**-20
"""A load far above a net's tension turns its cables a long way."""
_NEAR_THE_LIMIT = 16
"""In least steps. A longer step may overshoot into an unstable state that loading would never reach."""
_PASSES_TO_GROW = 4
"""After so many steps in a row, they double. A sample that closes in on its limit does not take as many."""
_MOST_TURNING = 0.25
"""Where a snap-through is in doubt, the chords may turn by this share more in one step. It is a far greater jump."""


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
        if frame.nonlinear:
            guess[:] = 0
    found = _newton(frame, pattern, properties, extras, guess)
    if frame.nonlinear and (doubted := np.flatnonzero(found.status + found.record.may_have_snapped[0])).size:
        retried = _load_in_steps(frame, pattern, properties.of_samples(doubted), extras)
        _replace_samples(found, doubted, retried)
        found.stepped[doubted] = True
        if (frame.members.kind == STAY).any() and (fallen := np.flatnonzero(found.status)).size:
            _let_stays_take_hold(frame, pattern, properties, extras, found, fallen)
    return found


def _replace_samples(found: Equilibrium, samples: Array, other: Equilibrium) -> None:
    parts = other.displacement, *other.record, other.status
    for whole, part in zip((found.displacement, *found.record, found.status), parts, strict=True):
        whole[..., samples] = part


def _let_stays_take_hold(
    frame: Frame, pattern: Pattern, properties: Properties, extras: Extras, found: Equilibrium, fallen: Array
) -> None:
    """Try these samples once more, from the shape in which their slack stays leave them."""

    def with_bars(bars: Frame, own: Properties) -> tuple[Array, Array]:
        at_rest = packed([np.zeros((frame.freedoms, 1))], own.samples)
        trial = _newton(bars, pattern, own, Extras(stresses=False), at_rest)
        return trial.displacement, (trial.status == Status.OK) & (trial.record.may_have_snapped[0] == 0)

    shapes, rests = resting_shapes(frame, properties.of_samples(fallen), with_bars)
    if (resting := fallen[rests]).size:
        again = _newton(
            frame, pattern, properties.of_samples(resting), extras, packed([shapes[:, rests]], resting.size)
        )
        status = np.where(again.status == Status.OK, Status.OK, found.status[resting])
        _replace_samples(found, resting, again._replace(status=status))


def _newton(frame: Frame, pattern: Pattern, properties: Properties, extras: Extras, displacement: Array) -> Equilibrium:
    samples, scratch = properties.samples, Scratch.of(frame, pattern, properties)
    record, status = empty_record(frame, extras, samples), table(1, samples)
    equilibrate(frame, pattern, properties, displacement, record, extras, status, scratch)
    # Few samples are far from the design, so they are checked together, and not each with its whole vector.
    if frame.nonlinear and (far := np.flatnonzero(record.may_have_snapped[0, :samples])).size:
        own = properties.of_samples(far)
        record.may_have_snapped[0, far] = is_unstable_on_the_way(frame, pattern, own, displacement[:, far])
    trimmed = Record(*(values[:, :samples] for values in record))
    return Equilibrium(displacement[:, :samples], trimmed, status[0, :samples].astype(np.int8), np.zeros(samples, bool))


def is_unstable_on_the_way(frame: Frame, pattern: Pattern, properties: Properties, displacement: Array) -> Array:
    unstable, moved = table(1, properties.samples), packed([displacement], properties.samples)
    check_the_way(frame, pattern, properties, moved, unstable, Scratch.of(frame, pattern, properties))
    return unstable[0, : properties.samples] > 0


def _load_in_steps(frame: Frame, pattern: Pattern, properties: Properties, extras: Extras) -> Equilibrium:
    """Loads and initial tensions rise together, as a bridge's balance each other.

    A net of cables has no stiffness without its tensions, and cannot start so. It has them from the first.
    """
    displacement, reached, unstable = _follow(frame, pattern, properties, [LOAD_SHARE, TENSION_SHARE], _LEAST_LOAD_STEP)
    if (stuck := np.flatnonzero((reached == 0) & ~unstable)).size:
        nets = properties.of_samples(stuck)
        found = _follow(frame, pattern, nets, [LOAD_SHARE], _LEAST_STEP_OF_A_NET)
        displacement[:, stuck], reached[stuck], unstable[stuck] = found
    last = _newton(frame, pattern, properties, extras, packed([displacement], properties.samples))
    failure = np.where(unstable, Status.UNSTABLE, Status.NOT_CONVERGED)
    return last._replace(status=np.where(reached < 1, failure, last.status))


def _follow(
    frame: Frame, pattern: Pattern, properties: Properties, shares: list[int], least_step: float
) -> tuple[Array, Array, Array]:
    """Raise these rows from 0 to 1, halving a step that fails. Returns the last displacement and the share there.

    Last is whether stability was lost: a short step beyond met an unstable state, or jumped to another shape.
    """
    samples = properties.samples
    reached, step, displacement = np.zeros(samples), np.full(samples, 0.5), np.zeros((frame.freedoms, samples))
    unstable = np.zeros(samples, dtype=bool)
    shared = properties.with_rows(np.array(shares), np.zeros((len(shares), samples)))
    passes = np.zeros(samples, dtype=int)
    while (going := np.flatnonzero((reached < 1) & (step >= least_step))).size:
        share, before = np.minimum(reached[going] + step[going], 1), displacement[:, going]
        shared.varied[-len(shares) :, going] = share
        trial = _newton(frame, pattern, shared.of_samples(going), Extras(), packed([before], going.size))
        jumped = (trial.status == Status.OK) & (trial.record.may_have_snapped[0] > 0)
        if jumped.any():
            after = trial.displacement
            jumped &= _largest_turn(frame, after - before) > _MOST_TURNING * _largest_turn(frame, after)
        passed = (trial.status == Status.OK) & ~jumped
        displacement[:, going[passed]], reached[going[passed]] = trial.displacement[:, passed], share[passed]
        is_short = step[going] <= _NEAR_THE_LIMIT * least_step
        unstable[going] |= ((trial.status == Status.UNSTABLE) | jumped) & is_short
        passes[going] = (passes[going] + 1) * passed
        step[going] *= np.where(passed, 1 + (passes[going] >= _PASSES_TO_GROW), 0.5)
    return displacement, reached, unstable


@np.errstate(all="ignore")
def _largest_turn(frame: Frame, moved: Array) -> Array:
    """Of any chord, to first order."""
    members, chords = frame.members, frame.chords[:, None]
    du, dv = moved[members.second_x] - moved[members.first_x], moved[members.second_y] - moved[members.first_y]
    return abs((chords.run * dv - chords.rise * du) / chords.length**2).max(axis=0)
