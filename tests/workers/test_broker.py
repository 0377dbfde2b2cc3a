import logging
import ssl

import pytest

from betagrid_workers.broker import TASK, celery_app
from tests.servers import Redis


@pytest.mark.parametrize("options", ["", "?connect_timeout=5"])
def test_tls_to_the_broker_checks_the_certificate(options):
    with celery_app(f"rediss://localhost:1/0{options}") as app:
        assert app.connection_for_write().ssl == {"ssl_cert_reqs": ssl.CERT_REQUIRED}


def test_a_broker_that_dies_before_an_acknowledgement_does_not_cost_the_worker_its_slot():
    with Redis() as broker, celery_app(broker.url) as app, app.connection_for_read() as connection:
        app.send_task(TASK, ["study", 0, 1])
        channel, received = connection.default_channel, []
        channel.basic_qos(0, 1)
        with app.amqp.TaskConsumer(channel, callbacks=[lambda _, message: received.append(message)]):
            connection.drain_events(timeout=30)
            assert not channel.qos.can_consume()
            broker.stop()
            received[0].ack_log_error(logging.getLogger(), connection.connection_errors)
            broker.start()
            assert channel.qos.can_consume()
