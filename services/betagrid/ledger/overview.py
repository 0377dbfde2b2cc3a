"""The service at one moment, as every user may see it."""

from collections import Counter

import sqlalchemy as sql

from betagrid.ledger.database import reads
from betagrid.ledger.roster import Process, alive_in
from betagrid.ledger.tables import shards, studies
from betagrid.shards import ShardState
from betagrid.status import Overview, StudyState, UserShare, WorkerStatus


@reads
def overview(connection: sql.Connection) -> Overview:
    alive = alive_in(connection)
    dispatched = {each.version for each in alive if not each.slots}
    running = connection.execute(
        sql.select(shards.c.worker, studies.c.owner).join(studies).where(shards.c.state == ShardState.RUNNING)
    ).all()
    by_worker, by_user = Counter(row.worker for row in running), Counter(row.owner for row in running)
    is_running = studies.c.state == StudyState.RUNNING
    wanted = set(connection.execute(sql.select(studies.c.model).where(is_running).distinct()).scalars())
    known = wanted.union(*(each.models for each in alive))

    def status(worker: Process) -> WorkerStatus:
        remark = worker.trouble and f"Set aside. {worker.trouble}"
        if worker.version not in (dispatched or {worker.version}):
            remark = "Its version is not the dispatcher's, so it gets no work."
        in_use = not remark
        if in_use and (lacking := sorted(known - worker.models)):
            remark = f"It gets no study of model {' or '.join(lacking)}, which it lacks or cannot load."
        return WorkerStatus(
            name=worker.name, version=worker.version, slots=worker.slots, busy=by_worker[worker.name], in_use=in_use,
            remark=remark,
        )  # fmt: skip

    workers = {worker: status(worker) for worker in alive if worker.slots}
    served = [worker.models for worker, shown in workers.items() if shown.in_use]
    left = sql.case((is_running, studies.c.total - studies.c.done - studies.c.lost), else_=0)
    totals = sql.select(studies.c.owner, sql.func.sum(left), sql.func.sum(studies.c.bytes)).group_by(studies.c.owner)
    return Overview(
        dispatching=bool(dispatched),
        workers=tuple(workers.values()),
        users=tuple(
            UserShare(
                name=name, running=by_user[name], waiting=max(int(unfinished) - by_user[name], 0), bytes=int(size)
            )
            for name, unfinished, size in connection.execute(totals.order_by(studies.c.owner))
        ),
        unserved_models=tuple(sorted(wanted.difference(*served))) if served else (),
    )


@reads
def study_counts(connection: sql.Connection) -> dict[StudyState, int]:
    counted = connection.execute(sql.select(studies.c.state, sql.func.count()).group_by(studies.c.state))
    return dict.fromkeys(StudyState, 0) | dict(counted.tuples().all())
