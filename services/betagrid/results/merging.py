"""From a study's finished shards to its result's arrays, one group of grid points at a time.

Shards merge in the order of their samples, so nothing depends on which finished first.
"""

from collections import OrderedDict, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from threading import Lock

import numpy as np

from betagrid.methods.contract import Method, MomentFlag, State
from betagrid.models.contract import Status
from betagrid.results.folder import StudyFolder
from betagrid.results.shard_files import DamagedShardError, read_shard
from betagrid.studies.running import BROKEN, REASONS, stacked, state_of
from betagrid.studies.study import CheckedStudy
from betagrid.work import Shard

_REMEMBERED_POINTS = 500
_remembered: OrderedDict[tuple[str, int], tuple[list[Shard], list[State], list[str]]] = OrderedDict()
"""The merge of a group's leading shards, so that watching a long campaign does not read them again and again."""
_memory_lock = Lock()


class Merger:
    def __init__(self, study: CheckedStudy, folder: StudyFolder, shards: list[Shard], *, final: bool) -> None:
        """A view that is not `final` leaves out a damaged shard, where a final one raises DamagedShardError."""
        self.study, self._folder, self._final = study, folder, final
        self._groups: dict[range, list[Shard]] = defaultdict(list)
        for shard in sorted(shards, key=lambda shard: (shard.work.points.start, shard.work.samples.start)):
            self._groups[shard.work.points].append(shard)
        self.reasons = dict.fromkeys(f"Shard {s.number} was given up: {s.error}" for s in shards if s.state == "lost")
        self.lost_points = 0

    def further_samples(self) -> dict[range, range]:
        """What each group of points still needs, now that all its planned shards are in."""
        further = {}
        for points, shards in self._groups.items():
            method, done = self.study.grid.method(points.start), shards[-1].work.samples.stop
            if method.extends and all(shard.state == "done" for shard in shards):
                states = [state for state in self._states(method, shards)[0] if state.get(BROKEN) != 1]
                wanted = max((method.samples_wanted(self.study.subject, state, done) for state in states), default=done)
                if wanted > done:
                    further[points] = range(done, wanted)
        return further

    def groups(self) -> Iterator[tuple[range, State]]:
        """Every group's fields, in the order of the grid."""
        for points, shards in self._groups.items():
            method = self.study.grid.method(points.start)
            arrays, whole = self._sampled(method, shards) if method.extends else self._single(shards[0])
            # More samples may yet be planned, until the study's last step has looked at them all.
            planned = shards[-1].work.samples.stop >= method.first_samples() and not method.has_target
            whole = whole and (self._final or planned)
            status = arrays.setdefault("status", np.zeros(len(points)))
            if not whole:
                status[status == Status.OK] = Status.LOST if any(s.state == "lost" for s in shards) else Status.PENDING
            self.lost_points += int((status == Status.LOST).sum())
            arrays["done"] = ~np.isin(status, (Status.LOST, Status.PENDING))
            if "sum_flags" in arrays:
                arrays |= self._flags(arrays)
            yield points, arrays

    def _flags(self, arrays: State) -> State:
        """A point has all its limit states' flags. Each of those has the point's own, but for the moments'."""
        general, layout = arrays["sum_flags"] > 0, self.study.layout
        if "limit_state_flags" not in layout.fields:
            return {"flags": general}
        own = arrays.get("sum_limit_state_flags", np.zeros((len(general), *layout.shape("limit_state_flags")))) > 0
        shared = general & [not isinstance(flag, MomentFlag) for flag in self.study.subject.flags]
        return {"flags": general | own.any(axis=1), "limit_state_flags": own | shared[:, None]}

    def _read(self, shard: Shard) -> State | None:
        if shard.state == "done":
            with suppress(*(() if self._final else (DamagedShardError,))):
                return read_shard(self._folder, shard)
        return None

    def _single(self, shard: Shard) -> tuple[State, bool]:
        if (arrays := self._read(shard)) is None:
            return {}, False
        self.reasons |= dict.fromkeys(arrays.pop(REASONS).tolist())
        return arrays, True

    def _sampled(self, method: Method, shards: list[Shard]) -> tuple[State, bool]:
        states, whole = self._states(method, shards)
        finished = [
            state if state.get(BROKEN) == 1 else state | method.finish(self.study.subject, state) for state in states
        ]
        kept = {*self.study.layout.fields, "sum_flags", "sum_limit_state_flags"}
        parts = [
            ([row], {k: np.asarray(v)[None] for k, v in state.items() if k in kept})
            for row, state in enumerate(finished)
        ]
        return stacked(parts, len(shards[0].work.points)), whole

    def _states(self, method: Method, shards: list[Shard]) -> tuple[list[State], bool]:
        """Each point's merged state, and whether every shard is in it."""
        key = str(self._folder.path), shards[0].work.points.start
        merged, states, reasons = _remembered.get(key, ([], [], []))
        if merged != shards[: len(merged)]:
            merged, states, reasons = [], [], []
        count, whole = len(merged), True
        leading = states, reasons
        for shard in shards[count:]:
            if (arrays := self._read(shard)) is None:
                whole = False
                if method.needs_first_state and not states:
                    break
                continue
            reasons = list(dict.fromkeys([*reasons, *arrays[REASONS].tolist()]))
            later = [state_of(arrays, row) for row in range(len(shard.work.points))]
            states = [_merged(method, *pair) for pair in zip(states, later, strict=True)] if states else later
            if whole:
                count, leading = count + 1, (states, reasons)
        with _memory_lock:
            _remembered[key] = (shards[:count], *leading)
            _remembered.move_to_end(key)
            while sum(len(entry[1]) + 1 for entry in _remembered.values()) > _REMEMBERED_POINTS:
                _remembered.popitem(last=False)
        self.reasons |= dict.fromkeys(reasons)
        return states, whole


def _merged(method: Method, earlier: State, later: State) -> State:
    """A point that broke in any shard has no numbers: the samples that it lost may be the ones that matter."""
    for state in (earlier, later):
        if state.get(BROKEN) == 1:
            return {key: state[key] for key in ("status", BROKEN)}
    if any(np.shape(earlier[key]) != np.shape(later[key]) for key in earlier.keys() & later.keys()):
        both = stacked(
            [([row], {k: np.asarray(v)[None] for k, v in s.items()}) for row, s in enumerate((earlier, later))], 2
        )
        earlier, later = state_of(both, 0), state_of(both, 1)
    return method.merge(earlier, later)
