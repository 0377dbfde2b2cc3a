"""Traffic in its worst position: what is read as the unit load moves, and the envelopes as a solution."""

from dataclasses import replace
from typing import Any

import numpy as np

from betagrid.arrays import Array
from betagrid.models.frame.kernel import influence
from betagrid.models.frame.kernel.influence import AXIAL, MINUS_FIBRE, MOMENT, PLUS_FIBRE, SHEAR, Survey
from betagrid.models.frame.kernel.layout import STAY, records
from betagrid.models.frame.kernel.properties import (
    Properties,
)
from betagrid.models.frame.kernel.recording import PLACES, Extras
from betagrid.models.frame.solution import Envelope, Solution
from betagrid.models.frame.structure import Structure

_BESIDE = 1e-9
"""The two sides of a point lie this share of the member apart."""


class Traffic:
    """`pieces` is the number into which the points of the deck, and the probes of stress, divide each member."""

    def __init__(self, structure: Structure, pieces: Array) -> None:
        self._structure, self.pieces = structure, pieces
        self._sides = _sides(structure, pieces)
        self._firsts = np.cumsum([0, *(pieces[:-1] + 1)])
        self._members = np.repeat(np.arange(len(pieces)), pieces + 1)
        self._places = (np.arange(len(self._members)) - self._firsts[self._members]) / pieces[self._members]
        self._ends = np.column_stack([self._firsts, self._firsts + pieces]).ravel()

    def ranges(self, properties: Properties, dead: Solution) -> tuple[Array, Array]:
        """Of each member's moment, where that is greatest and then at its places, and of its axial force.

        Both are (members, values, samples).
        """
        every = np.arange(len(self.pieces))
        wanted = {
            "along": (self._members, MOMENT, self._places),
            "places": (every.repeat(len(PLACES)), MOMENT, np.tile(PLACES, len(every))),
            "axial": (every, AXIAL, 0.5),
        }
        along, places, axial = (each.high - each.low for each in self._read(properties, dead, wanted, False).values())
        peaks = np.maximum.reduceat(along, self._firsts)[:, None]
        return np.hstack([peaks, places.reshape(len(every), len(PLACES), -1)]), axial[:, None]

    def solution(self, properties: Properties, dead: Solution, extras: Extras, motion: bool) -> Solution:
        """`motion` is whether displacements and reactions are wanted."""
        every = np.arange(len(self.pieces))
        ends = every.repeat(2), np.tile([0.0, 1.0], len(every))
        wanted: dict[str, tuple[Any, ...]] = {
            "fibre_stress": (
                self._members.repeat(2),
                np.tile([PLUS_FIBRE, MINUS_FIBRE], len(self._members)),
                self._places.repeat(2),
            ),
            "mean_axial": (every, AXIAL, 0.5),
        }
        if extras.ends:
            wanted |= {"end_axial": (ends[0], AXIAL, ends[1]), "end_moment": (ends[0], MOMENT, ends[1])}
        if extras.diagrams:
            wanted["moment"] = every.repeat(len(PLACES)), MOMENT, np.tile(PLACES, len(every))
            wanted |= {"along": (self._members, MOMENT, self._places), "shear": (ends[0], SHEAR, ends[1])}
        found: dict[str, Any] = self._read(properties, dead, wanted, motion)

        fibres = found.pop("fibre_stress")
        high, low = (side.reshape(-1, 2, properties.samples) for side in fibres)
        tensile, stress = high.max(axis=1), np.maximum(high, -low).max(axis=1)
        is_stay = (self._structure.shape.kinds == STAY).repeat(2)[:, None]
        found |= {
            "fibre_stress": fibres.at((2 * self._ends[:, None] + np.arange(2)).ravel()),
            "end_stress": np.where(is_stay, tensile[self._ends], stress[self._ends]),
            "peak_stress": np.maximum.reduceat(stress, self._firsts),
        }
        if extras.diagrams:
            found["peak_moment"] = np.maximum.reduceat(abs(found.pop("along").worst), self._firsts)
            found["deflection"] = np.nan * dead.deflection
            found["peak_shear"] = np.maximum.reduceat(abs(found.pop("shear").worst), 2 * every)
        return replace(dead, **found)

    def _read(
        self, properties: Properties, dead: Solution, wanted: dict[str, tuple[Any, ...]], motion: bool
    ) -> dict[str, Envelope]:
        """Each wanted part is given by its probes' members, what they read, and their places."""
        frame, pattern = self._structure.frame, self._structure.pattern
        parts = {name: np.rec.fromarrays(np.broadcast_arrays(*each), influence.PROBE) for name, each in wanted.items()}
        spring_rows = np.full(frame.freedoms, -1)
        spring_rows[frame.springs.freedom] = frame.springs.row
        spring_rows[frame.held] = -1
        watches = [(freedom, -1, 0) for freedom in range(frame.freedoms * motion)]
        watches += [(freedom, spring_rows[freedom], 1) for freedom in frame.supports if motion]
        probes = np.concatenate(list(parts.values())).view(np.recarray)
        survey = Survey(self._sides, probes, records(watches, influence.WATCH))
        both = influence.envelopes(frame, pattern, properties, dead.displacement.high, survey)
        sizes = [*map(len, parts.values()), frame.freedoms]
        *probed, displacement, reaction = np.split(both, np.cumsum(sizes), axis=1)
        found = {name: Envelope(*values) for name, values in zip(parts, probed, strict=True)}
        if motion:
            displacement[:, frame.held] = 0
            found["displacement"] = Envelope(*(displacement + dead.displacement.high))
            found["reaction"] = Envelope(*(reaction + dead.reaction.high))
        return found


def _sides(structure: Structure, pieces: Array) -> Any:
    """For the trapezoidal rule. Members that meet at a node share its point."""
    sides: list[tuple[int, float, float]] = []
    at_nodes: dict[int, list[tuple[int, float, float]]] = {}
    for member in structure.deck.tolist():
        count = pieces[member]
        half = structure.frame.chords.length[member] / count / 2
        sides += [(member, piece / count + way, half) for piece in range(1, count) for way in (-_BESIDE, _BESIDE)]
        for node, place in zip(structure.shape.ends[member].tolist(), (_BESIDE, 1 - _BESIDE), strict=True):
            at_nodes.setdefault(node, []).append((member, place, half))
    for meeting in at_nodes.values():
        # A lone end has the node itself as its other side, which no member carries.
        lone = meeting[-1][0], 2 * round(meeting[-1][1]) - meeting[-1][1], 0.0
        sides += meeting if len(meeting) % 2 == 0 else [*meeting, lone]
    # In the order of the members, so that few of them are loaded by the points that are taken together.
    pairs = np.array(sides, influence.SIDE).reshape(-1, 2)
    return pairs[np.argsort(pairs["member"][:, 0], kind="stable")].ravel().view(np.recarray)
