import pytest

from tests.api.team import Team
from tests.faults.campaign import plugin_installed
from tests.service import Service


@pytest.fixture(scope="module")
def team(tmp_path_factory):
    """A service with accounts. Its limit on requests is out of the way."""
    with plugin_installed() as folder:
        env = {"PYTHONPATH": folder, "BETAGRID_REQUESTS_PER_MINUTE": 1e9}
        with Service(tmp_path_factory.mktemp("team"), page=True, env=env) as service:
            yield Team(service)
