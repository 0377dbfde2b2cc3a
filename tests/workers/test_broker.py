import ssl

import pytest

from betagrid_workers.broker import celery_app


@pytest.mark.parametrize("options", ["", "?connect_timeout=5"])
def test_tls_to_the_broker_checks_the_certificate(options):
    with celery_app(f"rediss://localhost:1/0{options}") as app:
        assert app.connection_for_write().ssl == {"ssl_cert_reqs": ssl.CERT_REQUIRED}
