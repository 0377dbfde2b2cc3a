import os

import pytest
from hypothesis import HealthCheck, settings

from tests.servers import Postgres
from tests.service import Service

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    """No test may touch the home folder, or the servers, of whoever runs it."""
    for name in [name for name in os.environ if name.startswith("BETAGRID_") and name != "BETAGRID_PUBLIC_DATA"]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("BETAGRID_HOME", str(tmp_path / "home"))


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """A running service without the page, shared by the tests that do not disturb it."""
    with Service(tmp_path_factory.mktemp("service")) as running:
        yield running


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        yield server


def pytest_terminal_summary(terminalreporter):
    for reason in sorted({report.longrepr[2] for report in terminalreporter.stats.get("skipped", [])}):
        terminalreporter.write_sep("!", f"NOT TESTED. {reason}", red=True, bold=True)
