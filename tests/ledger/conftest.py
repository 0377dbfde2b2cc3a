import pytest

import betagrid
from betagrid.ledger.database import Ledger
from betagrid.settings import Settings


@pytest.fixture(params=["sqlite", "postgresql"])
def ledger(request, monkeypatch, own_home):
    """Every test of the ledger runs on both databases."""
    if request.param == "postgresql":
        monkeypatch.setenv("BETAGRID_DATABASE_URL", request.getfixturevalue("postgres").new_database())
    return Ledger(Settings.load())


@pytest.fixture
def client(ledger):
    return betagrid.Client(user="operator")
