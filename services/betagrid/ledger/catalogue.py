"""What users do with studies. Every function here checks who is asking, and nothing above this file has to."""

import json
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sql

from betagrid.errors import AccessError, InputError, NotFoundError
from betagrid.ledger.code_rights import check_admission
from betagrid.ledger.database import now, reads, writes
from betagrid.ledger.progress import (
    AFRESH,
    add_assembly,
    add_round,
    change_study,
    recount,
    restart_assembly,
    shards_so_far,
    start_over,
    supersede,
)
from betagrid.ledger.tables import ASSEMBLY, pages, shards, sources, studies
from betagrid.plans import ShardPlan
from betagrid.settings import Settings, version
from betagrid.shards import EXTERNAL, ShardsSoFar, ShardState, Source
from betagrid.status import UNFINISHED, StudyState, StudyStatus

_SAME_SUBMISSION_SECONDS = 30


@dataclass(frozen=True)
class Viewer:
    name: str
    admin: bool

    def may_steer(self, owner: str) -> bool:
        return self.admin or owner == self.name


@dataclass(frozen=True)
class Submission:
    name: str
    model: str
    method: str
    fingerprint: str
    source: Source
    points: int
    plan: ShardPlan
    bytes: int
    shared: bool


def _visible_to(viewer: Viewer) -> Any:
    return sql.true() if viewer.admin else (studies.c.owner == viewer.name) | studies.c.shared


def _find(connection: sql.Connection, viewer: Viewer, study: str, *, to_steer: bool = False) -> Any:
    query = studies.select().where(
        studies.c.id == (study if study.isascii() and study.isalnum() else ""), _visible_to(viewer)
    )
    # A private study of another user is told apart from a missing one by nothing.
    if (row := connection.execute(query).first()) is None:
        raise NotFoundError(
            f"There is no study '{study[:60]}' that you may see. Check the id against the list of studies."
        )
    if to_steer and not viewer.may_steer(row.owner):
        raise AccessError(f"Study {study} belongs to {row.owner}. Only its owner or an admin can change it.")
    return row


def _status(row: Any, viewer: Viewer, moment: float) -> StudyStatus:
    rate = left = None
    if row.state == StudyState.RUNNING and row.running_since and row.seconds_done > row.seconds_before:
        speed = (row.seconds_done - row.seconds_before) / max(moment - row.running_since, 1e-3)
        rate, left = speed * row.total / row.seconds_total, max(row.seconds_total - row.seconds_done, 0) / speed
    return StudyStatus(
        id=row.id, name=row.name, owner=row.owner, shared=row.shared, may_steer=viewer.may_steer(row.owner),
        model=row.model, method=row.method, state=row.state.value, message=row.message, points=row.points,
        done=row.done, total=row.total, lost=row.lost, shards_per_second=rate, seconds_left=left,
        created=row.created, finished=row.finished, has_result=row.result is not None,
        headline="" if row.result is None else row.headline,
    )  # fmt: skip


@reads
def status(connection: sql.Connection, viewer: Viewer, study: str) -> StudyStatus:
    return _status(_find(connection, viewer, study), viewer, now(connection))


@reads
def statuses(connection: sql.Connection, viewer: Viewer) -> list[StudyStatus]:
    moment, query = now(connection), studies.select().where(_visible_to(viewer)).order_by(studies.c.created.desc())
    return [_status(row, viewer, moment) for row in connection.execute(query)]


def source_of(connection: sql.Connection, study: str) -> Source:
    rows = connection.execute(sql.select(sources.c.name, sources.c.content).where(sources.c.study == study))
    files = {name: bytes(content) for name, content in rows}
    call_seconds = connection.execute(sql.select(studies.c.call_seconds).where(studies.c.id == study)).scalar()
    return Source(json.loads(files.pop("")), files, call_seconds)


@reads
def source(connection: sql.Connection, viewer: Viewer, study: str) -> Source:
    return source_of(connection, _find(connection, viewer, study).id)


@reads
def result_attempt(connection: sql.Connection, viewer: Viewer, study: str, *, to_steer: bool = False) -> int | None:
    """That which wrote the study's result, if it has one."""
    return _find(connection, viewer, study, to_steer=to_steer).result


