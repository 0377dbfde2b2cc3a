import pytest

from tests.faults.campaign import plugin_installed


@pytest.fixture(autouse=True, scope="module")
def fragile_model():
    with plugin_installed():
        yield
