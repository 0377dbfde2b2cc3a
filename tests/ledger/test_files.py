"""The files of studies and solvers, in the ledger."""

import random

import pytest
import sqlalchemy as sql

import betagrid
from tests.solvers.samples import AS_A_FUNCTION, BEAM, FILES

WITH_A_MESH = BEAM | {"solver": AS_A_FUNCTION | {"files": ["mesh"]}}


def with_mesh(size, seed=0):
    return FILES | {"mesh": random.Random(seed).randbytes(size)}


def stored_bytes(ledger):
    def total(connection):
        tables = sql.inspect(connection).get_multi_columns().items()
        names = [name for (_, name), columns in tables if any(each["name"] == "content" for each in columns)]
        return sum(
            connection.exec_driver_sql(f"SELECT sum(length(content)) FROM {name}").scalar() or 0 for name in names
        )

    return ledger.run(total, write=False)


def test_a_file_is_stored_once_and_goes_with_the_last_study_that_has_it(ledger, client):
    files = with_mesh(2_500_000)
    first, second = (client.submit(WITH_A_MESH | {"seed": seed}, files=files) for seed in (1, 2))
    assert stored_bytes(ledger) < 2_600_000 and 2_500_000 < client.overview().users[0].bytes < 2_600_000
    first.delete()
    assert second.files() == {"beam.py": FILES["beam.py"], "mesh": files["mesh"]}
    second.delete()
    assert stored_bytes(ledger) == 0


def test_files_count_against_their_owner_and_none_is_kept_for_a_refused_study(ledger, monkeypatch):
    monkeypatch.setenv("BETAGRID_USER_GB", "0.003")
    client = betagrid.Client()
    for seed in (1, 2):
        client.submit(WITH_A_MESH | {"seed": seed}, files=with_mesh(2_000_000))
    with pytest.raises(betagrid.InputError, match="BETAGRID_USER_GB"):
        client.submit(WITH_A_MESH, files=with_mesh(2_000_000, seed=1))
    assert stored_bytes(ledger) < 2_100_000


def test_a_large_solver_is_registered_in_parts_and_its_studies_store_it_no_more(ledger, client):
    """No statement may carry much of it: that is what held the lock, and timed out."""
    sent = []

    def note(connection, cursor, statement, parameters, *_):
        sent.append(sum(len(each) for each in parameters if isinstance(each, bytes | memoryview)))
        assert sent[-1] < 2_000_000

    sql.event.listen(client._backend.ledger._engine, "before_cursor_execute", note)
    files = with_mesh(60_000_000)
    client.add_solver("large", WITH_A_MESH, files=files)
    study = client.submit(BEAM | {"solver": "large"})
    assert 80e6 < sum(sent) < 81e6
    client.remove_solver("large")
    assert client._backend._checked(study.id).solver.files["mesh"] == files["mesh"]
