"""From a study's finished shards to its next round or its result's arrays, one group of grid points at a time.

Shards merge in the order of their samples, so nothing depends on which finished first. Only a group's latest round is
read, since its file holds all that the earlier ones found.
"""

from collections import OrderedDict, defaultdict
from collections.abc import Callable, Iterator
from threading import Lock
from typing import Any, NamedTuple, TypeVar

import numpy as np

from betagrid.arrays import Array
from betagrid.methods.contract import DirectMethod
from betagrid.methods.outcome import MomentFlag, OutcomeTable, RaisedFlags
from betagrid.models.contract import Status
from betagrid.results.folder import StudyFolder
from betagrid.results.shard_files import DamagedFileError, read_round, read_shard, write_record
from betagrid.shards import RoundId, Shard, ShardSpec, ShardState
from betagrid.solvers.call import failures_in_words
from betagrid.solvers.call_log import failed_calls
from betagrid.studies.planning import Planner, in_turns
from betagrid.studies.rounds import PointAnswers, PointProgress, Round, ShardContent, next_round, outcomes_of
from betagrid.studies.study import CheckedStudy

_Stored = TypeVar("_Stored")


class _Merged(NamedTuple):
    """A round, with the answers of some of its shards."""

    round: Round
    shards: list[Shard]
    answers: PointAnswers


_REMEMBERED_POINTS = 500
_remembered: OrderedDict[tuple[str, int], _Merged] = OrderedDict()
"""The merge of a group's leading shards, so that watching a long campaign does not read them again and again."""
_memory_lock = Lock()


class Merger:
    def __init__(self, study: CheckedStudy, folder: StudyFolder, shards: list[Shard], *, final: bool) -> None:
        """A view that is not `final` leaves out a damaged file, where a final one raises DamagedFileError."""
        self.study, self._folder, self._final = study, folder, final
        groups: dict[range, list[Shard]] = defaultdict(list)
        for shard in sorted(shards, key=lambda s: (s.spec.points.start, s.spec.round.number, s.spec.items.start)):
            groups[shard.spec.points].append(shard)
        self.latest = {
            points: [shard for shard in own if shard.spec.round == own[-1].spec.round] for points, own in groups.items()
        }
        """The shards of each group's latest round."""
        lost = (shard for shard in shards if shard.state == ShardState.LOST)
        self.reasons = dict.fromkeys(f"Shard {shard.number} was given up: {shard.error}" for shard in lost)
        self.lost_points = 0

    def store_next_round(self, number: int) -> list[ShardSpec]:
        """Write down what each group asks for, now that all its planned shards are in. Returns the shards for that."""
        planner, planned = Planner(self.study), []
        for points, shards in self.latest.items():
            if not isinstance(self.study.method(points.start), DirectMethod):
                reached, _ = self._reached(shards)
                if reached.requests:
                    checksum = write_record(self._folder.round(number, points), reached)
                    planned.append(planner.split(points, reached.requests, RoundId(number, checksum)))
        return in_turns(planned)

    def groups(self) -> Iterator[tuple[range, dict[str, Array]]]:
        """Every group's fields, in the order of the grid."""
        if self.study.solver and (failed := failed_calls(self._folder.calls)):
            self.reasons[failures_in_words(failed)] = None
        if not self.latest:  # it awaits its trial call
            count = self.study.grid.points
            yield range(count), {"status": np.full(count, Status.PENDING), "done": np.zeros(count, bool)}
        for points, shards in self.latest.items():
            direct = isinstance(self.study.method(points.start), DirectMethod)
            table, whole = self._table(shards[0]) if direct else self._finished(shards)
            status = table.status.copy()
            if not whole:
                given_up = any(shard.state == ShardState.LOST for shard in shards)
                status[status == Status.OK] = Status.LOST if given_up else Status.PENDING
            self.lost_points += int((status == Status.LOST).sum())
            marks = {"status": status, "done": ~np.isin(status, (Status.LOST, Status.PENDING))}
            yield points, {**table.values, **marks, **self._flags(table.flags, len(points))}

    def _flags(self, raised: RaisedFlags, points: int) -> dict[str, Array]:
        """A point has all its limit states' flags. Each of those has the point's own, but for the moments'."""
        spec = self.study.spec
        general = np.zeros((points, len(spec.flags)), bool)
        own = np.zeros((points, len(spec.limit_state_labels), len(spec.flags)), bool)
        for column, flag in enumerate(spec.flags):
            general[:, column] = raised.general.get(flag.name, False)
            own[..., column] = raised.by_limit_state.get(flag.name, False)
        shared = general & np.array([not isinstance(flag, MomentFlag) for flag in spec.flags], bool)
        marks = {"flags": general | own.any(axis=1), "limit_state_flags": own | shared[:, None]}
        return marks if spec.flags else {}

    def _unless_damaged(self, read: Callable[[CheckedStudy, StudyFolder, Any], _Stored], what: Any) -> _Stored | None:
        try:
            return read(self.study, self._folder, what)
        except DamagedFileError:
            if self._final:
                raise
            return None

    def _read(self, shard: Shard) -> ShardContent | None:
        return self._unless_damaged(read_shard, shard) if shard.state == ShardState.DONE else None

    def _table(self, shard: Shard) -> tuple[OutcomeTable, bool]:
        """A direct method's outcomes, and whether they are in."""
        if (content := self._read(shard)) is None:
            return OutcomeTable.blank(len(shard.spec.points), Status.OK), False
        assert isinstance(content.points, OutcomeTable)
        self.reasons |= dict.fromkeys(content.reasons)
        return content.points, True

    def _finished(self, shards: list[Shard]) -> tuple[OutcomeTable, bool]:
        """Any other method's outcomes so far, and whether it has all that it wants."""
        reached, whole = self._reached(shards)
        reasons = list(reached.reasons)
        table = outcomes_of(self.study, shards[0].spec.points, reached, reasons)
        self.reasons |= dict.fromkeys(reasons)
        return table, whole and not reached.requests

    def _reached(self, shards: list[Shard]) -> tuple[Round, bool]:
        """Where a group stands after those of a round's shards that are in, and whether that is all of them."""
        points = shards[0].spec.points
        key = str(self._folder.path), points.start
        merged = _remembered.get(key)
        if merged is None or merged.shards != shards[: len(merged.shards)]:
            if (asked := self._unless_damaged(read_round, shards[-1].spec)) is None:
                return Round((PointProgress(),) * len(points)), False
            merged = _Merged(asked, [], asked.no_answers_yet())
        asked, answers, count, whole = merged.round, merged.answers, len(merged.shards), True
        for shard in shards[count:]:
            if (content := self._read(shard)) is None:
                whole = False
                continue
            assert isinstance(content.points, PointAnswers)
            asked = Round(asked.points, tuple(dict.fromkeys([*asked.reasons, *content.reasons])))
            answers = answers.merge(content.points)
            if whole:
                count, merged = count + 1, merged._replace(round=asked, answers=answers)
        if count:
            _remember(key, merged._replace(shards=shards[:count]))
        return next_round(self.study, points, asked, answers, whole), whole


def _remember(key: tuple[str, int], merged: _Merged) -> None:
    with _memory_lock:
        _remembered[key] = merged
        _remembered.move_to_end(key)
        while sum(len(each.round.points) for each in _remembered.values()) > _REMEMBERED_POINTS:
            _remembered.popitem(last=False)