@reads
def shards_to_view(connection: sql.Connection, viewer: Viewer, study: str, with_merges: bool) -> ShardsSoFar:
    return shards_so_far(connection, _find(connection, viewer, study), with_merges)


@writes
def submit(connection: sql.Connection, viewer: Viewer, new: Submission, settings: Settings) -> str:
    """The same study again, while the first is unfinished or only moments old, is taken for an accident."""
    check_admission(connection, viewer.name, viewer.admin, new.source)
    moment = now(connection)
    recent = (studies.c.state == StudyState.DONE) & (studies.c.created > moment - _SAME_SUBMISSION_SECONDS)
    same = sql.select(studies.c.id).where(
        studies.c.owner == viewer.name,
        studies.c.fingerprint == new.fingerprint,
        studies.c.state.in_(UNFINISHED) | recent,
    )
    if earlier := connection.execute(same).scalar():
        return earlier
    _check_allowance(connection, viewer.name, new.plan.seconds, new.bytes, settings)
    study = "s" + secrets.token_hex(5)
    connection.execute(studies.insert().values(
        id=study, owner=viewer.name, shared=new.shared, name=new.name, model=new.model, method=new.method,
        fingerprint=new.fingerprint, version=version(), revision=1, state=StudyState.RUNNING, message="",
        points=new.points, total=0, done=0, lost=0, seconds_total=0, seconds_done=0, seconds_before=0, bytes=new.bytes,
        created=moment, begun=moment, call_seconds=new.source.call_seconds,
    ))  # fmt: skip
    files = {**new.source.files, "": json.dumps(new.source.document).encode()}
    connection.execute(
        sources.insert(), [{"study": study, "name": name, "content": data} for name, data in files.items()]
    )
    add_assembly(connection, study)
    add_round(connection, study, new.plan)
    return study


def allowance_fault(
    connection: sql.Connection, owner: str, seconds: float, size: float, settings: Settings
) -> str | None:
    queued = sql.case((studies.c.state.in_(UNFINISHED), studies.c.seconds_total - studies.c.seconds_done), else_=0.0)
    used = connection.execute(
        sql.select(sql.func.sum(queued), sql.func.sum(studies.c.bytes)).where(studies.c.owner == owner)
    ).one()
    if (hours := (float(used[0] or 0) + seconds) / 3600) > settings.user_hours:
        return (
            f"{owner} would have {hours:,.3g} processor hours queued, over the limit of {settings.user_hours:,g}. Ask "
            "for less, cancel another study, or have BETAGRID_USER_HOURS raised."
        )
    if (stored := float(used[1] or 0) + size) > settings.user_bytes:
        return (
            f"{owner} would store {stored / 1e9:,.3g} GB, over the limit of {settings.user_bytes / 1e9:,g}. Keep fewer "
            "outputs, delete old studies, or have BETAGRID_USER_GB raised."
        )
    return None


def _check_allowance(connection: sql.Connection, owner: str, seconds: float, size: float, settings: Settings) -> None:
    if fault := allowance_fault(connection, owner, seconds, size, settings):
        raise InputError("", fault)


def _steered(connection: sql.Connection, viewer: Viewer, study: str, action: str, *states: StudyState) -> Any:
    row = _find(connection, viewer, study, to_steer=True)
    if row.state not in states:
        raise InputError(
            study, f"the study is {row.state}, and only one that is {' or '.join(states)} can be {action}."
        )
    return row


def _check_readmission(connection: sql.Connection, viewer: Viewer, row: Any) -> None:
    if row.model == EXTERNAL:
        check_admission(connection, viewer.name, viewer.admin, source_of(connection, row.id))


@writes
def pause(connection: sql.Connection, viewer: Viewer, study: str) -> None:
    _steered(connection, viewer, study, "paused", *UNFINISHED)
    change_study(connection, study, state=StudyState.PAUSED)


