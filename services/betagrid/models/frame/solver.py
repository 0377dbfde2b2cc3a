"""Equilibrium for a batch of samples, with a slower second try for those that Newton's method loses."""

from typing import NamedTuple

import numpy as np

from betagrid.arrays import Array
from betagrid.models.contract import Status
from betagrid.models.frame.newton import equilibrate
from betagrid.models.frame.sparse import analyse
from betagrid.models.frame.structure import Forces, Frame
from betagrid.models.lanes import packed, table

_LEAST_LOAD_STEP = 2.0**-10
"""As a share of the whole load. A sample that cannot take so small a step has reached its limit."""
_NEAR_THE_LIMIT = 2.0**-6
"""A longer step may overshoot into an unstable state that loading would never reach."""


class Solution(NamedTuple):
    """Where `status` is not OK, the rest is NaN."""

    displacement: Array
    forces: Forces
    status: Array


class Solver:
    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self._pattern = analyse(len(frame.nodes), tuple(map(tuple, frame.member_nodes.tolist())))
        actions = frame.beams.dead_load, frame.beams.live_load, frame.stays.initial_tension, frame.loads.force
        self._action_rows = np.unique(np.concatenate(actions))

    def solve(self, properties: Array, samples: int, guess: Array | None = None) -> Solution:
        """`properties` and the first guess of the displacement are tables as `lanes.packed` makes them."""
        if guess is None:
            guess = table(3 * len(self.frame.nodes), samples)
            guess[:] = 0
        displacement, forces, status = self._newton(properties, guess, samples)
        lost = np.flatnonzero(status)
        if lost.size and self.frame.nonlinear:
            retried = self._load_in_steps(properties[:, lost])
            parts = retried.displacement, *retried.forces, retried.status
            for whole, part in zip((displacement, *forces, status), parts, strict=True):
                whole[..., lost] = part
            lost = np.flatnonzero(status)
        if lost.size:
            for values in (displacement, *forces):
                values[:, lost] = np.nan
        return Solution(displacement, forces, status)

    def _newton(self, properties: Array, displacement: Array, samples: int) -> Solution:
        frame = self.frame
        ends = 2 * len(frame.beams)
        forces = Forces(*(table(rows, samples) for rows in (ends, ends, len(frame.stays), len(frame.supports))))
        status, matrix = table(1, samples), table(9 * len(self._pattern.row_node))
        equilibrate(frame, self._pattern, properties, displacement, forces, status, matrix, table(len(displacement)))
        trimmed = Forces(*(values[:, :samples] for values in forces))
        return Solution(displacement[:, :samples], trimmed, status[0, :samples].astype(np.int8))

    def _load_in_steps(self, properties: Array) -> Solution:
        """Raise loads and initial tensions together from zero, halving a step that fails.

        A sample that cannot pass some load has lost stability if a short step beyond it met an unstable state.
        """
        samples = properties.shape[1]
        reached, step = np.zeros(samples), np.full(samples, 0.5)
        displacement = np.zeros((3 * len(self.frame.nodes), samples))
        unstable = np.zeros(samples, dtype=bool)
        while (going := np.flatnonzero((reached < 1) & (step >= _LEAST_LOAD_STEP))).size:
            share = np.minimum(reached[going] + step[going], 1)
            scaled = properties[:, going]
            scaled[self._action_rows] *= share
            trial = self._newton(packed([scaled], going.size), packed([displacement[:, going]], going.size), going.size)
            passed = trial.status == Status.OK
            displacement[:, going[passed]] = trial.displacement[:, passed]
            reached[going[passed]] = share[passed]
            step[going[~passed]] /= 2
            unstable[going[~passed]] |= (trial.status[~passed] == Status.UNSTABLE) & (
                step[going[~passed]] < _NEAR_THE_LIMIT
            )
        last = self._newton(packed([properties], samples), packed([displacement], samples), samples)
        failure = np.where(unstable, Status.UNSTABLE, Status.NOT_CONVERGED)
        return last._replace(status=np.where(reached < 1, failure, last.status))
