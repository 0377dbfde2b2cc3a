"""A long call outlasts what befalls the database."""

import time

import pytest

from tests.faults.campaign import LEASE, client_of, step_the_clock
from tests.servers import Postgres
from tests.service import Service, until
from tests.solvers.samples import script


@pytest.fixture(scope="module")
def lab(tmp_path_factory, open_to_solvers):
    with Postgres() as database:
        env = open_to_solvers | {"BETAGRID_LEASE_SECONDS": LEASE, "BETAGRID_DATABASE_URL": database.new_database()}
        with Service(tmp_path_factory.mktemp("lab"), workers=1, env=env) as service:
            service.database = database
            yield service


def stop_the_database_for_longer_than_a_lease(lab, study):
    lab.database.stop()
    time.sleep(LEASE + 1)
    lab.database.start()


def step_the_clock_forward(lab, study):
    step_the_clock(study, 3600)


@pytest.mark.parametrize("fault", [stop_the_database_for_longer_than_a_lease, step_the_clock_forward])
def test_a_running_call_goes_on(lab, outside, fault):
    body = f"""
        print(file=open('{outside}/begun', 'a'), flush=True)
        while not os.path.exists('{outside}/end'):
            time.sleep(0.05)
        return 1
    """
    document = {"model": "external", "solver": {"python": "beam.py:solve", "outputs": ["y"]}}
    study = client_of(lab).submit(document, files=script(body, ""))
    until((outside / "begun").exists)
    for _ in range(3):
        fault(lab, study)
        time.sleep(2)
    (outside / "end").touch()
    assert study.wait(60)["y"] == 1 and (outside / "begun").read_text() == "\n"
