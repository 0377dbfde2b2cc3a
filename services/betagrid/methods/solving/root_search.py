"""Where to try next, in the search for the value at which β or a margin meets its target. It calls no model.

A quick guide, such as FORM, scans the range and closes in on the first crossing. The study's own method then starts
there, and steps along the guide's curve until it meets the target or brackets it. No value leaves the range.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

_FEWEST_SCANNED, _MOST_SCANNED = 5, 17
_EDGE_RESOLUTION = 1 / 300
"""The share of the range to which the end of a stretch without numbers is located."""
_PEAK_RESOLUTION = 1 / 40
"""The share of the range to which a peak is located, since it may just reach the target."""
_WIDE_RANGE = 3
"""From this ratio of its ends, a positive range is searched in the logarithm, in which β is mostly straighter."""
_INTERPOLATED = 4
"""The most trials that an inverse polynomial passes through."""
_FIRST_ERRORS, _MORE_ERRORS, _ERRORS_TO_95 = 1.0, 0.5, 1.96
"""A first sampled trial meets the target within this many standard errors. Later ones allow more, up to 95 %."""
_NEARLY_FLAT = 0.1
"""A guide whose β changes by less than this is of no use."""


class Trial(NamedTuple):
    value: float
    excess: float
    """The amount by which β or the margin exceeds the target, or NaN if there is no number."""
    lower: float
    upper: float
    """The 95 % interval of the excess, which without sampling is the excess itself."""
    calls: float = 0
    has_unevaluated: bool = False
    """Whether samples without a value matter. They count as safe in `upper`, which is then more than sampling error."""

    @property
    def passes(self) -> bool:
        return self.excess > 0

    @property
    def cannot_tell(self) -> bool:
        """Whether no sample failed, or all did, but they were too few to show on which side the target lies."""
        # Samples without a value widen the interval too, and more samples would not narrow that.
        return math.isinf(self.excess) and self.lower <= 0 <= self.upper and not self.has_unevaluated

    @property
    def reach(self) -> float:
        """The half of its interval that lies towards the target."""
        reach = self.excess - self.lower if self.passes else self.upper - self.excess
        return reach if math.isfinite(reach) else 0.0

    @property
    def bounded_excess(self) -> float:
        """The excess, or its bound if no sample failed or all did."""
        return self.excess if math.isfinite(self.excess) else self.lower if self.passes else self.upper


class Next(NamedTuple):
    value: float
    by_guide: bool = False


class Found(NamedTuple):
    trial: Trial | None
    """The solution, or None if there is none."""


@dataclass(frozen=True)
class RootSearch:
    low: float
    high: float
    whole: bool
    tolerance: float
    resolution: float
    """A bracket that is narrower than this share of the range is not split again."""
    scan_calls: float
    """The scan gets denser while it stays within this many model calls."""
    must_pass: bool = False
    """Whether a solution may not fall short at all. A remaining life can drop by many years if it does."""

    def step(self, guides: Sequence[Trial] | None, trials: Sequence[Trial]) -> Next | Found:
        """Choose the next value from the trials so far, in order. `guides` is None if no guide would be quicker."""
        if guides is None:
            return self._alone(trials)
        if isinstance(guided := self._alone(guides), Next):
            return Next(guided.value, by_guide=True)
        known = [trial for trial in guides if math.isfinite(trial.excess)]
        if guided.trial is None and (not known or np.ptp([trial.excess for trial in known]) < _NEARLY_FLAT):
            return self._alone(trials, scanned=2)
        if not trials:
            return Next((guided.trial or nearest(known)).value)
        if (closer := self._closing_in(trials)) is not None:
            return closer
        if (value := self._along_the_guide(known, trials)) is not None:
            return Next(value)
        # The guide suggests nothing new. Its finding of no solution stands only if all trials pass or fail as it does.
        agree = (not math.isnan(trial.excess) and trial.passes == known[0].passes for trial in trials)
        return Found(None) if guided.trial is None and all(agree) else self._alone(trials, scanned=2)

    def place(self, value: float) -> float:
        """Map a value to the range from 0 at the low end to 1 at the high end."""
        if self._is_wide:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def value_at(self, place: float) -> float:
        """Invert `place`, without rounding to a whole number."""
        if not 0 < place < 1:
            return self.low if place <= 0 else self.high
        if self._is_wide:
            return self.low * (self.high / self.low) ** place
        return self.low + place * (self.high - self.low)

    @property
    def _is_wide(self) -> bool:
        return 0 < _WIDE_RANGE * self.low <= self.high

    def _untried(self, places: Sequence[float], trials: Sequence[Trial]) -> Next | None:
        tried = {trial.value for trial in trials}
        values = (round(self.value_at(place)) if self.whole else self.value_at(place) for place in places)
        return next((Next(value) for value in values if value not in tried), None)

    def _alone(self, trials: Sequence[Trial], scanned: int | None = None) -> Next | Found:
        """Search without a guide: scan, then refine the first bracket, or else look where a crossing could hide."""
        count = scanned or _FEWEST_SCANNED
        if scanned is None and len(trials) >= count:
            calls_each = np.mean([trial.calls for trial in trials[:count]])
            while count < _MOST_SCANNED and (2 * count - 1) * calls_each <= self.scan_calls:
                count = 2 * count - 1
        scan = [*np.linspace(0, 1, scanned or _FEWEST_SCANNED), *np.linspace(0, 1, count)]
        return (
            self._untried(scan, trials)
            or self._closing_in(trials, scanned=count)
            or self._untried(self._hiding_places(trials), trials)
            or Found(None)
        )

    def _closing_in(self, trials: Sequence[Trial], scanned: int = 0) -> Next | Found | None:
        """Refine the first crossing. Return None if there is none and no trial meets the target."""
        errors = min(_FIRST_ERRORS + _MORE_ERRORS * max(len(trials) - scanned - 1, 0), _ERRORS_TO_95)
        bracket = next(iter(brackets(trials)), None)
        candidates = [trial for trial in trials if bracket is None or trial.value <= bracket[1].value]
        meeting = [trial for trial in candidates if self._meets(trial, errors)]
        if meeting and not self.whole:
            return Found(min(meeting, key=lambda trial: abs(trial.excess)))
        if bracket is None:
            return None
        start, end = (self.place(trial.value) for trial in bracket)
        if bracket[1].value - bracket[0].value <= 1 if self.whole else end - start <= self.resolution:
            return Found(bracket[0] if bracket[0].passes else bracket[1])
        place = self._interpolated(trials, bracket) if self._is_converging(trials[scanned:]) else (start + end) / 2
        if self.whole:
            return Next(int(np.clip(round(self.value_at(place)), bracket[0].value + 1, bracket[1].value - 1)))
        # Kept off the ends, so that a root beside one is soon bracketed from both sides.
        return Next(self.value_at(float(np.clip(place, start + self.resolution / 2, end - self.resolution / 2))))

    def _meets(self, trial: Trial, errors: float) -> bool:
        if math.isinf(trial.excess):  # further trials could tell no more
            return trial.cannot_tell
        if self.must_pass and not trial.passes:
            return False
        reach = trial.reach
        if trial.has_unevaluated and not trial.passes:
            # `upper` counts unevaluated samples as safe. The lower half of the interval is sampling error alone.
            if math.isinf(trial.lower):
                return False
            reach = min(reach, trial.excess - trial.lower)
        return abs(trial.excess) < max(self.tolerance, errors / _ERRORS_TO_95 * reach)

    def _is_converging(self, trials: Sequence[Trial]) -> bool:
        """Whether interpolation is making progress. If not, as at a jump, the bracket is halved."""
        sizes = [abs(trial.excess) for trial in trials]
        return len(sizes) < 3 or min(sizes[-2:]) < min(sizes[:-2]) / 2

    def _interpolated(self, trials: Sequence[Trial], bracket: tuple[Trial, Trial]) -> float:
        """Find the root by inverse interpolation through the nearest trials, or else through the bracket."""
        start, end = (self.place(trial.value) for trial in bracket)
        ordered = sorted(trials)
        beside = ordered[max(ordered.index(bracket[0]) - _INTERPOLATED, 0) : ordered.index(bracket[1]) + _INTERPOLATED]
        exact = [trial for trial in beside if math.isfinite(trial.excess) and not trial.reach]
        closest = sorted(sorted(exact, key=lambda trial: abs(trial.excess))[:_INTERPOLATED])
        for through in (closest, bracket):
            excess = np.array([trial.bounded_excess for trial in through])
            if len(excess) > 1 and np.isfinite(excess).all() and abs(np.sign(np.diff(excess)).sum()) == len(excess) - 1:
                others = [np.delete(excess, row) for row in range(len(excess))]
                weights = [np.prod(rest / (rest - at)) for rest, at in zip(others, excess, strict=True)]  # Lagrange's
                if start < (place := float(np.dot(weights, [self.place(trial.value) for trial in through]))) < end:
                    return place
        return (start + end) / 2

    def _hiding_places(self, trials: Sequence[Trial]) -> list[float]:
        """Return places beside the nearest trial: towards a stretch without numbers, or on both sides of a peak."""
        ordered, known = sorted(trials), [trial for trial in trials if not math.isnan(trial.excess)]
        if not known:
            return []
        at = ordered.index(best := nearest(known))
        neighbours = [*ordered[max(at - 1, 0) : at], *ordered[at + 1 : at + 2]]
        rises = [abs(trial.excess) - abs(best.excess) for trial in neighbours]
        is_a_peak = len(rises) == 2 and all(rise > self.tolerance + best.reach for rise in rises)
        gaps = [(self.place(trial.value) - self.place(best.value), math.isnan(trial.excess)) for trial in neighbours]
        return [
            self.place(best.value) + gap / 2
            for gap, is_unknown in gaps
            if (abs(gap) > _EDGE_RESOLUTION if is_unknown else is_a_peak and abs(gap) > _PEAK_RESOLUTION)
        ]

    def _along_the_guide(self, guides: Sequence[Trial], trials: Sequence[Trial]) -> float | None:
        """Shift the guide's curve to meet the trials, which all pass or all fail, and return where it crosses."""
        usable = sorted((trial for trial in trials if math.isfinite(trial.bounded_excess)), key=lambda t: abs(t.excess))
        if not usable or not guides:
            return None
        best, places, curve = usable[0], *self._moved_guide(guides, usable[0])
        at = self.place(best.value)
        crossings = [
            start + (end - start) * before / (before - after)
            for (start, end), (before, after) in zip(pairwise(places), pairwise(curve), strict=True)
            if (before > 0) != (after > 0)
        ]
        place = min(crossings, key=lambda crossing: abs(crossing - at), default=places[np.argmin(abs(curve))])
        if len(usable) > 1 and math.isfinite(usable[1].excess) and differ(best, usable[1]):
            place = at - best.excess / self._chord(best, usable[1])
        if self.whole:  # at least one step
            step = math.copysign(max(abs(round(self.value_at(place)) - best.value), 1), place - at)
            place = self.place(float(np.clip(best.value + step, self.low, self.high))) if place != at else at
        wanted = self._untried([place], trials)
        return wanted.value if wanted else None

    def _moved_guide(self, guides: Sequence[Trial], trial: Trial) -> tuple[np.ndarray, np.ndarray]:
        places, curve = np.transpose([(self.place(guide.value), guide.excess) for guide in sorted(guides)])
        return places, curve + trial.bounded_excess - np.interp(self.place(trial.value), places, curve)

    def _chord(self, first: Trial, second: Trial) -> float:
        return (second.excess - first.excess) / (self.place(second.value) - self.place(first.value))

    def interval(self, guides: Sequence[Trial], trials: Sequence[Trial], solution: Trial) -> tuple[float, float]:
        """Return the values at which the ends of the solution's 95 % interval would meet the target.

        Each side takes the flattest slope that the guide or the trials clearly show next to the solution.
        """
        at = self.place(solution.value)
        known = [trial for trial in guides if math.isfinite(trial.excess)]
        # If no sample failed, the excess is infinite, and the solution is taken to be on the target.
        centre = solution._replace(excess=solution.excess if math.isfinite(solution.excess) else 0.0)
        curves = [[trial for trial in trials if math.isfinite(trial.excess)]]
        if known:
            _, moved = self._moved_guide(known, centre)
            curves.append([_shifted(trial, by) for trial, by in zip(sorted(known), moved, strict=True)])
        clear = [[t for t in curve if t.value != centre.value and differ(centre, t)] for curve in curves]

        def slopes(side: int) -> list[float]:
            beside = ([trial for trial in curve if (trial.value - centre.value) * side >= 0] for curve in clear)
            neighbours = (min(curve, key=lambda t: abs(t.value - centre.value)) for curve in beside if curve)
            return [self._chord(centre, trial) for trial in neighbours]

        if not (closest := slopes(0)):
            return self.low, self.high
        ends = []
        for side in (-1, 1):
            rises = side * closest[-1] > 0
            slope = min(abs(chord) for chord in (*closest, *slopes(side)))
            ends.append(self.value_at(at + side * (-solution.lower if rises else solution.upper) / slope))
        if self.whole:
            ends = [(math.ceil if closest[-1] > 0 else math.floor)(round(end, 9)) for end in ends]
        return min(ends[0], solution.value), max(ends[1], solution.value)


def _shifted(trial: Trial, excess: float) -> Trial:
    change = excess - trial.excess
    return trial._replace(excess=excess, lower=trial.lower + change, upper=trial.upper + change)


def differ(first: Trial, second: Trial) -> bool:
    """Whether two trials differ by well over their sampling errors."""
    return abs(first.excess - second.excess) > 2 * math.hypot(first.reach, second.reach)


def nearest(trials: Sequence[Trial]) -> Trial:
    """Return the trial nearest to the target. All must have a number."""
    return min(trials, key=lambda trial: abs(trial.excess))


def brackets(trials: Sequence[Trial]) -> list[tuple[Trial, Trial]]:
    """Return the pairs of neighbours of which one passes and the other fails, from the low end."""
    pairs = pairwise(sorted(trials))
    return [(a, b) for a, b in pairs if a.passes != b.passes and not (math.isnan(a.excess) or math.isnan(b.excess))]
