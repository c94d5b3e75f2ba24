"""Wakes a worker for a journalled job. A wake-up names only a queue, so a lost or doubled one is harmless."""

from celery import Celery
from kombu.exceptions import KombuError
from redis import RedisError

from .model import Unavailable

WAKE = "daitss.wake"


def celery_app(broker_url: str) -> Celery:
    app = Celery("daitss", broker=broker_url, set_as_current=False)
    app.conf.update(
        task_ignore_result=True,
        task_publish_retry=False,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
        worker_redirect_stdouts=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_transport_options={"socket_timeout": 10, "socket_connect_timeout": 5, "max_retries": 0},
    )
    return app


class Waker:
    def __init__(self, broker_url: str) -> None:
        self._app = celery_app(broker_url)
        self._connection = self._app.connection_for_write()

    def wake(self, queue: str, wanted: int) -> None:
        """See that `wanted` wake-ups are waiting in the queue."""
        try:
            waiting = self._connection.default_channel.client.llen(queue)
            for _ in range(wanted - waiting):
                self._app.send_task(WAKE, args=[queue], queue=queue, connection=self._connection)
        except (KombuError, RedisError, OSError) as error:
            self._connection.collect()
            self._connection = self._app.connection_for_write()
            raise Unavailable(f"The broker is not available: {error}. Run `daitss doctor`.") from error