@writes
def resume(connection: sql.Connection, viewer: Viewer, study: str, settings: Settings) -> None:
    row = _steered(connection, viewer, study, "resumed", StudyState.PAUSED, StudyState.CANCELLED, StudyState.RUNNING)
    _check_readmission(connection, viewer, row)
    # What a cancelled study still lacks was not counted against its owner.
    seconds = row.seconds_total - row.seconds_done if row.state == StudyState.CANCELLED else 0
    _check_allowance(connection, row.owner, seconds, 0, settings)
    change_study(
        connection,
        study,
        state=StudyState.RUNNING,
        message=row.message if row.lost else "",
        running_since=None,
        finished=None,
    )
    if connection.execute(shards.select().filter_by(study=study, number=ASSEMBLY, state=ShardState.LOST)).first():
        restart_assembly(connection, study)


@writes
def cancel(connection: sql.Connection, viewer: Viewer, study: str) -> None:
    row = _steered(connection, viewer, study, "cancelled", *UNFINISHED, StudyState.CANCELLED)
    if row.state != StudyState.CANCELLED:
        change_study(connection, study, state=StudyState.CANCELLED, finished=now(connection))


@writes
def retry(connection: sql.Connection, viewer: Viewer, study: str) -> None:
    row = _steered(connection, viewer, study, "retried", StudyState.FAILED, *UNFINISHED)
    _check_readmission(connection, viewer, row)
    _retry(connection, row)


def _retry(connection: sql.Connection, row: Any) -> None:
    study = row.id
    ended = shards.c.state.in_((ShardState.LOST, ShardState.DONE))
    troubled = (shards.c.study == study) & ended & shards.c.error.is_not(None)
    # A group's later rounds went on without the points that these shards lost.
    earliest = sql.select(shards.c.first_point, sql.func.min(shards.c.round)).where(
        troubled, shards.c.number != ASSEMBLY
    )
    rounds = connection.execute(earliest.group_by(shards.c.first_point))
    supersede(connection, study, {first_point: number + 1 for first_point, number in rounds})
    connection.execute(shards.update().where(troubled).values(**AFRESH))
    _reopen(connection, row)


@writes
def compute_again(
    connection: sql.Connection, viewer: Viewer, study: str, missing: int, has_shards: bool, settings: Settings
) -> None:
    """The result that the attempt `missing` wrote is gone, and perhaps the shard files are too."""
    row = _find(connection, viewer, study, to_steer=True)
    if row.result != missing:
        return
    _check_readmission(connection, viewer, row)
    if not has_shards:
        _check_allowance(connection, row.owner, row.seconds_total, 0, settings)
        start_over(connection, study)
    _retry(connection, row)


@writes
def extend(
    connection: sql.Connection,
    viewer: Viewer,
    study: str,
    document: Mapping[str, Any],
    seconds: float,
    settings: Settings,
) -> None:
    """The study's last step will ask its method again, and plan a round. `seconds` is that round's nominal time."""
    row = _steered(connection, viewer, study, "extended", StudyState.DONE, *UNFINISHED)
    _check_readmission(connection, viewer, row)
    _check_allowance(connection, row.owner, seconds, 0, settings)
    own = sources.update().where(sources.c.study == study, sources.c.name == "")
    connection.execute(own.values(content=json.dumps(document).encode()))
    change_study(connection, study, revision=row.revision + 1, fingerprint="")
    _reopen(connection, row)


def _reopen(connection: sql.Connection, row: Any) -> None:
    state = StudyState.PAUSED if row.state == StudyState.PAUSED else StudyState.RUNNING
    change_study(connection, row.id, state=state, message="", result=None, begun=now(connection), finished=None)
    recount(connection, row.id)
    restart_assembly(connection, row.id)


@writes
def share(connection: sql.Connection, viewer: Viewer, study: str, shared: bool) -> None:
    change_study(connection, _find(connection, viewer, study, to_steer=True).id, shared=shared)


@writes
def delete(connection: sql.Connection, viewer: Viewer, study: str) -> None:
    _find(connection, viewer, study, to_steer=True)
    for table in (pages, shards, sources):
        connection.execute(table.delete().where(table.c.study == study))
    connection.execute(studies.delete().where(studies.c.id == study))
