"""The stays' initial tensions, found once for the design under its dead load."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from betagrid.arrays import Array
from betagrid.models.contract import Status
from betagrid.models.frame.dead_load import DeadLoad, NoEquilibriumError
from betagrid.models.frame.kernel.solver import Equilibrium
from betagrid.models.frame.least_bending import least_bending
from betagrid.models.frame.stay_chains import StayChains
from betagrid.models.frame.structure import Structure

_MOST_STEPS = 40
_CONVERGED = 1e-6
"""A step below this share of the greatest tension."""
_JAGGED = 2.0
"""A ratio between the vertical forces of two neighbours. The three layouts of the paper's bridge stay below 1.5."""
_AT_THE_BOUND = 1 + 1e-6
_FORCES_MISSED = 0.1
"""Of a stay's own force."""
_FORCES_MET = 1e-4
"""Of the greatest that was asked for."""

Misfit = Callable[[Equilibrium, Array], Array]
"""From the states under some (stays, samples) initial tensions to what a rule wants to be zero, in that shape."""


class Tensioning(NamedTuple):
    """How the tensions of some stays are to be found."""

    rule: str
    """least_bending, final_tension, or any other for `misfit`."""
    stays: Array
    least: float
    """In kN. No rule leaves a stay with less."""
    final_tensions: Array | None = None
    misfit: Misfit | None = None
    """By default that of the trial method: no stay stretches."""


class Tensioned(NamedTuple):
    tensions: Array
    flags: dict[str, bool]
    status: Status = Status.OK


def least_tension(deck_weight: float, stays: int) -> float:
    """A tenth of a stay's share of the deck's weight (kN).

    Among many stays, those next to a tower would have to push to meet a rule. They are held at this instead.
    """
    return 0.1 * deck_weight / stays


def tensioned(structure: Structure, how: Tensioning) -> Tensioned:
    load, flags = DeadLoad(structure, how.stays), {}
    try:
        if how.final_tensions is None and not how.least:  # there is no dead load to balance
            raise NoEquilibriumError(Status.NOT_CONVERGED)
        if how.rule == "least_bending":
            tensions, final = least_bending(load, how.least)
            flags = {
                "tension_held": final.min() < _AT_THE_BOUND * how.least,
                "tensioning_is_linear": _misses(load, tensions, final),
            }
        elif how.final_tensions is not None:
            tensions = _for_forces(load, how.final_tensions)
        else:
            tensions = _by_rule(load, how)
            jagged = StayChains(structure, how.stays).unevenness(tensions) > _JAGGED
            flags = {"tension_held": tensions.min() <= how.least, "jagged_tensions": jagged}
    except NoEquilibriumError as error:
        return Tensioned(np.full(len(how.stays), np.nan), {"tensioning_failed": True}, error.status)
    return Tensioned(tensions, flags)


def _misses(load: DeadLoad, tensions: Array, forces: Array) -> bool:
    """Whether the design's own theory gives other final forces. If it has no equilibrium, its samples will say so."""
    try:
        found = load.states(tensions[:, None], load.nonlinear).record.mean_axial[load.stays, 0]
    except NoEquilibriumError:
        return False
    return bool((abs(found - forces) > _FORCES_MISSED * forces).any())


def _by_rule(load: DeadLoad, how: Tensioning) -> Array:
    """The trial method of Han, Kwon, Jung and Shin feeds each stay's force back in as its initial force until nothing
    changes. Newton's method finds the same fixed point in three or four steps, from the tensions of linear theory.
    """
    misfit = how.misfit or (lambda state, initial: state.record.mean_axial[how.stays] - initial)
    tensions = np.full(len(how.stays), 10 * how.least)
    for nonlinear in sorted({False, load.nonlinear}):
        tensions = _newton(load, misfit, how.least, tensions, nonlinear)
    return tensions


def _newton(load: DeadLoad, misfit: Misfit, least: float, tensions: Array, nonlinear: bool) -> Array:
    for _ in range(_MOST_STEPS):
        scale = tensions.max()
        # Linear theory is linear in the tensions, so that a long step is exact and spares it from rounding.
        step = scale * (1e-4 if nonlinear else 1.0)
        initial = tensions[:, None] + step * np.eye(len(tensions), len(tensions) + 1, 1)
        off = misfit(load.states(initial, nonlinear), initial)
        previous, tensions = tensions, _held_above(least, tensions, (off[:, 1:] - off[:, :1]) / step, off[:, 0])
        if abs(tensions - previous).max() < _CONVERGED * scale:
            return tensions
    raise NoEquilibriumError(Status.NOT_CONVERGED)


def _held_above(least: float, tensions: Array, slopes: Array, misfit: Array) -> Array:
    """Newton's step. The stays that would fall lowest are held at the least tension, in place of their condition."""
    held = np.zeros(len(tensions), dtype=bool)
    while True:
        matrix = np.where(held[:, None], np.eye(len(held)), slopes)
        try:
            change = np.linalg.solve(matrix, np.where(held, least - tensions, -misfit))
        except np.linalg.LinAlgError:
            raise NoEquilibriumError(Status.NOT_CONVERGED) from None
        stepped = np.where(held, least, tensions + change)
        if not stepped.min() < least:
            return stepped
        # Mirror images go together, so that rounding cannot break the symmetry.
        held |= stepped < min(least, stepped.min() + 0.01 * least)


def _for_forces(load: DeadLoad, forces: Array) -> Array:
    """Newton's method on the tensions that straight stays would need, in which the forces are nearly linear."""
    straight, step = forces, forces.max() * (1e-4 if load.nonlinear else 1.0)
    for _ in range(_MOST_STEPS):
        trials = straight[:, None] + step * np.eye(len(forces), len(forces) + 1, 1)
        initial = load.with_sag(trials, forces[:, None])
        off = load.states(initial, load.nonlinear).record.mean_axial[load.stays] - forces[:, None]
        # Statics alone may fix a stay's force. Its tension then stays as it is.
        change = np.linalg.lstsq((off[:, 1:] - off[:, :1]) / step, -off[:, 0], rcond=_CONVERGED)[0]
        if abs(change).max() < _CONVERGED * forces.max():
            if abs(off[:, 0]).max() < _FORCES_MET * forces.max():
                return initial[:, 0]
            break
        straight = straight + change
    raise NoEquilibriumError(Status.NOT_CONVERGED)
