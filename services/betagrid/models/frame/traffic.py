"""Traffic in its worst position: where the unit load stands, what is read, and the envelopes as a solution."""

from dataclasses import replace
from typing import Any

import numpy as np

from betagrid.arrays import Array
from betagrid.models.frame.kernel import influence
from betagrid.models.frame.kernel.influence import AXIAL, MINUS_FIBRE, MOMENT, PLUS_FIBRE, SHEAR, Survey
from betagrid.models.frame.kernel.layout import BEAM, STAY, records
from betagrid.models.frame.kernel.properties import (
    INERTIA,
    LOAD_X,
    LOAD_Y,
    MODULUS,
    SELF_WEIGHT_FACTOR,
    TRAFFIC,
    TRAFFIC_POINT,
    Properties,
)
from betagrid.models.frame.kernel.recording import PLACES, Extras
from betagrid.models.frame.solution import Envelope, Solution
from betagrid.models.frame.structure import Structure

FEWEST_POINTS = 64
"""Along the whole deck."""
_SETTLED = 0.005
"""The points are close enough once twice as many change no envelope by this share of the greatest of its kind."""
_MOST_DOUBLINGS, _MOST_POINTS = 4, 10_000
_PIECES_OFF_THE_DECK = 16
"""For a beam whose stress may peak inside it. A parabola's top is then missed by 0.4 % at most."""
_STRAIGHT = 0.01
"""Up to this compression parameter an unloaded beam's moment exceeds that at its ends by 0.5 % at most."""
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

    @classmethod
    def fitted(cls, structure: Structure, dead: Solution) -> "Traffic":
        """With as many points as the design needs. `dead` is its solution without traffic."""
        lengths, constant, deck = structure.frame.chords.length, structure.binding.nominal.copy(), structure.deck
        pieces = np.where(_may_peak_inside(structure, constant, dead), _PIECES_OFF_THE_DECK, 1)
        pieces[deck] = np.ceil(lengths[deck] * FEWEST_POINTS / lengths[deck].sum() - _BESIDE)
        # Unit loads, so that the points do not depend on how heavy the design's traffic is.
        constant[structure.rows(TRAFFIC, deck)], constant[TRAFFIC_POINT] = 1.0, 0.0
        properties, traffic = Properties.fixed(constant), cls(structure, pieces)
        for _ in range(_MOST_DOUBLINGS):
            if 2 * pieces[deck].sum() > _MOST_POINTS:
                break
            pieces = np.where(np.isin(np.arange(len(pieces)), deck), 2 * pieces, pieces)
            finer = cls(structure, pieces)
            coarse, fine = (each._ranges(properties, dead) for each in (traffic, finer))
            if all(abs(a - b).max() <= _SETTLED * b.max() + _BESIDE for a, b in zip(coarse, fine, strict=True)):
                break
            traffic = finer
        return traffic

    def _ranges(self, properties: Properties, dead: Solution) -> list[Array]:
        """Of each member's moment, where that is greatest, and of its axial force."""
        every = np.arange(len(self.pieces))
        wanted = {"moment": (self._members, MOMENT, self._places), "axial": (every, AXIAL, 0.5)}
        moment, axial = (each.high - each.low for each in self._read(properties, dead, wanted, False).values())
        return [np.maximum.reduceat(moment, self._firsts), axial]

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


def _may_peak_inside(structure: Structure, constant: Array, dead: Solution) -> Array:
    frame = structure.frame
    modulus, inertia = (constant[structure.rows(row)] for row in (MODULUS, INERTIA))
    along_x, along_y = (structure.binding.has_terms(structure.rows(row)) for row in (LOAD_X, LOAD_Y))
    loaded = along_x | ((along_y | (constant[SELF_WEIGHT_FACTOR] != 0)) & (frame.chords.run != 0))
    compression = -dead.mean_axial.low[:, 0] * frame.chords.length**2 / (4 * modulus * inertia)
    return (structure.shape.kinds == BEAM) & (loaded | (frame.nonlinear & (compression > _STRAIGHT)))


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
    return np.rec.array(sides, influence.SIDE)
